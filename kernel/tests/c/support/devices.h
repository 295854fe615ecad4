/* Checks for the calls of <pepita.h>. */
#pragma once

#include "check.h"

#include <pepita.h>
#include <time.h>
#include <unistd.h>

#define SAYS(words)                                                                               \
    do {                                                                                          \
        if (!strstr(pepita_error(), words)) {                                                     \
            printf("line %d: the message is: %s\n", __LINE__, pepita_error());                    \
            _Exit(1);                                                                             \
        }                                                                                         \
    } while (0)

/* For a call that returns a negative errno, and leaves a message with `words` in it. */
#define REFUSED(call, error, words)                                                               \
    do {                                                                                          \
        EQUAL(call, -error);                                                                      \
        SAYS(words);                                                                              \
    } while (0)

static inline long long micros(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}
