/* The two system calls of Linux that programs make by number to name their threads. */
#pragma once
#include <sys/cdefs.h>
#include <sys/types.h>

_BEGIN_STD_C

#define __NR_getpid 20
#define __NR_gettid 224
#define SYS_getpid __NR_getpid
#define SYS_gettid __NR_gettid

/* Any other number fails with ENOSYS. */
long syscall(long, ...);

_END_STD_C
