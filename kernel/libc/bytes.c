/* The kernel's routines for runs of bytes, in place of picolibc's, which take one at a time. */
#include "runtime.h"

#include <string.h>

/* As they are, so that each of these is one jump. */
#pragma GCC target("arm")

void *__pepita_memcpy(void *to, const void *from, size_t length);
void *__pepita_memmove(void *to, const void *from, size_t length);
void *__pepita_memset(void *to, int byte, size_t length);
int __pepita_memcmp(const void *first, const void *second, size_t length);
size_t __pepita_strlen(const char *text);

REPLACEMENT void *memcpy(void *to, const void *from, size_t length)
{
    return __pepita_memcpy(to, from, length);
}

REPLACEMENT void *memmove(void *to, const void *from, size_t length)
{
    return __pepita_memmove(to, from, length);
}

REPLACEMENT void *memset(void *to, int byte, size_t length)
{
    return __pepita_memset(to, byte, length);
}

REPLACEMENT int memcmp(const void *first, const void *second, size_t length)
{
    return __pepita_memcmp(first, second, length);
}

REPLACEMENT size_t strlen(const char *text)
{
    return __pepita_strlen(text);
}
