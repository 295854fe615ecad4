/* printf's formats, as glibc reads them. It takes no lock and no heap. */
#include "format.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

/* Where an argument is: its position from 1, or one of these. */
enum { NO_ARGUMENT = -1, NEXT_ARGUMENT = 0 };
/* As in glibc. */
enum { LAST_POSITION = 4096 };

struct conversion {
    struct field field;
    int value_from, width_from, precision_from;
};

struct arguments {
    va_list all, rest;
    struct text format;
};

/* How an argument is passed. A pointer is as large as a `long`. */
enum passing { AS_INT, AS_LONG, AS_LONG_LONG, AS_DOUBLE, NOT_PASSED };

static void fail(struct printer *printer, int error)
{
    printer->failed = true;
    errno = error;
}

void __print_add(struct printer *printer, const char *bytes, size_t length)
{
    if (length == 0 || printer->failed)
        return;
    printer->count += length;
    printer->failed = !printer->write(printer, bytes, length);
}

void __print_repeat(struct printer *printer, char character, size_t count)
{
    char run[16];
    for (size_t length; count > 0 && !printer->failed; count -= length) {
        length = count < sizeof run ? count : sizeof run;
        __print_add(printer, memset(run, character, length), length);
    }
}

static size_t padding(const struct field *field, size_t size)
{
    return (size_t)field->width > size ? field->width - size : 0;
}

static void pad_before(struct printer *printer, const struct field *field, size_t size)
{
    if (!(field->flags & LEFT))
        __print_repeat(printer, ' ', padding(field, size));
}

void __print_begin_number(struct printer *printer, const struct field *field, bool negative,
                          const char *prefix, size_t size)
{
    char sign = negative ? '-' : field->flags & SIGNED ? '+' : field->flags & SPACED ? ' ' : 0;
    size_t prefix_length = strlen(prefix);
    size += (sign != 0) + prefix_length;
    size_t zeros = (field->flags & (ZEROS | LEFT)) == ZEROS ? padding(field, size) : 0;
    pad_before(printer, field, size + zeros);
    __print_add(printer, &sign, sign != 0);
    __print_add(printer, prefix, prefix_length);
    __print_repeat(printer, '0', zeros);
}

char *__print_digits(char *end, uint64_t number, unsigned base, bool capitals)
{
    while (number > 0) {
        /* Only the shorter division is an instruction. */
        uint64_t rest = number > UINT32_MAX ? number / base : (uint32_t)number / base;
        unsigned digit = number - rest * base;
        *--end = digit < 10 ? '0' + digit : (capitals ? 'A' : 'a') + digit - 10;
        number = rest;
    }
    return end;
}

static void print_integer(struct printer *printer, struct field *field, uint64_t value)
{
    static const uint8_t SIZES[] = { 1, sizeof(short), sizeof(int), sizeof(long),
                                     sizeof(long long) };
    int letter = field->letter, unused_bits = 64 - CHAR_BIT * SIZES[field->length];
    bool is_signed = letter == 'd' || letter == 'i';
    value <<= unused_bits;
    bool negative = is_signed && (int64_t)value < 0;
    value = (negative ? -value : value) >> unused_bits;
    if (!is_signed && letter != 'p')
        field->flags &= ~(SIGNED | SPACED);

    unsigned base = is_signed || letter == 'u'       ? 10
                    : letter == 'o'                  ? 8
                    : letter == 'b' || letter == 'B' ? 2
                                                     : 16;
    char room[64], *end = room + sizeof room;
    char *digits = __print_digits(end, value, base, letter == 'X');
    int count = end - digits, least = field->precision < 0 ? 1 : field->precision;
    int zeros = least > count ? least - count : field->flags & ALTERNATE && base == 8;
    char prefix[] = { '0', letter == 'p' ? 'x' : letter, '\0' };
    bool has_prefix = field->flags & ALTERNATE && value != 0 && (base == 2 || base == 16);
    if (field->precision >= 0)
        field->flags &= ~ZEROS;
    __print_begin_number(printer, field, negative, has_prefix ? prefix : "", zeros + count);
    __print_repeat(printer, '0', zeros);
    __print_add(printer, digits, count);
}

