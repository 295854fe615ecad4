/* What picolibc's lacks. */
#pragma once
#include <sys/types.h>

#include_next <time.h>

/* picolibc has these only for _GNU_SOURCE. */
#ifndef CLOCK_BOOTTIME
#define CLOCK_REALTIME_COARSE ((clockid_t)0)
#define CLOCK_MONOTONIC_RAW ((clockid_t)5)
#define CLOCK_MONOTONIC_COARSE ((clockid_t)6)
#define CLOCK_BOOTTIME ((clockid_t)7)
#endif

/* The unit of times(). */
#undef CLK_TCK
#define CLK_TCK 100
