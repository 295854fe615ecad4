/* Has threads take turns in the parts of the library that count references without atomics.
 *
 * The files in this folder are linked only if they are called, since they bring much with them.
 */
#pragma once

#include "../glue.h"

/* One for streams and locales, since each calls the other. */
inline struct __lock counts_lock;

/* `name` takes up to three words, with `this`, and returns up to one. */
#define IN_TURN(name)                                                                             \
    extern "C" void *__real_##name(void *, void *, void *);                                       \
    extern "C" void *__wrap_##name(void *first, void *second, void *third)                        \
    {                                                                                             \
        Turn turn(counts_lock);                                                                   \
        return __real_##name(first, second, third);                                               \
    }