size_t __print_narrow_text(struct printer *printer, struct text text, size_t limit, bool measures)
{
    size_t length = 0;
    if (!text.wide) {
        length = strnlen(text.at, limit);
        __print_add(printer, text.at, measures ? 0 : length);
        return length;
    }
    mbstate_t state = { 0 };
    for (const wchar_t *next = text.at; length < limit && *next; next++) {
        char bytes[MB_LEN_MAX];
        size_t count = wcrtomb(bytes, *next, &state);
        printer->failed |= count == (size_t)-1;
        if (printer->failed || count > limit - length)
            break;
        __print_add(printer, bytes, measures ? 0 : count);
        length += count;
    }
    return length;
}

static void print_text(struct printer *printer, const struct field *field, struct text text)
{
    size_t limit = field->precision < 0 ? INT_MAX : field->precision;
    if (field->width > 0 || text.wide)
        pad_before(printer, field, printer->add_text(printer, text, limit, true));
    printer->add_text(printer, text, limit, false);
}

static void print_string(struct printer *printer, const struct field *field, const void *string)
{
    static const char ABSENT[] = "(null)";
    struct text text = { string, field->length >= LONG };
    if (!string)
        text =
            (struct text){ (unsigned)field->precision >= sizeof ABSENT - 1 ? ABSENT : "", false };
    print_text(printer, field, text);
}

static void print_character(struct printer *printer, struct field *field, int value)
{
    char narrow[] = { value, '\0' };
    wchar_t wide[] = { value, L'\0' };
    struct text text =
        field->length >= LONG ? (struct text){ wide, true } : (struct text){ narrow, false };
    field->precision = -1;
    if (text_peek(&text) != 0)
        return print_text(printer, field, text);
    pad_before(printer, field, 1);
    __print_add(printer, "", 1);
}

static void print_pointer(struct printer *printer, struct field *field, uintptr_t address)
{
    field->flags |= ALTERNATE;
    field->length = LONG;
    if (address)
        return print_integer(printer, field, address);
    field->precision = -1;
    print_text(printer, field, (struct text){ "(nil)", false });
}

/* Returns the place of `character` in `set`, or -1. */
static int find(const char *set, int character)
{
    for (int i = 0; set[i]; i++)
        if (set[i] == character)
            return i;
    return -1;
}

static enum passing passing_of(const struct field *field)
{
    switch (field->letter) {
    case 'd': case 'i': case 'u': case 'o': case 'x': case 'X': case 'b': case 'B':
        return field->length == LONG_LONG ? AS_LONG_LONG : field->length == LONG ? AS_LONG : AS_INT;
    case 'f': case 'F': case 'e': case 'E': case 'g': case 'G': case 'a': case 'A':
        return AS_DOUBLE;
    case 's': case 'p': case 'n':
        return AS_LONG;
    case 'c':
        return AS_INT;
    }
    return NOT_PASSED;
}

/* Reads a width or a precision. Returns where it comes from, if it is a `*`. */
static int parse_amount(struct text *format, int *amount)
{
    if (__text_accept(format, '*'))
        return __format_position(format);
    *amount = __format_number(format);
    return NO_ARGUMENT;
}

/* Reads what follows a `%`, and returns 0 or an error. */
static int parse(struct text *format, struct conversion *conversion)
{
    struct field *field = &conversion->field;
    field->flags = field->width = 0;
    field->precision = -1;
    field->length = INT;
    conversion->value_from = NEXT_ARGUMENT;
    conversion->width_from = conversion->precision_from = NO_ARGUMENT;
    /* Most are a letter alone. */
    int first = text_peek(format);
    if (first == 'd' || first == 's' || first == 'u' || first == 'x' || first == 'c') {
        field->letter = __text_take(format);
        return 0;
    }
    conversion->value_from = __format_position(format);
    for (int flag; (flag = find(FLAG_CHARACTERS, text_peek(format))) >= 0; __text_take(format))
        field->flags |= 1 << flag;
    conversion->width_from = parse_amount(format, &field->width);
    bool has_precision = __text_accept(format, '.');
    if (has_precision)
        conversion->precision_from = parse_amount(format, &field->precision);
    bool is_written = has_precision && conversion->precision_from == NO_ARGUMENT;
    field->length = __format_length(format);
    field->letter = __text_take(format);
    if (field->letter == 'C' || field->letter == 'S') {
        field->letter += 'a' - 'A';
        field->length = LONG;
    }
    if (field->width < 0 || (is_written && field->precision < 0) ||
        conversion->value_from > LAST_POSITION || conversion->width_from > LAST_POSITION ||
        conversion->precision_from > LAST_POSITION)
        return EOVERFLOW;
    return field->letter ? 0 : EINVAL;
}

