/* <threads.h>, over <pthread.h>. */
#include "runtime.h"

#include <errno.h>
#include <threads.h>

static int outcome(int error)
{
    return error == 0           ? thrd_success
           : error == EBUSY     ? thrd_busy
           : error == ENOMEM    ? thrd_nomem
           : error == ETIMEDOUT ? thrd_timedout
                                : thrd_error;
}

REPLACEMENT int thrd_create(thrd_t *thread, thrd_start_t start, void *argument)
{
    /* An int and a pointer are returned in the same register. */
    return outcome(pthread_create(thread, NULL, (void *(*)(void *))(void *)start, argument));
}

REPLACEMENT int thrd_join(thrd_t thread, int *result)
{
    void *value;
    int error = pthread_join(thread, &value);
    if (!error && result)
        *result = (int)value;
    return outcome(error);
}

REPLACEMENT int thrd_sleep(const struct timespec *length, struct timespec *left)
{
    return nanosleep(length, left) == 0 ? 0 : errno == EINTR ? -1 : -2;
}

REPLACEMENT thrd_t thrd_current(void) { return pthread_self(); }
REPLACEMENT int thrd_detach(thrd_t thread) { return outcome(pthread_detach(thread)); }
REPLACEMENT int thrd_equal(thrd_t a, thrd_t b) { return pthread_equal(a, b); }
REPLACEMENT void thrd_exit(int result) { pthread_exit((void *)result); }
REPLACEMENT void thrd_yield(void) { sched_yield(); }

REPLACEMENT int mtx_init(mtx_t *mutex, int type)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    if (type & mtx_recursive)
        pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    return outcome(pthread_mutex_init(mutex, &attributes));
}

REPLACEMENT int mtx_timedlock(mtx_t *mutex, const struct timespec *deadline)
{
    return outcome(pthread_mutex_timedlock(mutex, deadline));
}

REPLACEMENT void mtx_destroy(mtx_t *mutex) { pthread_mutex_destroy(mutex); }
REPLACEMENT int mtx_lock(mtx_t *mutex) { return outcome(pthread_mutex_lock(mutex)); }
REPLACEMENT int mtx_trylock(mtx_t *mutex) { return outcome(pthread_mutex_trylock(mutex)); }
REPLACEMENT int mtx_unlock(mtx_t *mutex) { return outcome(pthread_mutex_unlock(mutex)); }

REPLACEMENT int cnd_timedwait(cnd_t *it, mtx_t *mutex, const struct timespec *deadline)
{
    return outcome(pthread_cond_timedwait(it, mutex, deadline));
}

REPLACEMENT int cnd_init(cnd_t *it) { return outcome(pthread_cond_init(it, NULL)); }
REPLACEMENT void cnd_destroy(cnd_t *it) { pthread_cond_destroy(it); }
REPLACEMENT int cnd_broadcast(cnd_t *it) { return outcome(pthread_cond_broadcast(it)); }
REPLACEMENT int cnd_signal(cnd_t *it) { return outcome(pthread_cond_signal(it)); }
REPLACEMENT int cnd_wait(cnd_t *it, mtx_t *mutex) { return outcome(pthread_cond_wait(it, mutex)); }

REPLACEMENT int tss_create(tss_t *key, tss_dtor_t end) { return outcome(pthread_key_create(key, end)); }
REPLACEMENT void tss_delete(tss_t key) { pthread_key_delete(key); }
REPLACEMENT void *tss_get(tss_t key) { return pthread_getspecific(key); }
REPLACEMENT int tss_set(tss_t key, void *value) { return outcome(pthread_setspecific(key, value)); }

REPLACEMENT void call_once(once_flag *flag, void (*function)(void)) { pthread_once(flag, function); }
