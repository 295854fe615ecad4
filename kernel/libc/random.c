/* The arc4random calls, with no state of their own for threads to share. */
#define _DEFAULT_SOURCE
#include "runtime.h"

#include <stdint.h>
#include <sys/random.h>

REPLACEMENT void arc4random_buf(void *buffer, size_t length)
{
    /* It has no way to fail. The kernel has printed the fix. */
    if (getrandom(buffer, length, 0) < 0)
        __pepita_abort("arc4random: ", "there is no random seed", NULL, 0);
}

REPLACEMENT uint32_t arc4random(void)
{
    uint32_t value;
    arc4random_buf(&value, sizeof value);
    return value;
}

REPLACEMENT uint32_t arc4random_uniform(uint32_t bound)
{
    if (bound < 2)
        return 0;
    /* Draws again from the last, incomplete round of remainders. */
    for (;;) {
        uint32_t value = arc4random(), remainder = value % bound;
        if (value - remainder <= UINT32_MAX - (bound - 1))
            return remainder;
    }
}
