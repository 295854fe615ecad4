/* Brings along what Linux's does. */
#pragma once
#include <sys/features.h>
#include_next <stdlib.h>

#if __MISC_VISIBLE
#include <sys/types.h>
#endif
