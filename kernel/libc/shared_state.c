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

/* A linear congruential generator of 48 bits, each number in three parts from the lowest. */
static unsigned short state48[3];
#define USUAL_FACTOR 0x5deece66d
enum { USUAL_ADDEND = 11 };
static uint64_t factor48 = USUAL_FACTOR;
static unsigned short addend48 = USUAL_ADDEND;

static uint64_t joined(const unsigned short parts[3])
{
    return (uint64_t)parts[2] << 32 | (uint32_t)parts[1] << 16 | parts[0];
}

static uint64_t advance48(unsigned short state[3])
{
    __pepita_lock_enter(&lock);
    uint64_t next = joined(state) * factor48 + addend48;
    state[0] = next, state[1] = next >> 16, state[2] = next >> 32;
    next = joined(state);
    __pepita_lock_leave(&lock);
    return next;
}

static unsigned short *restart48(const unsigned short seed[3], uint64_t factor, unsigned addend)
{
    static unsigned short before[3];
    unsigned short wanted[3] = { seed[0], seed[1], seed[2] };
    __pepita_lock_enter(&lock);
    memcpy(before, state48, sizeof before);
    memcpy(state48, wanted, sizeof state48);
    factor48 = factor;
    addend48 = addend;
    __pepita_lock_leave(&lock);
    return before;
}

REPLACEMENT unsigned short *seed48(unsigned short seed[3])
{
    return restart48(seed, USUAL_FACTOR, USUAL_ADDEND);
}

REPLACEMENT void lcong48(unsigned short settings[7])
{
    restart48(settings, joined(settings + 3), settings[6]);
}

REPLACEMENT void srand48(long seed)
{
    seed48((unsigned short[]){ 0x330e, seed, seed >> 16 });
}

REPLACEMENT double erand48(unsigned short state[3]) { return advance48(state) * 0x1p-48; }
REPLACEMENT long nrand48(unsigned short state[3]) { return advance48(state) >> 17; }
REPLACEMENT long jrand48(unsigned short state[3]) { return (int32_t)(advance48(state) >> 16); }
REPLACEMENT double drand48(void) { return erand48(state48); }
REPLACEMENT long lrand48(void) { return nrand48(state48); }
REPLACEMENT long mrand48(void) { return jrand48(state48); }
