/* Adds the jumps that also restore the signal mask. */
#pragma once
#include_next <setjmp.h>

#include <sys/_sigset.h>
#include <sys/cdefs.h>

_BEGIN_STD_C

typedef struct __sigjmp {
    jmp_buf __registers;
    int __has_mask;
    __sigset_t __mask;
} sigjmp_buf[1];

struct __sigjmp *__sigsetjmp_mask(sigjmp_buf, int __save_mask);
#define sigsetjmp(place, save_mask) setjmp(__sigsetjmp_mask((place), (save_mask))->__registers)
void siglongjmp(sigjmp_buf, int) __attribute__((__noreturn__));

_END_STD_C
