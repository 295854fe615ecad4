/* Signals reach the right thread at once, and leave what they interrupt unharmed. */
//@ clock = "both"
//@ config = "kernel.quantum_ms = 1"
#include "support/check.h"
#include "support/one_core.h"

#include <limits.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

static atomic_int calls, stop;
static _Atomic pthread_t ran_in;
static siginfo_t last;

static void record(int number, siginfo_t *info, void *context)
{
    (void)context;
    sigset_t blocked;
    OK(pthread_sigmask(SIG_BLOCK, NULL, &blocked));
    assert(sigismember(&blocked, number));
    /* Uses the floating-point registers and flags that a call may change. */
    char text[16];
    snprintf(text, sizeof text, "%g", calls / 3.0);
    __asm__ volatile("vmov.i8 q0, #1\n vmov.i8 q8, #2\n vmov.i8 q15, #3" ::: "q0", "q8", "q15");
    last = *info;
    ran_in = pthread_self();
    calls++;
}

static void handle(int number, int flags)
{
    struct sigaction action = { .sa_sigaction = record, .sa_flags = SA_SIGINFO | flags };
    OK(sigaction(number, &action, NULL));
    calls = stop = 0;
}

static sigset_t mask(int how, int number)
{
    sigset_t set;
    OK(sigemptyset(&set) || sigaddset(&set, number) || pthread_sigmask(how, &set, NULL));
    return set;
}

static void blocked_signals_merge_or_queue(void)
{
    handle(SIGUSR1, 0);
    sigset_t pending, set = mask(SIG_BLOCK, SIGUSR1);
    OK(raise(SIGUSR1) || raise(SIGUSR1) || sigpending(&pending));
    assert(pending == set && calls == 0);
    mask(SIG_UNBLOCK, SIGUSR1);
    EQUAL(calls, 1);

    set = mask(SIG_BLOCK, SIGRTMAX);
    for (int sent = 0; sent < SIGQUEUE_MAX; sent++)
        OK(sigqueue(getpid(), SIGRTMAX, (union sigval){ sent }));
    FAILS(sigqueue(getpid(), SIGRTMAX, (union sigval){ 0 }), EAGAIN);
    OK(kill(getpid(), SIGUSR1));
    EQUAL(calls, 2);
    for (int taken = 0; taken < SIGQUEUE_MAX; taken++) {
        EQUAL(sigwaitinfo(&set, &last), SIGRTMAX);
        assert(last.si_value.sival_int == taken && last.si_code == SI_QUEUE);
    }
    FAILS(sigtimedwait(&set, NULL, &(struct timespec){ 0, 1000 }), EAGAIN);

    /* Ignoring a signal discards it. */
    OK(raise(SIGRTMAX));
    signal(SIGRTMAX, SIG_IGN);
    OK(sigpending(&pending) || pending);
}

static double churn(void)
{
    double a = 1, b = 2, c = 3;
    for (int step = 0; step < 2000; step++)
        a += b / 7, b -= c / 9, c += a > b ? a / 5000 : -1;
    return a + b + c;
}

static void *compute(void *argument)
{
    for (double expected = churn(); !stop; free(malloc(24))) {
        assert(churn() == expected);
        __asm__ volatile("yield");
    }
    return argument;
}

static void a_busy_thread_is_diverted_unharmed(void)
{
    pthread_t thread;
    handle(SIGUSR1, 0);
    OK(pthread_setschedparam(pthread_self(), SCHED_OTHER, &(struct sched_param){ 0 }));
    OK(pthread_create(&thread, NULL, compute, NULL));
    OK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){ 1 }));
    for (int sent = 1; sent <= 500; sent++) {
        OK(pthread_kill(thread, SIGUSR1));
        while (calls < sent)
            OK(nanosleep(&(struct timespec){ 0, 20000 + 13 * sent }, NULL));
        assert(ran_in == thread && last.si_code == SI_TKILL);
    }
    stop = 1;
    OK(pthread_join(thread, NULL));
}

