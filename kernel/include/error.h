#pragma once

#include <sys/cdefs.h>

_BEGIN_STD_C

/* Prints `program: message`, and the error's meaning unless it is 0. Exits unless the status is 0. */
void error(int __status, int __error, const char *, ...) __attribute__((__format__(__printf__, 3, 4)));

_END_STD_C
