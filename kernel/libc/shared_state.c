/* Calls whose state picolibc keeps for each thread, and Linux for the whole program.
 * A seed gives the same numbers as it does on Linux.
 */
#include "runtime.h"

#include <stdint.h>
#include <string.h>

REPLACEMENT char *strtok(char *text, const char *separators)
{
    static char *rest;
    return strtok_r(text, separators, &rest);
}

static struct __lock lock;

/* A lagged Fibonacci generator: each number is the sum of those 31 and 3 before it. */
enum { LONG_LAG = 31, SHORT_LAG = 3, WARM_UP = 10 * LONG_LAG };
static uint32_t recent[LONG_LAG];
static unsigned behind;
static bool seeded;

static uint32_t advance(void)
{
    unsigned from = behind;
    behind = (from + 1) % LONG_LAG;
    return recent[(from + SHORT_LAG) % LONG_LAG] += recent[from];
}

static void seed_with(unsigned seed)
{
    /* Park and Miller's generator fills the table. Schrage's method keeps it within 32 bits. */
    enum { FACTOR = 16807, MODULUS = INT32_MAX, Q = MODULUS / FACTOR, R = MODULUS % FACTOR };
    int32_t value = seed ? seed : 1;
    for (int i = 0; i < LONG_LAG; i++) {
        recent[i] = value;
        value = FACTOR * (value % Q) - R * (value / Q);
        value += value < 0 ? MODULUS : 0;
    }
    behind = 0;
    for (int i = 0; i < WARM_UP; i++)
        advance();
    seeded = true;
}

static void seed_all(unsigned seed)
{
    __pepita_lock_enter(&lock);
    seed_with(seed);
    __pepita_lock_leave(&lock);
}

static int draw(void)
{
    __pepita_lock_enter(&lock);
    if (!seeded)
        seed_with(1);
    int number = advance() >> 1;
    __pepita_lock_leave(&lock);
    return number;
}

REPLACEMENT void srand(unsigned seed) { seed_all(seed); }
REPLACEMENT void srandom(unsigned seed) { seed_all(seed); }
REPLACEMENT int rand(void) { return draw(); }
REPLACEMENT long random(void) { return draw(); }

REPLACEMENT int rand_r(unsigned *seed)
{
    unsigned number = 0;
    for (int part = 0; part < 3; part++) {
        *seed = *seed * 1103515245 + 12345;
        number = number << 10 | (*seed >> 16) % (part == 0 ? 2048 : 1024);
    }
    return number;
}

/* picolibc's erand48, nrand48 and jrand48 do the arithmetic, on a state that they are given. */
static unsigned short state48[3];

REPLACEMENT unsigned short *seed48(unsigned short seed[3])
{
    static unsigned short before[3];
    unsigned short wanted[3] = { seed[0], seed[1], seed[2] };
    __pepita_lock_enter(&lock);
    memcpy(before, state48, sizeof before);
    memcpy(state48, wanted, sizeof state48);
    __pepita_lock_leave(&lock);
    return before;
}

REPLACEMENT void srand48(long seed)
{
    seed48((unsigned short[]){ 0x330e, seed, seed >> 16 });
}

#define ON_SHARED_STATE(type, name, step)                                                         \
    REPLACEMENT type name(void)                                                                   \
    {                                                                                             \
        __pepita_lock_enter(&lock);                                                               \
        type number = step(state48);                                                              \
        __pepita_lock_leave(&lock);                                                               \
        return number;                                                                            \
    }

ON_SHARED_STATE(double, drand48, erand48)
ON_SHARED_STATE(long, lrand48, nrand48)
ON_SHARED_STATE(long, mrand48, jrand48)
