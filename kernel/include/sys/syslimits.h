/* What <limits.h> says of threads, signals and queues. */
#pragma once
#include_next <sys/syslimits.h>

#define HOST_NAME_MAX 64
#define MQ_PRIO_MAX 32768
#define DELAYTIMER_MAX 2147483647
#define PTHREAD_DESTRUCTOR_ITERATIONS 4
#define PTHREAD_KEYS_MAX 1024
#define PTHREAD_STACK_MIN 4096
#define RTSIG_MAX 31
#define SEM_VALUE_MAX 2147483647
#define SIGQUEUE_MAX 32
