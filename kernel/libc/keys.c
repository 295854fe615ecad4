/* Thread-specific data. The keys are the application's, so they are kept here. */
#include "runtime.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>

static struct key {
    /* Odd while the key is in use. A value that was set under another count is stale. */
    atomic_uint uses;
    void (*_Atomic destructor)(void *);
} keys[PTHREAD_KEYS_MAX];

/* The thread's values, up to the highest key that it has set. */
static _Thread_local struct value {
    unsigned uses;
    void *pointer;
} *values;
static _Thread_local size_t value_count;

static bool in_use(unsigned uses)
{
    return uses % 2 == 1;
}

static void run_destructors(void)
{
    bool any_ran = true;
    for (int round = 0; any_ran && round < PTHREAD_DESTRUCTOR_ITERATIONS; round++) {
        any_ran = false;
        for (pthread_key_t key = 0; key < value_count; key++) {
            /* In this order: a key that is replaced in between has no value. */
            void (*destructor)(void *) = keys[key].destructor;
            void *pointer = pthread_getspecific(key);
            if (pointer && destructor) {
                values[key].pointer = NULL;
                destructor(pointer);
                any_ran = true;
            }
        }
    }
    free(values);
    values = NULL;
    value_count = 0;
}

REPLACEMENT int pthread_key_create(pthread_key_t *result, void (*destructor)(void *))
{
    __pepita_at_thread_exit(run_destructors);
    for (pthread_key_t key = 0; key < PTHREAD_KEYS_MAX; key++) {
        unsigned uses = keys[key].uses;
        if (!in_use(uses) && atomic_compare_exchange_strong(&keys[key].uses, &uses, uses + 1)) {
            keys[key].destructor = destructor;
            *result = key;
            return 0;
        }
    }
    return EAGAIN;
}

REPLACEMENT int pthread_key_delete(pthread_key_t key)
{
    unsigned uses = key < PTHREAD_KEYS_MAX ? keys[key].uses : 0;
    bool deleted = in_use(uses) && atomic_compare_exchange_strong(&keys[key].uses, &uses, uses + 1);
    return deleted ? 0 : EINVAL;
}

REPLACEMENT void *pthread_getspecific(pthread_key_t key)
{
    return key < value_count && values[key].uses == keys[key].uses ? values[key].pointer : NULL;
}

REPLACEMENT int pthread_setspecific(pthread_key_t key, const void *pointer)
{
    unsigned uses = key < PTHREAD_KEYS_MAX ? keys[key].uses : 0;
    if (!in_use(uses))
        return EINVAL;
    if (key >= value_count) {
        struct value *more = realloc(values, (key + 1) * sizeof *more);
        if (!more)
            return ENOMEM;
        memset(more + value_count, 0, (key + 1 - value_count) * sizeof *more);
        values = more;
        value_count = key + 1;
    }
    values[key] = (struct value){ uses, (void *)pointer };
    return 0;
}
