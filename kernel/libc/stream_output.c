/* Writing to a stream. What one call writes stays whole. */
#include "stream.h"

#include <errno.h>
#include <pepita.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

static bool is_writable(FILE *file)
{
    if (file->flags & __SWR)
        return true;
    file->flags |= __SERR;
    errno = EBADF;
    return false;
}

static bool is_console(FILE *file)
{
    return stream_of(file) && stream_of(file)->kind == &__stream_console_output;
}

size_t __stream_write(FILE *file, const void *bytes, size_t length)
{
    struct stream *stream = stream_of(file);
    size_t done = 0;
    while (done < length && is_writable(file)) {
        const char *next = (const char *)bytes + done;
        ssize_t count = stream ? stream->kind->write(stream, next, length - done)
                               : file->put(*next, file) >= 0;
        if (count <= 0) {
            file->flags |= __SERR;
            break;
        }
        done += count;
    }
    return done;
}

int __stream_put(char byte, FILE *file)
{
    return __stream_write(file, &byte, 1) ? (unsigned char)byte : EOF;
}

static size_t write_whole(FILE *file, const void *bytes, size_t length)
{
    __stream_enter(file);
    size_t done = __stream_write(file, bytes, length);
    __stream_leave_written(file);
    return done;
}

REPLACEMENT size_t fwrite(const void *items, size_t size, size_t count, FILE *file)
{
    size_t done = write_whole(file, items, size * count);
    return done == 0 ? 0 : done == size * count ? count : done / size;
}

REPLACEMENT int fputs(const char *text, FILE *file)
{
    size_t length = strlen(text);
    return write_whole(file, text, length) == length ? 1 : EOF;
}

REPLACEMENT int fputc(int value, FILE *file)
{
    unsigned char byte = value;
    return write_whole(file, &byte, 1) ? byte : EOF;
}

REPLACEMENT int(putc)(int value, FILE *file)
{
    return fputc(value, file);
}

REPLACEMENT int puts(const char *line)
{
    size_t length = strlen(line);
    bool written = true;
    __stream_enter(stdout);
    if (is_console(stdout))
        __pepita_print_line(line);
    else
        written = __stream_write(stdout, line, length) == length && __stream_put('\n', stdout) > 0;
    __stream_leave_written(stdout);
    return written ? (int)length + 1 : EOF;
}

int __real_vfprintf(FILE *, const char *format, va_list);

/* Stands in for the console during one call, so that no other stream's text gets in between. */
struct gatherer {
    FILE file;
    struct print print;
};

static int gather(char byte, FILE *file)
{
    __pepita_print_add(&((struct gatherer *)file)->print, &byte, 1);
    return (unsigned char)byte;
}

/* Not inlined, so that snprintf has no gatherer on its stack. */
__attribute__((noinline)) static int print_on_console(const char *format, va_list arguments)
{
    struct gatherer gatherer;
    gatherer.file = (FILE)FDEV_SETUP_STREAM(gather, NULL, NULL, __SWR);
    __pepita_print_begin(&gatherer.print);
    int count = __real_vfprintf(&gatherer.file, format, arguments);
    __pepita_print_end(&gatherer.print);
    return count;
}

int __wrap_vfprintf(FILE *file, const char *format, va_list arguments)
{
    __stream_enter(file);
    int count = is_console(file)    ? print_on_console(format, arguments)
                : is_writable(file) ? __real_vfprintf(file, format, arguments)
                                    : EOF;
    __stream_leave_written(file);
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

REPLACEMENT int vdprintf(int descriptor, const char *format, va_list arguments)
{
    if (descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO)
        return print_on_console(format, arguments);
    char *text;
    int length = vasprintf(&text, format, arguments);
    if (length < 0)
        return -1;
    length = write(descriptor, text, length);
    free(text);
    return length;
}

REPLACEMENT int dprintf(int descriptor, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int count = vdprintf(descriptor, format, arguments);
    va_end(arguments);
    return count;
}
