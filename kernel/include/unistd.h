/* Adds Linux's own calls. */
#pragma once
#include_next <unistd.h>

#include <sys/types.h>

#if __MISC_VISIBLE
pid_t gettid(void);
long syscall(long, ...);
#endif
