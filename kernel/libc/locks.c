/* The locks that picolibc asks for: around the environment, the time zone and the like. */
#include "runtime.h"

#include <sys/lock.h>

struct __lock __lock___libc_recursive_mutex;

/* With no memory for a lock of its own, an object shares the library's. */
void __retarget_lock_init(_LOCK_T *lock)
{
    *lock = calloc(1, sizeof **lock);
    if (!*lock)
        *lock = &__lock___libc_recursive_mutex;
}

void __retarget_lock_close(_LOCK_T lock)
{
    if (lock != &__lock___libc_recursive_mutex)
        free(lock);
}

void __retarget_lock_acquire(_LOCK_T lock)
{
    __pepita_lock_enter(lock);
}

void __retarget_lock_release(_LOCK_T lock)
{
    __pepita_lock_leave(lock);
}

#define SAME_AS(name) __attribute__((alias(#name)))

void __retarget_lock_init_recursive(_LOCK_T *) SAME_AS(__retarget_lock_init);
void __retarget_lock_close_recursive(_LOCK_T) SAME_AS(__retarget_lock_close);
void __retarget_lock_acquire_recursive(_LOCK_T) SAME_AS(__retarget_lock_acquire);
void __retarget_lock_release_recursive(_LOCK_T) SAME_AS(__retarget_lock_release);
