/* Brings along what Linux's does. */
#pragma once
#include_next <sys/time.h>

#include <sys/select.h>
#include <sys/types.h>
