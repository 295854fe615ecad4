/* perror, <err.h> and <error.h>. Each prints one whole line. */
#include "runtime.h"

#include <err.h>
#include <errno.h>
#include <error.h>
#include <stdio.h>
#include <string.h>

REPLACEMENT void perror(const char *prefix)
{
    prefix = prefix ? prefix : "";
    fprintf(stderr, "%s%s%s\n", prefix, *prefix ? ": " : "", strerror(errno));
}

/* Prints `program: message: cause`. The format and the cause may be null. */
static void complain(const char *cause, const char *format, va_list arguments)
{
    int saved = errno;
    char *message = NULL;
    /* With no memory, the bare format is better than nothing. */
    bool formatted = format && vasprintf(&message, format, arguments) >= 0;
    fprintf(stderr, "%s: %s%s%s\n", __pepita_argv[0], formatted ? message : format ? format : "",
            format && cause ? ": " : "", cause ? cause : "");
    if (formatted)
        free(message);
    errno = saved;
}

#define COMPLAIN(cause)                                                                           \
    va_list arguments;                                                                            \
    va_start(arguments, format);                                                                  \
    complain(cause, format, arguments);                                                           \
    va_end(arguments)

REPLACEMENT void vwarn(const char *format, va_list arguments)
{
    complain(strerror(errno), format, arguments);
}

REPLACEMENT void vwarnx(const char *format, va_list arguments)
{
    complain(NULL, format, arguments);
}

REPLACEMENT void verr(int status, const char *format, va_list arguments)
{
    complain(strerror(errno), format, arguments);
    exit(status);
}

REPLACEMENT void verrx(int status, const char *format, va_list arguments)
{
    complain(NULL, format, arguments);
    exit(status);
}

REPLACEMENT void warn(const char *format, ...)
{
    COMPLAIN(strerror(errno));
}

REPLACEMENT void warnx(const char *format, ...)
{
    COMPLAIN(NULL);
}

REPLACEMENT void err(int status, const char *format, ...)
{
    COMPLAIN(strerror(errno));
    exit(status);
}

REPLACEMENT void errx(int status, const char *format, ...)
{
    COMPLAIN(NULL);
    exit(status);
}

REPLACEMENT void error(int status, int number, const char *format, ...)
{
    COMPLAIN(number ? strerror(number) : NULL);
    if (status)
        exit(status);
}
