/* scanf's formats, as glibc reads them. The character that ends a conversion is never taken. */
#include "format.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <wctype.h>

enum outcome { MATCHED, MISMATCHED, INPUT_ENDED };

struct conversion {
    /* Null after a `*`. */
    void *place;
    size_t width;
    enum length length;
    int letter;
    bool allocates, from_wide;
    /* Of a `[`: its first member, and its closing bracket. */
    struct text set;
    const void *set_end;
    bool excludes;
};

static bool is_space(int character, bool wide)
{
    return character > SCHAR_MAX ? wide && iswspace(character)
                                 : character == ' ' || (character >= '\t' && character <= '\r');
}

static void skip_spaces(struct source *source, bool wide)
{
    while (is_space(__source_peek(source), wide))
        source_take(source);
}

static enum outcome match(struct source *source, int wanted)
{
    int next = __source_peek(source);
    if (next != wanted)
        return next == SOURCE_END ? INPUT_ENDED : MISMATCHED;
    source_take(source);
    return MATCHED;
}

/* As on a PC, a type below `long` is cut from 64 bits, and the others stop at their limits. */
static enum outcome scan_integer(struct source *source, const struct conversion *conversion,
                                 unsigned base)
{
    struct integer number = __read_integer(source, base);
    if (!number.found)
        return MISMATCHED;
    bool is_signed = conversion->letter == 'd' || conversion->letter == 'i';
    uint64_t most = conversion->length == LONG ? ULONG_MAX : UINT64_MAX;
    if (is_signed)
        most = most / 2 + number.negative;
    if (number.overflowed || number.magnitude > most) {
        errno = ERANGE;
        number.magnitude = most;
        number.negative &= is_signed;
    }
    if (conversion->place)
        __format_store(conversion->place, conversion->length,
                       number.negative ? -number.magnitude : number.magnitude);
    return MATCHED;
}

static enum outcome scan_pointer(struct source *source, struct conversion *conversion)
{
    conversion->length = LONG;
    if (__source_peek(source) != '(')
        return scan_integer(source, conversion, 16);
    for (const char *letter = "(nil)"; *letter; letter++)
        if (!__source_accept(source, *letter))
            return MISMATCHED;
    if (conversion->place)
        *(void **)conversion->place = NULL;
    return MATCHED;
}

static enum outcome scan_real(struct source *source, const struct conversion *conversion)
{
    bool is_float = conversion->length < LONG;
    struct real real = __read_real(source, is_float);
    if (real.end == 0 || real.unfinished)
        return MISMATCHED;
    uint32_t short_bits = real.bits;
    if (conversion->place && is_float)
        memcpy(conversion->place, &short_bits, sizeof short_bits);
    else if (conversion->place)
        memcpy(conversion->place, &real.bits, sizeof real.bits);
    return MATCHED;
}

static bool is_in_set(const struct conversion *conversion, int character)
{
    struct text set = conversion->set;
    for (int before = -1, member; set.at != conversion->set_end; before = member) {
        member = __text_take(&set);
        int after = text_peek(&set);
        bool is_range =
            member == '-' && before >= 0 && set.at != conversion->set_end && before <= after;
        if (is_range ? character >= before && character <= after : character == member)
            return true;
    }
    return false;
}

static bool belongs(const struct conversion *conversion, int character)
{
    if (character == SOURCE_END)
        return false;
    if (conversion->letter == '[')
        return is_in_set(conversion, character) != conversion->excludes;
    return conversion->letter == 'c' || !is_space(character, conversion->from_wide);
}

/* Where a string goes: the caller's array, a block that grows, or nowhere. */
struct store {
    char *bytes;
    size_t length, room;
    bool grows;
};

static bool append(struct store *store, const void *bytes, size_t count)
{
    enum { LEAST_ROOM = 32 };
    if (store->grows && store->length + count > store->room) {
        store->room = 2 * store->room + LEAST_ROOM;
        char *larger = realloc(store->bytes, store->room);
        if (!larger)
            return false;
        store->bytes = larger;
    }
    if (store->bytes)
        memcpy(store->bytes + store->length, bytes, count);
    store->length += count;
    return true;
}

/* Moves the next character, which may have several bytes on either side. */
static bool move_character(struct source *source, bool from_wide, struct store *store, bool to_wide)
{
    wchar_t wide = source_take(source);
    char bytes[MB_LEN_MAX];
    mbstate_t state = { 0 };
    size_t count = 1;
    bytes[0] = wide;
    if (from_wide && !to_wide)
        count = wcrtomb(bytes, wide, &state);
    while (to_wide && !from_wide && (count = mbrtowc(&wide, bytes, 1, &state)) == (size_t)-2) {
        if (__source_peek(source) == SOURCE_END) {
            errno = EILSEQ;
            return false;
        }
        bytes[0] = source_take(source);
    }
    return count != (size_t)-1 &&
           (to_wide ? append(store, &wide, sizeof wide) : append(store, bytes, count));
}

