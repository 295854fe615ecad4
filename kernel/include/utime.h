/* Adds the call, of which picolibc has only the structure. */
#pragma once
#include_next <utime.h>
#include <sys/cdefs.h>

_BEGIN_STD_C

int utime(const char *, const struct utimbuf *);

_END_STD_C
