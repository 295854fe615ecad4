/* The arithmetic that both directions of conversion share: long whole numbers, and rounding. */
#include "number.h"

enum { WORD_BITS = 32, HALF_BITS = 16 };

bool __rounds_up(bool negative, bool odd, bool half, bool more)
{
    int mode = fegetround();
    if (mode == FE_TONEAREST)
        return half && (odd || more);
    return (half || more) && mode == (negative ? FE_DOWNWARD : FE_UPWARD);
}

uint64_t __round_off(uint64_t magnitude, int bits, bool negative, bool more)
{
    uint64_t kept = magnitude >> bits, cut = magnitude << (64 - bits);
    return kept + __rounds_up(negative, kept & 1, cut >> 63, more || cut << 1 != 0);
}

static void trim(struct natural *number)
{
    while (number->length > 0 && number->words[number->length - 1] == 0)
        number->length--;
}

void __natural_multiply_add(struct natural *number, uint32_t factor, uint32_t addend)
{
    for (uint32_t *word = number->words, *end = word + number->length; word < end; word++) {
        uint64_t product = (uint64_t)*word * factor + addend;
        *word = product;
        addend = product >> WORD_BITS;
    }
    if (addend)
        number->words[number->length++] = addend;
}

/* By halves of a word, since the processor divides no more than 32 bits. */
unsigned __natural_divide(struct natural *number, uint16_t divisor)
{
    uint32_t rest = 0;
    for (uint32_t *word = number->words + number->length; word > number->words;) {
        uint32_t high = rest << HALF_BITS | *--word >> HALF_BITS;
        uint32_t low = high % divisor << HALF_BITS | (uint16_t)*word;
        *word = high / divisor << HALF_BITS | low / divisor;
        rest = low % divisor;
    }
    trim(number);
    return rest;
}

static void shift_left(struct natural *number, unsigned bits)
{
    int words = bits / WORD_BITS;
    __natural_multiply_add(number, 1u << bits % WORD_BITS, 0);
    number->length += words;
    for (int i = number->length - 1; i >= 0; i--)
        number->words[i] = i < words ? 0 : number->words[i - words];
    trim(number);
}

/* Returns whether a set bit was lost. */
static bool shift_right(struct natural *number, unsigned bits)
{
    /* Filled up to whole words, which are then dropped. */
    int words = (bits + WORD_BITS - 1) / WORD_BITS;
    __natural_multiply_add(number, 1u << (words * WORD_BITS - bits), 0);
    uint32_t lost = 0;
    for (int i = 0; i < number->length; i++)
        if (i < words)
            lost |= number->words[i];
        else
            number->words[i - words] = number->words[i];
    number->length = number->length > words ? number->length - words : 0;
    return lost;
}

static uint32_t power_of_five(int exponent, int at_most)
{
    uint32_t power = 1;
    for (int i = exponent < at_most ? exponent : at_most; i > 0; i--)
        power *= 5;
    return power;
}

bool __natural_scale(struct natural *number, int twos, int fives)
{
    enum { FIVES_IN_WORD = 13, FIVES_IN_HALF = 6 };
    bool inexact = false;
    for (; fives > 0; fives -= fives < FIVES_IN_WORD ? fives : FIVES_IN_WORD)
        __natural_multiply_add(number, power_of_five(fives, FIVES_IN_WORD), 0);
    if (twos > 0)
        shift_left(number, twos);
    else
        inexact = shift_right(number, -twos);
    for (; fives < 0; fives += FIVES_IN_HALF)
        inexact |= __natural_divide(number, power_of_five(-fives, FIVES_IN_HALF)) != 0;
    return inexact;
}
