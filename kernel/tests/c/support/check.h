/* Checks that show the values when they fail. */
#pragma once

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define EQUAL(found, wanted)                                                                      \
    do {                                                                                          \
        long long found_ = (long long)(found), wanted_ = (long long)(wanted);                     \
        if (found_ != wanted_) {                                                                  \
            printf("line %d: %s is %lld, not %lld\n", __LINE__, #found, found_, wanted_);         \
            _Exit(1);                                                                             \
        }                                                                                         \
    } while (0)

#define OK(call) EQUAL(call, 0)

/* For a call that returns -1 and sets errno. */
#define FAILS(call, error)                                                                        \
    do {                                                                                          \
        errno = 0;                                                                                \
        EQUAL(call, -1);                                                                          \
        EQUAL(errno, error);                                                                      \
    } while (0)

/* Whether the first line of input is `name`. Runs that differ only in input share one build. */
static inline int chosen(const char *name)
{
    static char line[64];
    if (!line[0])
        EQUAL(scanf("%63s", line), 1);
    return strcmp(line, name) == 0;
}
