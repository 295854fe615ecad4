/* printf and scanf, narrow and wide, apart from where their text goes or comes from. */
#pragma once

#include "number.h"

#include <stdarg.h>
#include <wchar.h>

/* A place in a narrow or a wide string. */
struct text {
    const void *at;
    bool wide;
};

static inline int text_peek(const struct text *text)
{
    return text->wide ? (int)*(const wchar_t *)text->at : *(const unsigned char *)text->at;
}

int __text_take(struct text *);
bool __text_accept(struct text *, char wanted);
/* 0 if there are no digits, and -1 if they do not fit. */
int __format_number(struct text *);
/* The n of an `n$`, or 0 if there is none. */
int __format_position(struct text *);

/* `size_t`, `intmax_t` and the like are each one of these. For %f, LONG_LONG is `long double`. */
enum length { CHAR, SHORT, INT, LONG, LONG_LONG };
enum length __format_length(struct text *);
void __format_store(void *place, enum length, uint64_t value);

struct printer {
    /* For a wide printer, the bytes are ASCII. Returns false if it fails. */
    bool (*write)(struct printer *, const char *, size_t);
    /* Returns how many of the printer's own characters a string makes, up to `limit`. It adds
     * them too, unless it `measures`.
     */
    size_t (*add_text)(struct printer *, struct text, size_t limit, bool measures);
    uint64_t count;
    bool failed;
};

size_t __print_narrow_text(struct printer *, struct text, size_t limit, bool measures);
int __print(struct printer *, struct text format, va_list);

/* In the order of FLAG_CHARACTERS. The last two ask for a locale's habits, which are none. */
enum { ALTERNATE = 1, SIGNED = 2, SPACED = 4, LEFT = 8, ZEROS = 16 };
#define FLAG_CHARACTERS "#+ -0'I"

/* One conversion of printf. The precision is negative if there is none. */
struct field {
    unsigned flags;
    int width, precision, letter;
    enum length length;
};

void __print_add(struct printer *, const char *, size_t);
void __print_repeat(struct printer *, char, size_t);
/* Adds all that comes before the `size` characters of a number: padding, a sign and `prefix`. */
void __print_begin_number(struct printer *, const struct field *, bool negative, const char *prefix,
                          size_t size);
/* Writes the digits backwards from `end`, and returns the first. Zero has none. */
char *__print_digits(char *end, uint64_t number, unsigned base, bool capitals);
void __print_real(struct printer *, struct field *, uint64_t bits);

/* The source is as wide as the format. What it has looked at and not taken is the caller's. */
int __scan(struct source *, struct text format, va_list);
