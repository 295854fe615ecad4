/* All code is linked into the image, so each call fails, and dlerror says why. */
#pragma once

#include <sys/cdefs.h>

_BEGIN_STD_C

#define RTLD_LAZY 1
#define RTLD_NOW 2
#define RTLD_LOCAL 0
#define RTLD_GLOBAL 0x100
#define RTLD_DEFAULT ((void *)0)

void *dlopen(const char *, int);
void *dlsym(void *__restrict, const char *__restrict);
int dlclose(void *);
char *dlerror(void);

_END_STD_C
