/* Each prints `program: message`, and errno's meaning unless its name ends in x. */
#pragma once
#include <stdarg.h>
#include <sys/cdefs.h>

_BEGIN_STD_C

void warn(const char *, ...) __attribute__((__format__(__printf__, 1, 2)));
void warnx(const char *, ...) __attribute__((__format__(__printf__, 1, 2)));
void vwarn(const char *, va_list);
void vwarnx(const char *, va_list);

/* These then exit. */
void err(int __status, const char *, ...) __attribute__((__noreturn__, __format__(__printf__, 2, 3)));
void errx(int __status, const char *, ...) __attribute__((__noreturn__, __format__(__printf__, 2, 3)));
void verr(int __status, const char *, va_list) __attribute__((__noreturn__));
void verrx(int __status, const char *, va_list) __attribute__((__noreturn__));

_END_STD_C
