/* The way into main, and the ways out that are not exit. */
#include "runtime.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>

int main(int argc, char **argv, char **environment);

/* From application.ld. */
extern void (*__init_array_start[])(void), (*__init_array_end[])(void);
extern char **environ;

struct process __pepita_process;

static inline __attribute__((always_inline)) void construct(void)
{
    for (void (**constructor)(void) = __init_array_start; constructor != __init_array_end;)
        (*constructor++)();
}

void __pepita_construct(void)
{
    construct();
}

void __pepita_start(void)
{
    construct();
    exit(main(__pepita_argc, __pepita_argv, environ));
}

void __pepita_set_errno(int value)
{
    errno = value;
}

REPLACEMENT void __assert_func(const char *file, int line, const char *function, const char *test)
{
    (void)function;
    __pepita_offer_abort();
    __pepita_abort("assertion failed: ", test, file, line);
}
