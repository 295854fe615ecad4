/* strftime's flags and widths, as in `%-d`. picolibc's prints nothing at all if it meets one. */
#include "format.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

size_t __real_strftime(char *, size_t, const char *, const struct tm *);

/* One conversion's text, and what goes before it. */
struct piece {
    char room[64];
    const char *text;
    size_t length, width;
    char padding;
};

static bool is_among(const char *set, int character)
{
    return character != '\0' && strchr(set, character);
}

/* Fills `room`, and returns false if there is no such conversion. */
static bool convert(struct piece *piece, char letter, const struct tm *date)
{
    if (!is_among("aAbBcCdDeFgGhHIjklmMnpPrRsStTuUVwWxXyYzZ%", letter))
        return false;
    struct tm local = *date;
    piece->text = piece->room;
    piece->length =
        letter == 's'
            ? (size_t)sprintf(piece->room, "%lld", (long long)mktime(&local))
            : __real_strftime(piece->room, sizeof piece->room, (char[]){ '%', letter, '\0' }, date);
    return true;
}

/* A number's own padding gives way to that which was asked for. */
static void pad_number(struct piece *piece, char letter, char flag)
{
    if (flag != '-' && piece->width < piece->length)
        piece->width = piece->length;
    for (; piece->length > 1 && is_among("0 ", *piece->text); piece->length--)
        piece->text++;
    piece->padding = flag == '0' || (!flag && !is_among("ekls", letter)) ? '0' : ' ';
}

/* Reads what follows a `%`. What is no conversion leaves the piece's text null. */
static void read_conversion(struct text *format, struct piece *piece, const struct tm *date)
{
    char padding = 0;
    bool capitals = false, other_case = false;
    while (is_among("-_0^#", text_peek(format))) {
        char flag = __text_take(format);
        capitals |= flag == '^';
        other_case |= flag == '#';
        padding = flag == '^' || flag == '#' ? padding : flag;
    }
    piece->width = (unsigned)__format_number(format);
    if (is_among("EO", text_peek(format)))
        __text_take(format);
    char letter = text_peek(format) ? __text_take(format) : '\0';
    if (!convert(piece, letter, date))
        return;

    piece->padding = padding == '0' ? '0' : ' ';
    if (is_among("CdegGHIjklmMsSuUVwWyY", letter))
        pad_number(piece, letter, padding);
    bool lowers = letter == 'P' || (other_case && is_among("pZ", letter));
    capitals |= other_case && is_among("aAbBh", letter);
    for (char *next = piece->room; next < piece->text + piece->length; next++)
        *next = lowers ? tolower(*next) : capitals ? toupper(*next) : *next;
}

size_t __wrap_strftime(char *text, size_t room, const char *pattern, const struct tm *date)
{
    struct text format = { pattern, false };
    size_t length = 0;
    while (text_peek(&format) != '\0') {
        const char *start = format.at;
        struct piece piece;
        piece.text = NULL;
        if (__text_take(&format) == '%')
            read_conversion(&format, &piece, date);
        if (!piece.text) {
            piece.text = start;
            piece.length = piece.width = (const char *)format.at - start;
        }
        size_t size = piece.width > piece.length ? piece.width : piece.length;
        if (size >= room - length)
            return 0;
        memset(text + length, piece.padding, size - piece.length);
        length += size;
        memcpy(text + length - piece.length, piece.text, piece.length);
    }
    if (room > 0)
        text[length] = '\0';
    return length;
}
