/* For the part of a test that is about the order in which threads run. */
#pragma once

#include "check.h"

#include <sched.h>

/* Keeps the caller, and the threads that it starts from now on, on the first core. */
static inline void stay_on_one_core(void)
{
    cpu_set_t first;
    CPU_ZERO(&first);
    CPU_SET(0, &first);
    OK(sched_setaffinity(0, sizeof first, &first));
}
