/* Has libm set errno. picolibc's is built not to, but makes each such result in one place. */
#include "runtime.h"

#include <errno.h>

#define SETS(error, type, name, argument_type)                                                    \
    type __real_##name(argument_type);                                                            \
    type __wrap_##name(argument_type argument)                                                    \
    {                                                                                             \
        /* A NaN that is only passed on is no new error. */                                       \
        if (!__builtin_isnan((type)argument))                                                     \
            errno = error;                                                                        \
        return __real_##name(argument);                                                           \
    }

SETS(EDOM, double, __math_invalid, double)
SETS(EDOM, float, __math_invalidf, float)
SETS(ERANGE, double, __math_divzero, unsigned)
SETS(ERANGE, float, __math_divzerof, unsigned)
SETS(ERANGE, double, __math_oflow, unsigned)
SETS(ERANGE, float, __math_oflowf, unsigned)
SETS(ERANGE, double, __math_uflow, unsigned)
SETS(ERANGE, float, __math_uflowf, unsigned)

/* The square roots are the bare instruction. */
#define ROOT(type, name)                                                                          \
    type __real_##name(type);                                                                     \
    type __wrap_##name(type x)                                                                    \
    {                                                                                             \
        if (x < 0)                                                                                \
            errno = EDOM;                                                                         \
        return __real_##name(x);                                                                  \
    }

ROOT(double, sqrt)
ROOT(float, sqrtf)
