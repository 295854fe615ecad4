#pragma once
#include_next <sys/types.h>

#include <bits/pthread_types.h>
