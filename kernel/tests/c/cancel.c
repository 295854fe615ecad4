/* Cancellation reaches a thread in each kind of wait, and only where it is allowed. */
//@ clock = "both"
//@ reject_workbench = ['in turns']
//@ cores = [4]
//@ config = "kernel.quantum_ms = 1"
#include "support/check.h"

#include <limits.h>
#include <mqueue.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <unistd.h>

enum { SLEEP, PAUSE, SIGWAIT, JOIN, POLL, SPIN, PRINT, DISABLED, WAYS };

static atomic_int started, asked;
static char trail[4];
static pthread_t sleeper;

static void note(void *mark)
{
    /* A cancellation point, which a thread on its way out passes. */
    OK(usleep(1));
    strcat(trail, mark);
}

static void *sleep_long(void *argument)
{
    sleep(1000);
    return argument;
}

/* No call to the kernel. Without it, QEMU may never give the next core a turn. */
static inline void hint(void)
{
    __asm__ volatile("yield");
}

static void *victim(void *way)
{
    sigset_t none = 0;
    int number;
    pthread_cleanup_push(note, "o");
    pthread_cleanup_push(note, "i");
    if ((intptr_t)way == SPIN || (intptr_t)way == PRINT)
        OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    if ((intptr_t)way == DISABLED)
        OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    started = 1;
    switch ((intptr_t)way) {
    case SLEEP: sleep(1000); break;
    case PAUSE: pause(); break;
    case SIGWAIT: sigwait(&none, &number); break;
    case JOIN: pthread_join(sleeper, NULL); break;
    case POLL: for (;; hint()) pthread_testcancel();
    case SPIN: for (;;) hint();
    case PRINT: for (;; hint()) printf("%300s\r", "");
    case DISABLED:
        while (!asked)
            OK(usleep(100));
        OK(usleep(100));
        OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
        strcat(trail, "e");
        pthread_testcancel();
    }
    pthread_cleanup_pop(0);
    pthread_cleanup_pop(0);
    return NULL;
}

static void cancel_and_join(pthread_t thread)
{
    void *result;
    OK(pthread_cancel(thread));
    asked = 1;
    OK(pthread_join(thread, &result));
    assert(result == PTHREAD_CANCELED);
}

static sem_t permits;
static mqd_t queue;

static void call(intptr_t which)
{
    char byte;
    OK(which == 0 ? sem_wait(&permits)
       : which == 1 ? mq_send(queue, "", 0, 0)
                    : mq_receive(queue, &byte, 1, NULL));
}

static void *call_twice(void *which)
{
    OK(pthread_cancel(pthread_self()));
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    call((intptr_t)which);
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
    call((intptr_t)which);
    return NULL;
}

/* Only the first call of each thread takes effect, though the second need not wait either. */
static void cancel_without_a_wait(unsigned count)
{
    struct mq_attr state = { .mq_maxmsg = 4, .mq_msgsize = 1 };
    queue = mq_open("/q", O_RDWR | O_CREAT, 0600, &state);
    OK(mq_send(queue, "", 0, 0));
    OK(sem_init(&permits, 0, count));
    for (intptr_t which = 0; which < 3; which++) {
        pthread_t thread;
        void *result;
        int left;
        OK(pthread_create(&thread, NULL, call_twice, (void *)which));
        OK(pthread_join(thread, &result));
        assert(result == PTHREAD_CANCELED);
        OK(sem_getvalue(&permits, &left) | mq_getattr(queue, &state));
        EQUAL(left, count - 1);
        EQUAL(state.mq_curmsgs, which == 1 ? 2 : 1);
    }
    OK(mq_close(queue) | mq_unlink("/q"));
}

int main(void)
{
    cancel_without_a_wait(2);
    cancel_without_a_wait(SEM_VALUE_MAX);
    OK(pthread_create(&sleeper, NULL, sleep_long, NULL));
    for (int round = 0; round < 3 * WAYS; round++) {
        pthread_t thread;
        int way = round % WAYS, moment = round / WAYS;
        trail[0] = started = asked = 0;
        OK(pthread_create(&thread, NULL, victim, (void *)way));
        /* Before it runs, as it starts, and once it has settled. */
        while (!started && (moment > 0 || way == SPIN || way == PRINT))
            sched_yield();
        if (moment == 2)
            OK(usleep(2000));
        cancel_and_join(thread);
        OK(strcmp(trail, way == DISABLED ? "eio" : "io"));
    }
    /* Its cancelled joiners left it joinable, and no cancelled printer kept the console. */
    cancel_and_join(sleeper);
    puts("done");
    EQUAL(pthread_setcancelstate(2, NULL), EINVAL);
    return 0;
}