/* Moves to the next `%` or the end, and returns how many bytes that is. */
static size_t skip_plain(struct text *format)
{
    const char *start = format->at, *next = start;
    if (format->wide)
        while (*(const wchar_t *)next != L'\0' && *(const wchar_t *)next != L'%')
            next += sizeof(wchar_t);
    else
        while (*next != '\0' && *next != '%')
            next++;
    format->at = next;
    return next - start;
}

static uint64_t take_argument(va_list *list, enum passing passing)
{
    switch (passing) {
    case AS_INT:
        return va_arg(*list, unsigned);
    case AS_LONG:
        return va_arg(*list, unsigned long);
    case AS_LONG_LONG:
        return va_arg(*list, unsigned long long);
    case AS_DOUBLE:
        return (union double_bits){ va_arg(*list, double) }.bits;
    default:
        return 0;
    }
}

/* Only the whole format tells how large the arguments before a position are. */
static uint64_t argument_at(struct arguments *arguments, int position, enum passing passing)
{
    uint8_t passings[position];
    memset(passings, AS_INT, position);
    struct text format = arguments->format;
    struct conversion other;
    while (skip_plain(&format), __text_take(&format) && parse(&format, &other) == 0)
        if (other.value_from < position && passing_of(&other.field) != NOT_PASSED)
            passings[other.value_from] = passing_of(&other.field);

    va_list list;
    va_copy(list, arguments->all);
    for (int i = 1; i < position; i++)
        take_argument(&list, passings[i]);
    uint64_t value = take_argument(&list, passing);
    va_end(list);
    return value;
}

static uint64_t argument(struct arguments *arguments, int from, enum passing passing)
{
    return from == NEXT_ARGUMENT ? take_argument(&arguments->rest, passing)
                                 : argument_at(arguments, from, passing);
}

/* Returns false if there is no such conversion. */
static bool convert(struct printer *printer, struct conversion *conversion,
                    struct arguments *arguments, int error)
{
    struct field *field = &conversion->field;
    if (conversion->width_from != NO_ARGUMENT)
        field->width = argument(arguments, conversion->width_from, AS_INT);
    if (conversion->precision_from != NO_ARGUMENT)
        field->precision = argument(arguments, conversion->precision_from, AS_INT);
    if (field->width == INT_MIN)
        return fail(printer, EOVERFLOW), true;
    if (field->width < 0) {
        field->width = -field->width;
        field->flags |= LEFT;
    }

    enum passing passing = passing_of(field);
    uint64_t value = argument(arguments, conversion->value_from, passing), start = printer->count;
    switch (field->letter) {
    case '%':
        __print_add(printer, "%", 1);
        return true;
    case 'n':
        __format_store((void *)(uintptr_t)value, field->length, printer->count);
        return true;
    case 'm':
        print_text(printer, field, (struct text){ strerror(error), false });
        break;
    case 's':
        print_string(printer, field, (void *)(uintptr_t)value);
        break;
    case 'c':
        print_character(printer, field, value);
        break;
    case 'p':
        print_pointer(printer, field, value);
        break;
    default:
        if (passing == NOT_PASSED)
            return false;
        (passing == AS_DOUBLE ? __print_real : print_integer)(printer, field, value);
    }
    if (field->flags & LEFT)
        __print_repeat(printer, ' ', padding(field, printer->count - start));
    return true;
}

int __print(struct printer *printer, struct text format, va_list list)
{
    int error = errno;
    struct arguments arguments;
    arguments.format = format;
    va_copy(arguments.all, list);
    va_copy(arguments.rest, list);
    if (!format.at)
        fail(printer, EINVAL);
    while (!printer->failed && text_peek(&format) != '\0') {
        struct text start = format;
        bool as_written = skip_plain(&format) > 0;
        if (!as_written) {
            struct conversion conversion;
            __text_take(&format);
            int refusal = parse(&format, &conversion);
            if (refusal)
                fail(printer, refusal);
            else
                as_written = !convert(printer, &conversion, &arguments, error);
        }
        size_t bytes = (const char *)format.at - (const char *)start.at;
        if (as_written && format.wide)
            printer->add_text(printer, start, bytes / sizeof(wchar_t), false);
        else if (as_written)
            __print_add(printer, start.at, bytes);
        if (printer->count > INT_MAX)
            fail(printer, EOVERFLOW);
    }
    va_end(arguments.rest);
    va_end(arguments.all);
    return printer->failed ? -1 : (int)printer->count;
}
