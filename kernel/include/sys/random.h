#pragma once
#include <sys/cdefs.h>
#include <sys/types.h>

_BEGIN_STD_C

#define GRND_NONBLOCK 1
#define GRND_RANDOM 2

ssize_t getrandom(void *, size_t, unsigned);
int getentropy(void *, size_t);

_END_STD_C
