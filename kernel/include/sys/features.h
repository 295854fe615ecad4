/* The POSIX options that Pepita has. picolibc's headers declare a call only if its option is named. */
#pragma once
#include_next <sys/features.h>

#define _POSIX_MONOTONIC_CLOCK 200809L
#define _POSIX_TIMERS 200809L
