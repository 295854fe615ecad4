/* Exact conversion between binary floating point and text, with no heap and under 1 KB of stack.
 * Numbers go about as their bits, so no arithmetic of the FPU rounds them on the way.
 */
#pragma once

#include "runtime.h"

#include <fenv.h>
#include <float.h>
#include <stdint.h>

#define SIGN_BIT (1ull << 63)
#define FRACTION_BITS (DBL_MANT_DIG - 1)
#define FRACTION_MASK ((1ull << FRACTION_BITS) - 1)
#define INFINITE_BITS (~SIGN_BIT & ~FRACTION_MASK)

union double_bits {
    double value;
    uint64_t bits;
};

/* A finite double's magnitude, as `mantissa` times two to the `twos`. */
struct binary {
    uint64_t mantissa;
    int twos;
};

static inline struct binary binary_of(uint64_t bits)
{
    int biased = (bits & ~SIGN_BIT) >> FRACTION_BITS, least = DBL_MIN_EXP - DBL_MANT_DIG;
    uint64_t fraction = bits & FRACTION_MASK;
    return biased ? (struct binary){ fraction | 1ull << FRACTION_BITS, least + biased - 1 }
                  : (struct binary){ fraction, least };
}

static inline int bit_length(uint64_t number)
{
    return number ? 64 - __builtin_clzll(number) : 0;
}

/* Whether a magnitude that was cut short goes up by one, in the thread's rounding mode. `half` is
 * the first bit that was cut, and `more` says whether any after it was set.
 */
bool __rounds_up(bool negative, bool odd, bool half, bool more);
/* `magnitude` without its last 1 to 63 bits, rounded. `more` is for bits already lost. */
uint64_t __round_off(uint64_t magnitude, int bits, bool negative, bool more);

/* The most digits that a double has, written out in full and without its outer zeros. */
enum { MOST_DIGITS = 767 };

/* A whole number, least significant word first. FULL_WORDS hold more than MOST_DIGITS, and the
 * rest is room to scale them.
 */
enum { FULL_WORDS = 82, NATURAL_WORDS = FULL_WORDS + 3 };
struct natural {
    int length;
    uint32_t words[NATURAL_WORDS];
};

void __natural_multiply_add(struct natural *, uint32_t factor, uint32_t addend);
/* Returns the remainder. */
unsigned __natural_divide(struct natural *, uint16_t divisor);
/* Multiplies by these powers of 2 and 5, and returns whether a fraction was cut off. */
bool __natural_scale(struct natural *, int twos, int fives);

/* A magnitude as `count` digits, of which `point` come before the decimal point. The first is not
 * 0, so zero has none. `point` may be negative, or more than `count`.
 */
enum { GROUP_DIGITS = 4 };
struct decimal {
    int count, point;
    /* Least significant first. */
    uint16_t groups[MOST_DIGITS / GROUP_DIGITS + 1];
};

/* These round a finite double to so many places after the point, or so many digits in all. */
void __decimal_to_places(struct decimal *, uint64_t bits, int places);
void __decimal_to_digits(struct decimal *, uint64_t bits, int digits);
/* Zeros lie on both sides of the digits. */
char __decimal_digit(const struct decimal *, int index);

/* Characters, narrow or wide, with a look at the next one. */
enum { SOURCE_END = -1, SOURCE_UNSEEN = -2 };
struct source {
    int (*get)(struct source *);
    int next;
    /* It seems to end once `limit` characters are taken. */
    size_t taken, limit;
};

int __source_peek(struct source *);
/* Takes the next character if it is `wanted`, or is that letter's capital. */
bool __source_accept(struct source *, char wanted);

static inline int source_take(struct source *source)
{
    int taken = source->next;
    source->next = SOURCE_UNSEEN;
    source->taken++;
    return taken;
}

struct integer {
    uint64_t magnitude;
    bool found, negative, overflowed;
};

/* A base of 0 lets a prefix choose. */
struct integer __read_integer(struct source *, unsigned base);

struct real {
    /* Of a float or a double, whichever was asked for. */
    uint64_t bits;
    /* The source's `taken` at the number's end, or 0 for no number. More may have been taken. */
    size_t end;
    /* It stopped within `0x1`, `infinity` or `nan()`, which scanf does not let pass. */
    bool unfinished;
};

/* Sets ERANGE as strtod does. */
struct real __read_real(struct source *, bool is_float);
