/* The standard streams. They have no buffer, and what one call prints stays whole. */
#include "runtime.h"

#include <pepita.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static int put_alone(char byte, FILE *stream)
{
    (void)stream;
    struct print print;
    __pepita_print_begin(&print);
    __pepita_print_add(&print, &byte, 1);
    __pepita_print_end(&print);
    return (unsigned char)byte;
}

static int get(FILE *stream)
{
    (void)stream;
    unsigned char byte;
    ssize_t count = read(STDIN_FILENO, &byte, 1);
    return count > 0 ? byte : count == 0 ? _FDEV_EOF : _FDEV_ERR;
}

static FILE input = FDEV_SETUP_STREAM(NULL, get, NULL, _FDEV_SETUP_READ);
static FILE output = FDEV_SETUP_STREAM(put_alone, NULL, NULL, _FDEV_SETUP_WRITE);
static FILE errors = FDEV_SETUP_STREAM(put_alone, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdin = &input;
FILE *const stdout = &output;
FILE *const stderr = &errors;

static bool is_console(FILE *stream)
{
    return stream->put == put_alone;
}

/* Stands in for the console during one call, and gathers all that the call prints. */
struct gatherer {
    FILE stream;
    struct print print;
};

static int gather(char byte, FILE *stream)
{
    __pepita_print_add(&((struct gatherer *)stream)->print, &byte, 1);
    return (unsigned char)byte;
}

int __real_vfprintf(FILE *stream, const char *format, va_list arguments);

int __wrap_vfprintf(FILE *stream, const char *format, va_list arguments)
{
    if (!is_console(stream))
        return __real_vfprintf(stream, format, arguments);
    struct gatherer gatherer;
    gatherer.stream = (FILE)FDEV_SETUP_STREAM(gather, NULL, NULL, _FDEV_SETUP_WRITE);
    __pepita_print_begin(&gatherer.print);
    int count = __real_vfprintf(&gatherer.stream, format, arguments);
    __pepita_print_end(&gatherer.print);
    return count;
}

REPLACEMENT int printk(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int count = vfprintf(stdout, format, arguments);
    va_end(arguments);
    return count;
}

REPLACEMENT size_t fwrite(const void *items, size_t size, size_t count, FILE *stream)
{
    size_t length = size * count, written = 0;
    if (length == 0)
        return 0;
    if (is_console(stream)) {
        struct print print;
        __pepita_print_begin(&print);
        __pepita_print_add(&print, items, length);
        __pepita_print_end(&print);
        return count;
    }
    while (written < length && fputc(((const char *)items)[written], stream) != EOF)
        written++;
    return written / size;
}

REPLACEMENT int fputs(const char *text, FILE *stream)
{
    size_t length = strlen(text);
    return fwrite(text, 1, length, stream) == length ? 0 : EOF;
}

REPLACEMENT int puts(const char *line)
{
    __pepita_print_line(line);
    return 0;
}
