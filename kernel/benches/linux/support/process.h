/* For benchmarks that are processes. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define CHECK(holds)                                                    \
    do {                                                                \
        if (!(holds)) {                                                 \
            fprintf(stderr, "line %d: not %s: %m\n", __LINE__, #holds); \
            exit(1);                                                    \
        }                                                               \
    } while (0)

/* With the deterministic clock, a nanosecond is an instruction. */
static inline long long now(void) {
    struct timespec time;
    CHECK(clock_gettime(CLOCK_MONOTONIC, &time) == 0);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}
