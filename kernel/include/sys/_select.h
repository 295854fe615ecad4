/* picolibc's sets are too small for the descriptors of sockets. */
#pragma once
#ifndef FD_SETSIZE
#define FD_SETSIZE 1024
#endif
#include_next <sys/_select.h>