static void *sleep_and_join(void *other)
{
    FAILS(nanosleep(&(struct timespec){ 1000, 0 }, NULL), EINTR);
    FAILS(pause(), EINTR);
    OK(pthread_join(*(pthread_t *)other, NULL));
    EQUAL(calls, 3);
    return NULL;
}

static void *wait_for_signal(void *set)
{
    int number;
    OK(sigwait(set, &number));
    return (void *)number;
}

/* The threads have our priority and policy, so each yield lets them run until they block. */
static void waits_end_or_go_on(void)
{
    pthread_t waiter, sleeper;
    handle(SIGUSR1, SA_RESTART);
    sigset_t set = mask(SIG_BLOCK, SIGUSR2);
    OK(pthread_create(&waiter, NULL, wait_for_signal, &set));
    OK(pthread_create(&sleeper, NULL, sleep_and_join, &waiter));
    for (int sent = 1; sent <= 3; sent++) {
        sched_yield();
        OK(pthread_kill(sleeper, SIGCHLD));
        sched_yield();
        OK(pthread_kill(sleeper, SIGUSR1));
        sched_yield();
        EQUAL(calls, sent);
    }
    /* Every thread blocks it, and one waits for it. */
    OK(kill(getpid(), SIGUSR2));
    OK(pthread_join(sleeper, NULL));
}

static void *unblock(void *argument)
{
    mask(SIG_UNBLOCK, SIGUSR1);
    return argument;
}

static void a_signal_waits_for_a_thread_that_takes_it(void)
{
    pthread_t thread;
    sigset_t none = 0;
    handle(SIGUSR1, 0);
    mask(SIG_BLOCK, SIGUSR1);
    OK(kill(0, SIGUSR1));
    OK(pthread_create(&thread, NULL, unblock, NULL) || pthread_join(thread, NULL));
    assert(calls == 1 && ran_in == thread);

    OK(raise(SIGUSR1));
    FAILS(sigsuspend(&none), EINTR);
    OK(raise(SIGUSR1));
    EQUAL(calls, 2);
    mask(SIG_UNBLOCK, SIGUSR1);

    /* One that is sent before a thread first runs. */
    OK(pthread_create(&thread, NULL, unblock, NULL) || pthread_kill(thread, SIGUSR1));
    OK(pthread_join(thread, NULL));
    assert(calls == 4 && ran_in == thread);
}

static sigjmp_buf escape;

static void jump(int number)
{
    siglongjmp(escape, number);
}

static void *kick(void *thread)
{
    return (void *)pthread_kill((pthread_t)thread, SIGINT);
}

static void a_handler_may_jump_out_of_a_sleep(void)
{
    static pthread_t thread;
    signal(SIGINT, jump);
    for (volatile int round = 0; round < 3; round++) {
        if (!sigsetjmp(escape, 1)) {
            OK(pthread_create(&thread, NULL, kick, (void *)pthread_self()));
            sleep(1000);
            assert(!"the sleep returned");
        }
        OK(pthread_join(thread, NULL) || usleep(1000));
    }
}

static void misuse_is_refused(void)
{
    assert(signal(SIGKILL, jump) == SIG_ERR && errno == EINVAL);
    FAILS(raise(NSIG), EINVAL);
    FAILS(raise(SIGSTOP), ENOTSUP);
    FAILS(kill(getpid() + 1, 0), ESRCH);
    OK(kill(getpid(), 0));
    handle(SIGURG, SA_RESETHAND);
    OK(raise(SIGURG) || raise(SIGURG));
    EQUAL(calls, 1);
}

int main(void)
{
    blocked_signals_merge_or_queue();
    a_busy_thread_is_diverted_unharmed();
    stay_on_one_core();
    waits_end_or_go_on();
    a_signal_waits_for_a_thread_that_takes_it();
    a_handler_may_jump_out_of_a_sleep();
    misuse_is_refused();
    return 0;
}
