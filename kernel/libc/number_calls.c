/* strtod, ecvt and their kin. A long double is a double, and every locale has the same numbers. */
#define _GNU_SOURCE
#include "number.h"

#include <ctype.h>
#include <locale.h>
#include <stdio.h>
#include <wchar.h>
#include <wctype.h>

struct string {
    struct source source;
    const void *start;
};

static int get_narrow(struct source *source)
{
    return ((const unsigned char *)((struct string *)source)->start)[source->taken];
}

static int get_wide(struct source *source)
{
    wchar_t character = ((const wchar_t *)((struct string *)source)->start)[source->taken];
    return (int)character < 0 ? SOURCE_END : (int)character;
}

#define PARSER(name, character, get, is_space)                                                    \
    static uint64_t name(const character *text, character **end, bool is_float)                   \
    {                                                                                             \
        struct string string = { { get, SOURCE_UNSEEN, 0, SIZE_MAX }, text };                     \
        while (is_space(__source_peek(&string.source)))                                           \
            source_take(&string.source);                                                          \
        struct real real = __read_real(&string.source, is_float);                                 \
        if (end)                                                                                  \
            *end = (character *)text + real.end;                                                  \
        return real.bits;                                                                         \
    }

PARSER(parse_narrow, char, get_narrow, isspace)
PARSER(parse_wide, wchar_t, get_wide, iswspace)

#define TEXT_TO(type, name, character, parse, stored, bits_type)                                  \
    REPLACEMENT type name(const character *text, character **end)                                 \
    {                                                                                             \
        union {                                                                                   \
            bits_type bits;                                                                       \
            stored value;                                                                         \
        } number = { parse(text, end, sizeof(stored) == sizeof(float)) };                         \
        return number.value;                                                                      \
    }                                                                                             \
    REPLACEMENT type name##_l(const character *text, character **end, locale_t locale)            \
    {                                                                                             \
        (void)locale;                                                                             \
        return name(text, end);                                                                   \
    }

TEXT_TO(float, strtof, char, parse_narrow, float, uint32_t)
TEXT_TO(double, strtod, char, parse_narrow, double, uint64_t)
TEXT_TO(long double, strtold, char, parse_narrow, double, uint64_t)
TEXT_TO(float, wcstof, wchar_t, parse_wide, float, uint32_t)
TEXT_TO(double, wcstod, wchar_t, parse_wide, double, uint64_t)
TEXT_TO(long double, wcstold, wchar_t, parse_wide, double, uint64_t)

/* As on a PC, it is cut from 64 bits, so that an `unsigned` gets its value. */
REPLACEMENT int atoi(const char *text)
{
    return strtoll(text, NULL, 10);
}

/* glibc gives no more digits than tell one double from another. */
static int limited(int digits)
{
    return digits < DBL_DECIMAL_DIG ? digits : DBL_DECIMAL_DIG;
}

/* For ecvt, `wanted` counts all digits. For fcvt, it counts those after the point. */
static int bare_digits(double value, int wanted, bool is_fixed, int *point, int *negative,
                       char *text, size_t room)
{
    uint64_t bits = (union double_bits){ value }.bits;
    if ((bits & ~SIGN_BIT) >= INFINITE_BITS) {
        *point = *negative = 0;
        return (size_t)snprintf(text, room, "%f", value) < room ? 0 : -1;
    }
    struct decimal decimal;
    int count = wanted = limited(wanted);
    if (is_fixed) {
        /* Rounding to tens or hundreds stops at the first digit. */
        __decimal_to_digits(&decimal, bits, MOST_DIGITS);
        int coarsest = decimal.point > 0 ? 1 - decimal.point : 0;
        __decimal_to_places(&decimal, bits, wanted > coarsest ? wanted : coarsest);
        if (decimal.count == 0 && value != 0 && wanted > 0)
            decimal.point = -wanted;
        count = decimal.point + (wanted > 0 ? wanted : 0);
    } else {
        __decimal_to_digits(&decimal, bits, wanted > 0 ? wanted : MOST_DIGITS);
    }
    *point = decimal.point;
    *negative = (bits & SIGN_BIT) != 0;
    count = count > 0 ? count : 0;
    if ((size_t)count >= room)
        return -1;
    for (int i = 0; i < count; i++)
        text[i] = __decimal_digit(&decimal, i);
    text[count] = '\0';
    return 0;
}

#define BARE_DIGITS(name, type, is_fixed, longest)                                                \
    REPLACEMENT int name##_r(type value, int wanted, int *point, int *negative, char *text,       \
                             size_t room)                                                         \
    {                                                                                             \
        return bare_digits(value, wanted, is_fixed, point, negative, text, room);                 \
    }                                                                                             \
    REPLACEMENT char *name(type value, int wanted, int *point, int *negative)                     \
    {                                                                                             \
        static char text[longest + 1];                                                            \
        bare_digits(value, wanted, is_fixed, point, negative, text, sizeof text);                 \
        return text;                                                                              \
    }

#define TO_TEXT(type, suffix, letter)                                                             \
    BARE_DIGITS(ecvt##suffix, type, false, DBL_DECIMAL_DIG)                                       \
    BARE_DIGITS(fcvt##suffix, type, true, DBL_MAX_10_EXP + 1 + DBL_DECIMAL_DIG)                   \
    REPLACEMENT char *gcvt##suffix(type value, int digits, char *text)                            \
    {                                                                                             \
        sprintf(text, "%.*g", limited(digits), (double)value);                                    \
        return text;                                                                              \
    }                                                                                             \
    REPLACEMENT int strfrom##letter(char *text, size_t room, const char *format, type value)      \
    {                                                                                             \
        return snprintf(text, room, format, (double)value);                                       \
    }

TO_TEXT(float, f, f)
TO_TEXT(double, , d)
TO_TEXT(long double, l, l)