static enum outcome scan_string(struct source *source, const struct conversion *conversion)
{
    bool to_wide = conversion->length >= LONG, terminated = conversion->letter != 'c',
         stored = true;
    struct store store = { .grows = conversion->allocates && conversion->place };
    store.bytes = store.grows ? NULL : conversion->place;
    size_t count = 0, width = conversion->width ? conversion->width : terminated ? SIZE_MAX : 1;
    for (; stored && count < width && belongs(conversion, __source_peek(source)); count++)
        stored = move_character(source, conversion->from_wide, &store, to_wide);
    stored =
        stored && count > 0 && (!terminated || append(&store, L"", to_wide ? sizeof(wchar_t) : 1));
    if (store.grows) {
        if (!stored)
            free(store.bytes);
        *(char **)conversion->place = stored ? store.bytes : NULL;
    }
    return stored ? MATCHED : MISMATCHED;
}

static enum outcome convert(struct source *source, struct conversion *conversion)
{
    int letter = conversion->letter;
    if (letter == 'n') {
        if (conversion->place)
            __format_store(conversion->place, conversion->length, source->taken);
        return MATCHED;
    }
    if (letter != 'c' && letter != '[')
        skip_spaces(source, conversion->from_wide);
    if (__source_peek(source) == SOURCE_END) {
        if (conversion->allocates && conversion->place)
            *(char **)conversion->place = NULL;
        return INPUT_ENDED;
    }
    if (letter == 'c' || letter == 's' || letter == '[')
        return scan_string(source, conversion);

    if (conversion->width)
        source->limit = source->taken + conversion->width;
    switch (letter) {
    case '%':
        return match(source, '%');
    case 'd': case 'u':
        return scan_integer(source, conversion, 10);
    case 'x': case 'X':
        return scan_integer(source, conversion, 16);
    case 'o':
        return scan_integer(source, conversion, 8);
    case 'b':
        return scan_integer(source, conversion, 2);
    case 'i':
        return scan_integer(source, conversion, 0);
    case 'p':
        return scan_pointer(source, conversion);
    case 'f': case 'F': case 'e': case 'E': case 'g': case 'G': case 'a': case 'A':
        return scan_real(source, conversion);
    }
    return MISMATCHED;
}

/* Returns false if the bracket is never closed. One that comes first is a member. */
static bool parse_set(struct text *format, struct conversion *conversion)
{
    conversion->excludes = __text_accept(format, '^');
    conversion->set = *format;
    do
        if (__text_take(format) == '\0')
            return false;
    while (text_peek(format) != ']');
    conversion->set_end = format->at;
    return __text_take(format);
}

/* Reads what follows a `%`, and takes its argument. Returns false if the format ends too soon. */
static bool parse(struct text *format, struct conversion *conversion, va_list *all, va_list *rest)
{
    int position = __format_position(format);
    bool discards = false;
    for (int flag; (flag = text_peek(format)) == '*' || flag == '\'' || flag == 'I';
         __text_take(format))
        discards |= flag == '*';
    int width = __format_number(format);
    *conversion = (struct conversion){ .width = width > 0 ? width : 0, .from_wide = format->wide };
    conversion->allocates = __text_accept(format, 'm');
    conversion->length = __format_length(format);
    conversion->letter = __text_take(format);
    if (conversion->letter == 'C' || conversion->letter == 'S') {
        conversion->letter += 'a' - 'A';
        conversion->length = LONG;
    }
    if (conversion->letter == '\0' || (conversion->letter == '[' && !parse_set(format, conversion)))
        return false;
    if (discards || conversion->letter == '%')
        return true;

    va_list list;
    va_copy(list, *all);
    for (int i = 1; i < position; i++)
        va_arg(list, void *);
    conversion->place = position ? va_arg(list, void *) : va_arg(*rest, void *);
    va_end(list);
    return true;
}

int __scan(struct source *source, struct text format, va_list list)
{
    va_list all, rest;
    va_copy(all, list);
    va_copy(rest, list);
    int stored = 0;
    enum outcome outcome = MATCHED;
    for (int next; outcome == MATCHED && (next = __text_take(&format)) != '\0';) {
        struct conversion conversion;
        source->limit = SIZE_MAX;
        if (is_space(next, format.wide)) {
            skip_spaces(source, format.wide);
        } else if (next != '%') {
            outcome = match(source, next);
        } else if (!parse(&format, &conversion, &all, &rest)) {
            outcome = MISMATCHED;
        } else {
            outcome = convert(source, &conversion);
            stored += outcome == MATCHED && conversion.place && conversion.letter != 'n';
        }
    }
    va_end(rest);
    va_end(all);
    return outcome == INPUT_ENDED && stored == 0 ? EOF : stored;
}
