/* A thread's life, its attributes, and each misuse that has an error. */
//@ clock = "both"
//@ config = "kernel.quantum_ms = 1"
#include "support/check.h"
#include "support/one_core.h"
#include "support/timing.h"

#include <limits.h>
#include <pepita.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <unistd.h>

static atomic_int go, count;
static _Thread_local int own = 7;
static _Thread_local char zeros[3];

static void *echo(void *argument)
{
    EQUAL(own++, 7);
    for (int i = 0; i < COUNT(zeros); i++)
        EQUAL(zeros[i]++, 0);
    count++;
    return argument;
}

static void *hold(void *argument)
{
    while (!go)
        usleep(1000);
    return argument;
}

static void *join(void *thread)
{
    return (void *)pthread_join(*(pthread_t *)thread, NULL);
}

static void *joined(pthread_t thread)
{
    void *result;
    OK(pthread_join(thread, &result));
    return result;
}

static void stale_and_taken_ids_are_errors(void)
{
    pthread_t first, second, joiner;
    OK(pthread_create(&first, NULL, echo, &first));
    assert(joined(first) == &first);
    go = 0;
    OK(pthread_create(&second, NULL, hold, NULL));
    assert(!pthread_equal(first, second));
    EQUAL(pthread_join(first, NULL), ESRCH);
    EQUAL(pthread_detach(first), ESRCH);
    EQUAL(pthread_cancel(first), ESRCH);
    EQUAL(pthread_join(0, NULL), ESRCH);
    EQUAL(pthread_join(-1, NULL), ESRCH);
    EQUAL(pthread_join(pthread_self(), NULL), EDEADLK);

    OK(pthread_create(&joiner, NULL, join, &second));
    usleep(50000);
    EQUAL(pthread_join(second, NULL), EINVAL);
    EQUAL(pthread_detach(second), EINVAL);
    go = 1;
    assert(!joined(joiner));
}

static void a_full_table_refuses_and_recovers(void)
{
    static pthread_t threads[128];
    int made = 0, error;
    go = 0;
    while (!(error = pthread_create(&threads[made], NULL, hold, NULL)))
        made++;
    EQUAL(error, EAGAIN);
    EQUAL(made, 127);
    go = 1;
    while (made--)
        joined(threads[made]);
}

static void *use_stack(void *size)
{
    volatile char room[(size_t)size];
    room[0] = 1;
    pthread_exit((void *)&room[0]);
}

static void stacks_are_as_asked_and_come_back(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    OK(pthread_attr_init(&attributes));
    EQUAL(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN - 1), EINVAL);
    OK(pthread_attr_setstacksize(&attributes, 2000 << 20));
    EQUAL(pthread_create(&thread, &attributes, echo, NULL), EAGAIN);

    /* Twice the RAM in all, and odd in size. */
    OK(pthread_attr_setstacksize(&attributes, (100 << 20) + 3));
    for (int round = 0; round < 20; round++) {
        OK(pthread_create(&thread, &attributes, use_stack, (void *)(99 << 20)));
        joined(thread);
    }

    static char given[5001];
    OK(pthread_attr_setstack(&attributes, given + 1, sizeof given - 1));
    OK(pthread_create(&thread, &attributes, use_stack, (void *)8));
    char *used = joined(thread);
    assert(used > given && used < given + sizeof given && (uintptr_t)used % 8 == 0);

    OK(pthread_attr_destroy(&attributes));
    EQUAL(pthread_create(&thread, &attributes, echo, NULL), EINVAL);
}

static void detached_threads_give_their_slots_back(void)
{
    pthread_attr_t detached;
    pthread_t thread;
    OK(pthread_attr_init(&detached));
    OK(pthread_attr_setdetachstate(&detached, PTHREAD_CREATE_DETACHED));
    count = 0;
    for (int round = 0; round < 600; round++) {
        OK(pthread_create(&thread, round % 3 ? NULL : &detached, echo, NULL));
        if (round % 3 == 1)
            OK(pthread_detach(thread));
        while (count <= round)
            sched_yield();
        if (round % 3 == 2)
            OK(pthread_detach(thread));
    }
    usleep(50000);
}

