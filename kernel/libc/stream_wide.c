/* Wide characters on a stream, which holds them in the locale's encoding, and in a wide string. */
#include "format.h"
#include "stream.h"

#include <errno.h>
#include <limits.h>

/* As in glibc, a character that the locale lacks is written as this. */
enum { UNKNOWN = '?' };

struct wide_printer {
    struct printer printer;
    bool (*put)(struct wide_printer *, wchar_t);
    /* Either the printer that takes the bytes, or what is left of a string. */
    struct printer *narrow;
    wchar_t *next;
    size_t room;
};

static bool put_encoded(struct wide_printer *printer, wchar_t character)
{
    char bytes[MB_LEN_MAX];
    int saved = errno;
    size_t count = wcrtomb(bytes, character, &(mbstate_t){ 0 });
    errno = saved;
    if (count == (size_t)-1)
        bytes[0] = UNKNOWN, count = 1;
    return printer->narrow->write(printer->narrow, bytes, count);
}

static bool put_in_string(struct wide_printer *printer, wchar_t character)
{
    if (printer->room == 0)
        return false;
    printer->room--;
    *printer->next++ = character;
    return true;
}

static bool write_ascii(struct printer *printer, const char *bytes, size_t length)
{
    struct wide_printer *wide = (struct wide_printer *)printer;
    while (length > 0 && wide->put(wide, *bytes++))
        length--;
    return length == 0;
}

static size_t add_wide_text(struct printer *printer, struct text text, size_t limit, bool measures)
{
    struct wide_printer *wide = (struct wide_printer *)printer;
    size_t length = 0;
    for (; length < limit && !printer->failed && text_peek(&text) != '\0'; length++) {
        wchar_t character;
        if (text.wide) {
            character = __text_take(&text);
        } else {
            size_t count = mbrtowc(&character, text.at, MB_LEN_MAX, &(mbstate_t){ 0 });
            if ((printer->failed = count > MB_LEN_MAX))
                break;
            text.at = (const char *)text.at + count;
        }
        if (!measures) {
            printer->count++;
            printer->failed = !wide->put(wide, character);
        }
    }
    return length;
}

static int print_encoded(struct printer *narrow, struct text format, va_list arguments)
{
    struct wide_printer printer = { { .write = write_ascii, add_wide_text },
                                    put_encoded,
                                    .narrow = narrow };
    return __print(&printer.printer, format, arguments);
}

REPLACEMENT int vfwprintf(FILE *file, const wchar_t *format, va_list arguments)
{
    return __stream_print(file, print_encoded, (struct text){ format, true }, arguments);
}

REPLACEMENT int vswprintf(wchar_t *text, size_t room, const wchar_t *format, va_list arguments)
{
    if (room == 0)
        return -1;
    struct wide_printer printer = {
        { .write = write_ascii, add_wide_text }, put_in_string, .next = text, .room = room - 1,
    };
    int count = __print(&printer.printer, (struct text){ format, true }, arguments);
    *printer.next = L'\0';
    return count;
}

REPLACEMENT int swprintf(wchar_t *text, size_t room, const wchar_t *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int count = vswprintf(text, room, format, arguments);
    va_end(arguments);
    return count;
}

REPLACEMENT wint_t fputwc(wchar_t character, FILE *file)
{
    return fwprintf(file, L"%lc", (wint_t)character) < 0 ? WEOF : (wint_t)character;
}

REPLACEMENT wint_t(putwc)(wchar_t character, FILE *file)
{
    return fputwc(character, file);
}

REPLACEMENT int fputws(const wchar_t *text, FILE *file)
{
    return fwprintf(file, L"%ls", text) < 0 ? EOF : 1;
}

static wint_t get_wide(FILE *file)
{
    mbstate_t state = { 0 };
    wchar_t character;
    size_t count;
    bool begun = false;
    do {
        int next = __stream_get(file);
        if (next < 0 && !(begun && next == _FDEV_EOF))
            return WEOF;
        count = next < 0 ? (size_t)-1 : mbrtowc(&character, &(char){ next }, 1, &state);
        begun = true;
    } while (count == (size_t)-2);
    if (count != (size_t)-1)
        return character;
    errno = EILSEQ;
    file->flags |= __SERR;
    return WEOF;
}

static bool unget_wide(wint_t character, FILE *file)
{
    char bytes[MB_LEN_MAX];
    int count = wcrtomb(bytes, character, &(mbstate_t){ 0 });
    while (count > 0 && __stream_unget(bytes[count - 1], file))
        count--;
    return count == 0;
}

REPLACEMENT wint_t fgetwc(FILE *file)
{
    __stream_enter_to_read(file);
    wint_t character = get_wide(file);
    __stream_leave(file);
    return character;
}

REPLACEMENT wint_t(getwc)(FILE *file)
{
    return fgetwc(file);
}

REPLACEMENT wint_t ungetwc(wint_t character, FILE *file)
{
    __stream_enter(file);
    bool fits = character != WEOF && unget_wide(character, file);
    __stream_leave(file);
    return fits ? character : WEOF;
}

REPLACEMENT wchar_t *fgetws(wchar_t *line, int size, FILE *file)
{
    int length = 0;
    wint_t character = 0;
    __stream_enter_to_read(file);
    while (length + 1 < size && character != L'\n' && (character = get_wide(file)) != WEOF)
        line[length++] = character;
    bool failed = character == WEOF && (length == 0 || !(file->flags & __SEOF));
    __stream_leave(file);
    if (size <= 0 || failed)
        return NULL;
    line[length] = L'\0';
    return line;
}

struct wide_source {
    struct source source;
    const void *from;
};

static int get_from_stream(struct source *source)
{
    wint_t character = get_wide((FILE *)((struct wide_source *)source)->from);
    return character == WEOF ? SOURCE_END : (int)character;
}

static int get_from_string(struct source *source)
{
    int character = ((const wchar_t *)((struct wide_source *)source)->from)[source->taken];
    return character > 0 ? character : SOURCE_END;
}

REPLACEMENT int vfwscanf(FILE *file, const wchar_t *format, va_list arguments)
{
    struct wide_source stream = { { .get = get_from_stream, SOURCE_UNSEEN }, file };
    __stream_enter_to_read(file);
    int count = __scan(&stream.source, (struct text){ format, true }, arguments);
    if (stream.source.next >= 0)
        unget_wide(stream.source.next, file);
    __stream_leave(file);
    return count;
}

REPLACEMENT int vswscanf(const wchar_t *text, const wchar_t *format, va_list arguments)
{
    struct wide_source string = { { .get = get_from_string, SOURCE_UNSEEN }, text };
    return __scan(&string.source, (struct text){ format, true }, arguments);
}

REPLACEMENT int swscanf(const wchar_t *text, const wchar_t *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int count = vswscanf(text, format, arguments);
    va_end(arguments);
    return count;
}

/* The lock is recursive, so the usual calls serve. */
#define UNLOCKED(name) extern __typeof(name) name##_unlocked __attribute__((weak, alias(#name)))

UNLOCKED(fgetwc);
UNLOCKED(getwc);
UNLOCKED(fgetws);
UNLOCKED(fputwc);
UNLOCKED(putwc);
UNLOCKED(fputws);
