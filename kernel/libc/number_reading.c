/* Reads a number, for strtod and scanf. It looks one character ahead, and keeps no text. */
#include "number.h"

#include <errno.h>

int __source_peek(struct source *source)
{
    if (source->taken == source->limit)
        return SOURCE_END;
    if (source->next == SOURCE_UNSEEN)
        source->next = source->get(source);
    return source->next;
}

static int lowered(int character)
{
    return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

bool __source_accept(struct source *source, char wanted)
{
    bool matches = lowered(__source_peek(source)) == wanted;
    if (matches)
        source_take(source);
    return matches;
}

static bool accept_word(struct source *source, const char *word)
{
    while (*word && __source_accept(source, *word))
        word++;
    return !*word;
}

/* Returns whether it is a minus. */
static bool accept_sign(struct source *source)
{
    return !__source_accept(source, '+') && __source_accept(source, '-');
}

enum { DIGITS_AND_LETTERS = 36 };

/* Takes a digit and returns its value, or returns -1. */
static int accept_digit(struct source *source, int base)
{
    int next = lowered(__source_peek(source));
    int value = next >= '0' && next <= '9' ? next - '0' : next >= 'a' ? next - 'a' + 10 : base;
    if (value >= base)
        return -1;
    source_take(source);
    return value;
}

struct integer __read_integer(struct source *source, unsigned base)
{
    struct integer number = { .negative = accept_sign(source) };
    number.found = __source_accept(source, '0');
    if (number.found && (base == 0 || base == 16) && __source_accept(source, 'x'))
        base = 16;
    else if (number.found && base == 2)
        __source_accept(source, 'b');
    else if (base == 0)
        base = number.found ? 8 : 10;
    for (int digit; (digit = accept_digit(source, base)) >= 0; number.found = true)
        number.overflowed |= __builtin_mul_overflow(number.magnitude, base, &number.magnitude) ||
                             __builtin_add_overflow(number.magnitude, digit, &number.magnitude);
    return number;
}

/* A float or a double. */
struct layout {
    int precision;
    /* The power of two that the least number above zero is. */
    int least_twos;
    uint64_t infinity, sign;
};

static const struct layout DOUBLE = { DBL_MANT_DIG, DBL_MIN_EXP - DBL_MANT_DIG, INFINITE_BITS,
                                      SIGN_BIT };
static const struct layout FLOAT = { FLT_MANT_DIG, FLT_MIN_EXP - FLT_MANT_DIG, 0xffu << 23,
                                     1u << 31 };

/* `digits` times these powers of 2 and 5, and a little more if `inexact`. */
struct numeral {
    struct natural digits;
    int64_t twos, fives;
    bool negative, inexact;
};

/* Keeps about 60 bits of a number that is not zero. */
static struct binary shorten(struct numeral *numeral)
{
    enum { KEPT_BITS = 60, OUT_OF_RANGE = 1100, SCALE_BITS = 16, SCALED_LOG2_OF_5 = 152170 };
    struct natural *digits = &numeral->digits;
    int64_t size = 32 * (digits->length - 1) + bit_length(digits->words[digits->length - 1]) +
                   numeral->twos + (numeral->fives * SCALED_LOG2_OF_5 >> SCALE_BITS);
    if (size > OUT_OF_RANGE || size < -OUT_OF_RANGE)
        return (struct binary){ 1ull << KEPT_BITS,
                                (size > 0 ? OUT_OF_RANGE : -OUT_OF_RANGE) - KEPT_BITS };
    int twos = size - KEPT_BITS;
    numeral->inexact |= __natural_scale(digits, numeral->twos - twos, numeral->fives);
    return (struct binary){ (uint64_t)digits->words[1] << 32 | digits->words[0], twos };
}

/* The bits of the magnitude. */
static uint64_t encode(struct numeral *numeral, const struct layout *layout)
{
    if (numeral->digits.length == 0)
        return 0;
    struct binary binary = shorten(numeral);
    bool negative = numeral->negative, inexact = numeral->inexact;
    int cut = bit_length(binary.mantissa) - layout->precision;
    int exponent = binary.twos + cut - layout->least_twos;
    uint64_t rounded = __round_off(binary.mantissa, cut, negative, inexact);
    if (exponent < 0) {
        /* As on a PC, what rounds to the least normal number at full precision is no underflow. */
        bool tiny = exponent < -1 || !(rounded >> layout->precision);
        cut = cut - exponent < 63 ? cut - exponent : 63;
        if (tiny && (inexact || binary.mantissa << (64 - cut) != 0))
            errno = ERANGE;
        return __round_off(binary.mantissa, cut, negative, inexact);
    }
    /* The leading bit, and a carry out of it, add to the exponent. */
    uint64_t bits = ((uint64_t)exponent << (layout->precision - 1)) + rounded;
    if (bits < layout->infinity)
        return bits;
    errno = ERANGE;
    return layout->infinity - !__rounds_up(negative, true, true, true);
}

/* Reads digits with at most one point, and returns whether there was a digit. `*places` becomes
 * the power of the base that those which are kept stand for.
 */
static bool read_digits(struct source *source, int base, struct numeral *numeral, int64_t *places)
{
    bool found = false, after_point = false;
    for (;;) {
        int digit = accept_digit(source, base);
        if (digit < 0) {
            if (after_point || !__source_accept(source, '.'))
                return found;
            after_point = true;
            continue;
        }
        found = true;
        bool fits = numeral->digits.length < FULL_WORDS;
        if (fits)
            __natural_multiply_add(&numeral->digits, base, digit);
        else
            numeral->inexact |= digit != 0;
        *places += !fits - after_point;
    }
}

/* Moves `*end` past the exponent, if there is a whole one. */
static int64_t read_exponent(struct source *source, char letter, size_t *end)
{
    /* More than the digits of any text can make up for. */
    const int64_t beyond_all = 1ll << 36;
    if (!__source_accept(source, letter))
        return 0;
    struct integer number = __read_integer(source, 10);
    if (number.found)
        *end = source->taken;
    int64_t size =
        number.overflowed || number.magnitude > beyond_all ? beyond_all : (int64_t)number.magnitude;
    return number.negative ? -size : size;
}

static struct real read_finite(struct source *source, const struct layout *layout, bool negative)
{
    struct real real = { 0 };
    struct numeral numeral;
    numeral.digits.length = 0;
    numeral.negative = negative;
    numeral.inexact = false;

    bool zero = __source_accept(source, '0');
    if (zero)
        real.end = source->taken;
    bool hexadecimal = zero && source->limit - source->taken > 1 && __source_accept(source, 'x');
    int64_t places = 0;
    if (!read_digits(source, hexadecimal ? 16 : 10, &numeral, &places) && (hexadecimal || !zero)) {
        real.unfinished = true;
        return real;
    }
    real.end = source->taken;
    int64_t exponent = read_exponent(source, hexadecimal ? 'p' : 'e', &real.end);
    numeral.twos = exponent + (hexadecimal ? 4 * places : places);
    numeral.fives = hexadecimal ? 0 : numeral.twos;
    real.bits = encode(&numeral, layout);
    return real;
}

static struct real read_infinity(struct source *source, const struct layout *layout)
{
    if (!accept_word(source, "inf"))
        return (struct real){ 0 };
    struct real real = { layout->infinity, source->taken, false };
    if (accept_word(source, "inity"))
        real.end = source->taken;
    real.unfinished = real.end != source->taken;
    return real;
}

/* A number in brackets after `nan` goes into its spare bits. */
static struct real read_nan(struct source *source, const struct layout *layout)
{
    if (!accept_word(source, "nan"))
        return (struct real){ 0 };
    uint64_t quiet = 1ull << (layout->precision - 2);
    struct real real = { layout->infinity | quiet, source->taken, false };
    if (!__source_accept(source, '('))
        return real;
    struct integer payload = { 0 };
    if (__source_peek(source) >= '0')
        payload = __read_integer(source, 0);
    while (accept_digit(source, DIGITS_AND_LETTERS) >= 0 || __source_accept(source, '_'))
        payload = (struct integer){ 0 };
    real.unfinished = !__source_accept(source, ')');
    if (!real.unfinished) {
        real.bits |= (payload.overflowed ? UINT64_MAX : payload.magnitude) & (quiet - 1);
        real.end = source->taken;
    }
    return real;
}

struct real __read_real(struct source *source, bool is_float)
{
    const struct layout *layout = is_float ? &FLOAT : &DOUBLE;
    bool negative = accept_sign(source);
    int first = lowered(__source_peek(source));
    struct real real = first == 'i'   ? read_infinity(source, layout)
                       : first == 'n' ? read_nan(source, layout)
                                      : read_finite(source, layout, negative);
    if (negative && real.end)
        real.bits |= layout->sign;
    return real;
}
