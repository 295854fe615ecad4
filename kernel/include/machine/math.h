/* picolibc's inline square roots would set no errno. GCC's own are as fast, and do. */
#pragma once

#define sqrt __picolibc_sqrt
#define sqrtf __picolibc_sqrtf
#include_next <machine/math.h>
#undef sqrt
#undef sqrtf
