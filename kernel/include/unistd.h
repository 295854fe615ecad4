/* Adds Linux's own calls. */
#pragma once
#include_next <unistd.h>

#include <sys/cdefs.h>
#include <sys/types.h>

_BEGIN_STD_C

#if __MISC_VISIBLE
pid_t gettid(void);
long syscall(long, ...);
#endif

_END_STD_C
