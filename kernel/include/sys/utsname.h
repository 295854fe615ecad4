#pragma once

#include <sys/cdefs.h>

_BEGIN_STD_C

struct utsname {
    char sysname[65];
    char nodename[65];
    char release[65];
    char version[65];
    char machine[65];
};

int uname(struct utsname *);

_END_STD_C
