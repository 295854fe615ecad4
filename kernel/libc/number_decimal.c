/* A double's decimal digits: its exact value, rounded once. */
#include "number.h"

static const uint16_t POWERS_OF_TEN[GROUP_DIGITS + 1] = { 1, 10, 100, 1000, 10000 };

/* Each halving adds a place. After those come only zeros. */
static int useful_places(struct binary binary, int places)
{
    int exact = binary.twos < 0 ? -binary.twos : 0;
    return places < exact ? places : exact;
}

void __decimal_to_places(struct decimal *decimal, uint64_t bits, int places)
{
    struct binary binary = binary_of(bits);
    places = useful_places(binary, places);

    struct natural scaled;
    scaled.length = 2;
    scaled.words[0] = binary.mantissa;
    scaled.words[1] = binary.mantissa >> 32;
    /* Doubled, so that the last bit is the half that decides the rounding. */
    bool more = __natural_scale(&scaled, binary.twos + places + 1, places);
    bool half = __natural_divide(&scaled, 2), odd = scaled.length > 0 && scaled.words[0] & 1;
    __natural_multiply_add(&scaled, 1, __rounds_up(bits & SIGN_BIT, odd, half, more));

    int count = 0;
    for (uint16_t *group = decimal->groups; scaled.length > 0; group++) {
        *group = __natural_divide(&scaled, POWERS_OF_TEN[GROUP_DIGITS]);
        count += GROUP_DIGITS;
        for (int i = GROUP_DIGITS - 1; scaled.length == 0 && *group < POWERS_OF_TEN[i]; i--)
            count--;
    }
    decimal->count = count;
    decimal->point = count > 0 ? count - places : 1;
}

void __decimal_to_digits(struct decimal *decimal, uint64_t bits, int digits)
{
    enum { SCALE_BITS = 18, SCALED_LOG10_OF_2 = 78913 };
    struct binary binary = binary_of(bits);
    /* That of the power of two below the number, so it may be one too small. */
    int exponent =
        (bit_length(binary.mantissa) - 1 + binary.twos) * SCALED_LOG10_OF_2 >> SCALE_BITS;
    int places =
        useful_places(binary, (digits < MOST_DIGITS ? digits : MOST_DIGITS) - 1 - exponent);
    do
        __decimal_to_places(decimal, bits, places--);
    while (decimal->count > digits);
}

char __decimal_digit(const struct decimal *decimal, int index)
{
    if (index < 0 || index >= decimal->count)
        return '0';
    unsigned place = decimal->count - 1 - index, group = decimal->groups[place / GROUP_DIGITS];
    return '0' + group / POWERS_OF_TEN[place % GROUP_DIGITS] % 10;
}
