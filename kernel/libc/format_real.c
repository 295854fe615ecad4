/* printf's %f, %e, %g and %a. */
#include "format.h"

enum { USUAL_PRECISION = 6 };

static bool has_capitals(const struct field *field)
{
    return field->letter < 'a';
}

/* The end of a number, as in `e+05`. */
struct exponent {
    char room[sizeof "p-1022"], *start;
    size_t length;
};

static void spell_exponent(struct exponent *exponent, char letter, int value, int least_digits)
{
    char *end = exponent->room + sizeof exponent->room;
    char *start = __print_digits(end, value < 0 ? -value : value, 10, false);
    while (end - start < least_digits)
        *--start = '0';
    *--start = value < 0 ? '-' : '+';
    *--start = letter;
    exponent->start = start;
    exponent->length = end - start;
}

static void add_digits(struct printer *printer, const struct decimal *decimal, int index, int count)
{
    while (count > 0 && index < decimal->count) {
        char run[16];
        size_t length = 0;
        for (; length < sizeof run && count > 0; count--)
            run[length++] = __decimal_digit(decimal, index++);
        __print_add(printer, run, length);
    }
    __print_repeat(printer, '0', count);
}

static int without_last_zeros(const struct decimal *decimal)
{
    int count = decimal->count;
    while (count > 0 && __decimal_digit(decimal, count - 1) == '0')
        count--;
    return count;
}

static void print_decimal(struct printer *printer, const struct field *field, uint64_t bits,
                          char style)
{
    enum { LEAST_PLAIN_POINT = -3 };
    struct decimal decimal;
    int64_t places = field->precision < 0 ? USUAL_PRECISION : field->precision;
    bool scientific = style == 'e';
    int64_t digits = scientific || places == 0 ? places + 1 : places;
    if (style == 'f')
        __decimal_to_places(&decimal, bits, places);
    else
        __decimal_to_digits(&decimal, bits, digits < MOST_DIGITS ? digits : MOST_DIGITS);
    if (style == 'g')
        scientific = decimal.point > digits || decimal.point < LEAST_PLAIN_POINT;
    int point = scientific ? 1 : decimal.point;
    if (style == 'g')
        places = (field->flags & ALTERNATE ? digits : without_last_zeros(&decimal)) - point;
    places = places < 0 ? 0 : places > INT32_MAX ? INT32_MAX : places;

    struct exponent exponent;
    spell_exponent(&exponent, has_capitals(field) ? 'E' : 'e', decimal.point - 1, 2);
    size_t whole = point > 0 ? point : 1, suffix = scientific ? exponent.length : 0;
    bool has_point = places > 0 || field->flags & ALTERNATE;
    __print_begin_number(printer, field, bits & SIGN_BIT, "", whole + has_point + places + suffix);
    add_digits(printer, &decimal, point - (int)whole, whole);
    __print_add(printer, ".", has_point);
    add_digits(printer, &decimal, point, places);
    __print_add(printer, exponent.start, suffix);
}

static void print_hexadecimal(struct printer *printer, const struct field *field, uint64_t bits)
{
    enum { DIGIT_BITS = 4, ALL_PLACES = FRACTION_BITS / DIGIT_BITS };
    struct binary binary = binary_of(bits);
    bool capitals = has_capitals(field), negative = bits & SIGN_BIT;
    struct exponent exponent;
    spell_exponent(&exponent, capitals ? 'P' : 'p',
                   binary.mantissa ? binary.twos + FRACTION_BITS : 0, 1);

    uint64_t mantissa = binary.mantissa;
    int places = ALL_PLACES;
    if (field->precision < 0) {
        for (; places > 0 && mantissa % 16 == 0; places--)
            mantissa /= 16;
    } else if (field->precision < places) {
        places = field->precision;
        mantissa = __round_off(mantissa, (ALL_PLACES - places) * DIGIT_BITS, negative, false);
    }
    char digits[1 + ALL_PLACES];
    for (char *first = __print_digits(digits + 1 + places, mantissa, 16, capitals); first > digits;)
        *--first = '0';

    size_t zeros = field->precision > places ? field->precision - places : 0;
    bool has_point = places > 0 || field->flags & ALTERNATE;
    __print_begin_number(printer, field, negative, capitals ? "0X" : "0x",
                         1 + has_point + places + zeros + exponent.length);
    __print_add(printer, digits, 1);
    __print_add(printer, ".", has_point);
    __print_add(printer, digits + 1, places);
    __print_repeat(printer, '0', zeros);
    __print_add(printer, exponent.start, exponent.length);
}

void __print_real(struct printer *printer, struct field *field, uint64_t bits)
{
    static const char WORDS[2][2][4] = { { "inf", "INF" }, { "nan", "NAN" } };
    enum { WORD_LENGTH = sizeof WORDS[0][0] - 1 };
    char style = has_capitals(field) ? field->letter - 'A' + 'a' : field->letter;
    if ((bits & ~SIGN_BIT) >= INFINITE_BITS) {
        field->flags &= ~ZEROS;
        __print_begin_number(printer, field, bits & SIGN_BIT, "", WORD_LENGTH);
        __print_add(printer, WORDS[(bits & FRACTION_MASK) != 0][has_capitals(field)], WORD_LENGTH);
    } else if (style == 'a') {
        print_hexadecimal(printer, field, bits);
    } else {
        print_decimal(printer, field, bits, style);
    }
}
