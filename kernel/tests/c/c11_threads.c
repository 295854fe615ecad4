/* <threads.h>. */
//@ board = ["orangepi-pc", "raspi2b"]
#include "support/check.h"

#include <threads.h>

static mtx_t mutex;
static cnd_t changed;
static tss_t key;
static int ready, onces, destroyed;

static void once(void) { onces++; }
static void destroy(void *value) { destroyed += *(int *)value; }

static int work(void *argument)
{
    static once_flag flag = ONCE_FLAG_INIT;
    call_once(&flag, once);
    call_once(&flag, once);
    EQUAL(mtx_trylock(&mutex), thrd_busy);
    EQUAL(mtx_timedlock(&mutex, &(struct timespec){ 0 }), thrd_timedout);
    OK(tss_set(key, argument));
    OK(mtx_lock(&mutex));
    ready = 1;
    OK(cnd_signal(&changed));
    OK(mtx_unlock(&mutex));
    return -7;
}

int main(void)
{
    thrd_t thread;
    int result, five = 5;
    OK(mtx_init(&mutex, mtx_timed | mtx_recursive));
    OK(cnd_init(&changed));
    OK(tss_create(&key, destroy));
    OK(mtx_lock(&mutex));
    OK(mtx_trylock(&mutex));
    OK(mtx_unlock(&mutex));
    OK(thrd_create(&thread, work, &five));
    OK(thrd_sleep(&(struct timespec){ .tv_nsec = 1000000 }, NULL));
    while (!ready)
        OK(cnd_wait(&changed, &mutex));
    OK(thrd_join(thread, &result));
    EQUAL(result, -7);
    EQUAL(onces, 1);
    EQUAL(destroyed, 5);
    return 0;
}