static void *report_policy(void *argument)
{
    int policy;
    struct sched_param parameters;
    OK(pthread_getschedparam(pthread_self(), &policy, &parameters));
    count = 100 * policy + parameters.sched_priority;
    return argument;
}

static void policies_decide_who_runs(void)
{
    pthread_attr_t urgent;
    pthread_t thread;
    OK(pthread_attr_init(&urgent));
    OK(pthread_attr_setinheritsched(&urgent, PTHREAD_EXPLICIT_SCHED));
    EQUAL(pthread_attr_setschedparam(&urgent, &(struct sched_param){ 32 }), EINVAL);
    OK(pthread_attr_setschedparam(&urgent, &(struct sched_param){ 1 }));
    EQUAL(pthread_create(&thread, &urgent, report_policy, NULL), EINVAL);
    OK(pthread_attr_setschedpolicy(&urgent, SCHED_RR));
    OK(pthread_create(&thread, &urgent, report_policy, NULL));
    EQUAL(count, 100 * SCHED_RR + 1);
    joined(thread);

    /* A FIFO thread keeps the CPU from its equal for many quanta; a round-robin one does not. */
    OK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){ 5 }));
    count = 0;
    OK(pthread_create(&thread, NULL, report_policy, NULL));
    for (long long start = now(CLOCK_MONOTONIC); now(CLOCK_MONOTONIC) < start + 5000000;)
        EQUAL(count, 0);
    OK(sched_setscheduler(0, SCHED_RR, &(struct sched_param){ 5 }));
    while (!count) { }
    EQUAL(count, 100 * SCHED_FIFO + 5);
    joined(thread);
    OK(pthread_setschedparam(pthread_self(), SCHED_OTHER, &(struct sched_param){ 0 }));
}

static void names_are_kept(void)
{
    char name[16];
    OK(pthread_getname_np(pthread_self(), name, sizeof name));
    OK(strcmp(name, "main"));
    OK(pthread_setname_np(pthread_self(), "fifteen letters"));
    EQUAL(pthread_setname_np(pthread_self(), "sixteen letters!"), ERANGE);
    OK(pthread_getname_np(pthread_self(), name, sizeof name));
    OK(strcmp(name, "fifteen letters"));
    EQUAL(pepita_thread_id(), 0);
}

static pthread_key_t key;

static void set_again(void *value)
{
    assert(!pthread_getspecific(key));
    count++;
    OK(pthread_setspecific(key, value));
}

static void *set_key(void *value)
{
    assert(!pthread_getspecific(key));
    return (void *)pthread_setspecific(key, value);
}

static void keys_are_destroyed_and_reused(void)
{
    pthread_t thread;
    OK(pthread_key_create(&key, set_again));
    assert(!set_key(&key));
    count = 0;
    OK(pthread_create(&thread, NULL, set_key, &key));
    assert(!joined(thread));
    EQUAL(count, PTHREAD_DESTRUCTOR_ITERATIONS);

    OK(pthread_key_delete(key));
    EQUAL(pthread_key_delete(key), EINVAL);
    EQUAL(pthread_setspecific(key, &key), EINVAL);
    for (int made = 0; made < PTHREAD_KEYS_MAX; made++) {
        OK(pthread_key_create(&key, NULL));
        assert(!set_key(&key));
    }
    EQUAL(pthread_key_create(&key, NULL), EAGAIN);
}

int main(void)
{
    stale_and_taken_ids_are_errors();
    stacks_are_as_asked_and_come_back();
    detached_threads_give_their_slots_back();
    a_full_table_refuses_and_recovers();
    names_are_kept();
    keys_are_destroyed_and_reused();
    stay_on_one_core();
    policies_decide_who_runs();
    EQUAL(own, 7);
    return 0;
}
