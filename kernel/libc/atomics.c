/* What GCC calls for an _Atomic object of a size that the processor has no instruction for. */
#include "runtime.h"

#include <fenv.h>
#include <stdint.h>
#include <string.h>

/* The names are GCC's built-ins, so C cannot define them directly. */
#define NAMED(name) __asm__(#name) REPLACEMENT

struct access {
    size_t size;
    unsigned char *object, *old;
    const unsigned char *new;
    /* `new` is stored only if the object equals `old`. */
    bool compares;
};

static bool perform(void *argument)
{
    struct access *access = argument;
    bool matches = !access->compares || memcmp(access->object, access->old, access->size) == 0;
    for (size_t i = 0; i < access->size; i++) {
        /* Byte by byte, since `old` and `new` may be the same. */
        unsigned char before = access->object[i];
        if (access->new && matches)
            access->object[i] = access->new[i];
        if (access->old)
            access->old[i] = before;
    }
    return matches;
}

/* Each also gets a memory order, and gives the strictest. */
void __pepita_load(size_t, void *, void *) NAMED(__atomic_load);
void __pepita_store(size_t, void *, void *) NAMED(__atomic_store);
void __pepita_exchange(size_t, void *, void *, void *) NAMED(__atomic_exchange);
bool __pepita_compare_exchange(size_t, void *, void *, void *) NAMED(__atomic_compare_exchange);
bool __pepita_is_lock_free(size_t, void *) NAMED(__atomic_is_lock_free);
void __pepita_raise(int) NAMED(__atomic_feraiseexcept);

void __pepita_load(size_t size, void *object, void *old)
{
    __pepita_atomically(perform, &(struct access){ size, object, old, NULL, false });
}

void __pepita_store(size_t size, void *object, void *new)
{
    __pepita_atomically(perform, &(struct access){ size, object, NULL, new, false });
}

void __pepita_exchange(size_t size, void *object, void *new, void *old)
{
    __pepita_atomically(perform, &(struct access){ size, object, old, new, false });
}

bool __pepita_compare_exchange(size_t size, void *object, void *expected, void *new)
{
    return __pepita_atomically(perform, &(struct access){ size, object, expected, new, true });
}

bool __pepita_is_lock_free(size_t size, void *object)
{
    return (size == 1 || size == 2 || size == 4 || size == 8) && (uintptr_t)object % size == 0;
}

/* Ends `+=` and its like on an atomic float or double. */
void __pepita_raise(int exceptions)
{
    __builtin_arm_set_fpscr(__builtin_arm_get_fpscr() | (exceptions & FE_ALL_EXCEPT));
}
