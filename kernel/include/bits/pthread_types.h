/* Each object holds the kernel's own, so none needs a table or the heap. Zeros are a valid start. */
#pragma once

#define __PEPITA_OPAQUE(words)                                                                    \
    struct __attribute__((__aligned__(8))) {                                                      \
        unsigned long __words[words];                                                             \
    }

typedef unsigned long pthread_t;
typedef unsigned int pthread_key_t;
typedef __PEPITA_OPAQUE(12) pthread_attr_t;
