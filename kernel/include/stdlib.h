/* Brings along what Linux's does. */
#pragma once
#include <sys/features.h>
#include_next <stdlib.h>

#if __MISC_VISIBLE
#include <sys/types.h>
#endif

#if __ISO_C_VISIBLE >= 2011
int at_quick_exit(void (*)(void));
void quick_exit(int) __attribute__((__noreturn__));
#endif
