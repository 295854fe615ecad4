/* Each object holds the kernel's own, so none needs a table or the heap. Zeros are a valid start. */
#pragma once

#define __PEPITA_OPAQUE(words)                                                                    \
    struct __attribute__((__aligned__(8))) {                                                      \
        unsigned long __words[words];                                                             \
    }

typedef unsigned long pthread_t;
typedef unsigned int pthread_key_t;
typedef __PEPITA_OPAQUE(12) pthread_attr_t;
typedef __PEPITA_OPAQUE(6) pthread_mutex_t;
typedef __PEPITA_OPAQUE(6) pthread_spinlock_t;
typedef __PEPITA_OPAQUE(6) pthread_cond_t;
typedef __PEPITA_OPAQUE(8) pthread_rwlock_t;
typedef __PEPITA_OPAQUE(12) pthread_barrier_t;
typedef __PEPITA_OPAQUE(4) pthread_once_t;
typedef __PEPITA_OPAQUE(2) pthread_mutexattr_t;
typedef __PEPITA_OPAQUE(2) pthread_condattr_t;
typedef __PEPITA_OPAQUE(2) pthread_rwlockattr_t;
typedef __PEPITA_OPAQUE(2) pthread_barrierattr_t;
