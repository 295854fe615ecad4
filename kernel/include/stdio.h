/* Adds what POSIX has and picolibc lacks. */
#pragma once
#include_next <stdio.h>
#include <sys/cdefs.h>

_BEGIN_STD_C

/* These take the stream's lock, or return 1 as on Linux. */
#undef clearerr
#undef feof
#undef ferror

#if __POSIX_VISIBLE
/* The lock is recursive, so the usual calls serve. */
#undef getc_unlocked
#undef getchar_unlocked
#undef putc_unlocked
#undef putchar_unlocked
#define getc_unlocked fgetc
#define getchar_unlocked getchar
#define putc_unlocked fputc
#define putchar_unlocked putchar
#endif

#if __MISC_VISIBLE
#undef clearerr_unlocked
#undef feof_unlocked
#undef ferror_unlocked
#define clearerr_unlocked clearerr
#define feof_unlocked feof
#define ferror_unlocked ferror
#define fflush_unlocked fflush
#define fgetc_unlocked fgetc
#define fgets_unlocked fgets
#define fileno_unlocked fileno
#define fputc_unlocked fputc
#define fputs_unlocked fputs
#define fread_unlocked fread
#define fwrite_unlocked fwrite
#endif

#if __POSIX_VISIBLE >= 200809
#include <stdarg.h>
#include <sys/types.h>

FILE *open_memstream(char **, size_t *);
int dprintf(int, const char *, ...) __attribute__((__format__(__printf__, 2, 3)));
int vdprintf(int, const char *, va_list) __attribute__((__format__(__printf__, 2, 0)));
#endif

_END_STD_C
