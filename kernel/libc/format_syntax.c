/* What the formats of printf and scanf have in common. */
#include "format.h"

int __text_take(struct text *text)
{
    int character = text_peek(text);
    text->at = (const char *)text->at + (text->wide ? sizeof(wchar_t) : 1);
    return character;
}

bool __text_accept(struct text *text, char wanted)
{
    return text_peek(text) == wanted && __text_take(text);
}

int __format_number(struct text *format)
{
    int number = 0;
    for (unsigned digit; (digit = text_peek(format) - '0') < 10; __text_take(format))
        if (number < 0 || __builtin_mul_overflow(number, 10, &number) ||
            __builtin_add_overflow(number, digit, &number))
            number = -1;
    return number;
}

int __format_position(struct text *format)
{
    struct text after = *format;
    int position = __format_number(&after);
    if (position <= 0 || !__text_accept(&after, '$'))
        return 0;
    *format = after;
    return position;
}

enum length __format_length(struct text *format)
{
    switch (text_peek(format)) {
    case 'h':
        __text_take(format);
        return __text_accept(format, 'h') ? CHAR : SHORT;
    case 'l':
        __text_take(format);
        return __text_accept(format, 'l') ? LONG_LONG : LONG;
    case 'z': case 'Z': case 't':
        __text_take(format);
        return LONG;
    case 'j': case 'q': case 'L':
        __text_take(format);
        return LONG_LONG;
    }
    return INT;
}

void __format_store(void *place, enum length length, uint64_t value)
{
    switch (length) {
    case CHAR: *(char *)place = value; break;
    case SHORT: *(short *)place = value; break;
    case INT: *(int *)place = value; break;
    case LONG: *(long *)place = value; break;
    case LONG_LONG: *(long long *)place = value; break;
    }
}
