/* picolibc's inline square roots would bring <errno.h> along. GCC's own are as fast. */
#pragma once

#pragma push_macro("__MATH_ERRNO")
#undef __MATH_ERRNO
#define sqrt __picolibc_sqrt
#define sqrtf __picolibc_sqrtf
#include_next <machine/math.h>
#undef sqrt
#undef sqrtf
#pragma pop_macro("__MATH_ERRNO")
