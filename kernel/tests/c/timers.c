/* Timers fire when they should, lose no expiry, and leave time for the program. */
//@ clock = "both"
#include "support/timing.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>
#include <unistd.h>

static sigset_t awaited;
static atomic_int calls, release;

static timer_t create(clockid_t clock, int kind, int number, int value)
{
    timer_t timer;
    struct sigevent event = { .sigev_notify = kind, .sigev_signo = number };
    event.sigev_value.sival_int = value;
    OK(timer_create(clock, &event, &timer));
    return timer;
}

static void start(timer_t timer, int flags, long long value, long long period)
{
    OK(timer_settime(timer, flags, &(struct itimerspec){ SPEC(period), SPEC(value) }, NULL));
}

static long long left(timer_t timer)
{
    struct itimerspec setting;
    OK(timer_gettime(timer, &setting));
    return nanos(setting.it_value);
}

/* The value of the next timer's signal, or -1. */
static int next_within(long long timeout)
{
    siginfo_t info;
    if (sigtimedwait(&awaited, &info, &SPEC(timeout)) < 0)
        return -1;
    EQUAL(info.si_code, SI_TIMER);
    return info.si_value.sival_int;
}

static void once_and_misuse(void)
{
    timer_t timer;
    OK(timer_create(CLOCK_MONOTONIC, NULL, &timer));
    long long due = now(CLOCK_MONOTONIC) + 3 * MS;
    start(timer, 0, 3 * MS, 0);
    EQUAL(next_within(5 * SECOND), timer);
    BETWEEN(now(CLOCK_MONOTONIC) - due, 0, 5 * SECOND);
    EQUAL(left(timer), 0);
    OK(timer_settime(timer, 0, &(struct itimerspec){ .it_value.tv_sec = 1LL << 62 }, NULL));
    EQUAL(next_within(5 * MS), -1);
    FAILS(timer_settime(timer, 0, &(struct itimerspec){ .it_value.tv_nsec = -1 }, NULL), EINVAL);
    OK(timer_delete(timer));
    FAILS(timer_delete(timer), EINVAL);
    FAILS(timer_create(99, NULL, &timer), EINVAL);
    FAILS(timer_create(CLOCK_REALTIME, &(struct sigevent){ .sigev_signo = 99 }, &timer), EINVAL);

    timer = create(CLOCK_REALTIME, SIGEV_NONE, 0, 0);
    start(timer, 0, 1, HOUR);
    OK(usleep(1000));
    BETWEEN(left(timer), HOUR - 5 * SECOND, HOUR - MS + 1);
    OK(timer_delete(timer));
}

/* More than can be pending at once, and all with one ordinary signal. */
static void many(void)
{
    static timer_t timers[300];
    static char seen[COUNT(timers)];
    for (int i = 0; i < COUNT(timers); i++)
        start(timers[i] = create(CLOCK_MONOTONIC, SIGEV_SIGNAL, SIGALRM, i), 0, MS, 0);
    OK(usleep(5000));
    for (int i = 0; i < COUNT(timers); i++) {
        int value = next_within(5 * SECOND);
        assert(value >= 0 && !seen[value]++);
    }
    for (int i = 0; i < COUNT(timers); i++)
        OK(timer_delete(timers[i]));
}

static void overruns(void)
{
    timer_t timer = create(CLOCK_MONOTONIC, SIGEV_SIGNAL, SIGALRM, 1);
    long long began = now(CLOCK_MONOTONIC);
    start(timer, TIMER_ABSTIME, began + MS, MS);
    OK(usleep(20500));
    start(timer, 0, 0, 0);
    EQUAL(timer_getoverrun(timer), 0);
    EQUAL(next_within(0), 1);
    EQUAL(next_within(0), -1);
    BETWEEN(timer_getoverrun(timer), 19, (now(CLOCK_MONOTONIC) - began) / MS - 1);
    OK(timer_delete(timer));
}

static void setting_the_calendar(void)
{
    timer_t absolute = create(CLOCK_REALTIME, SIGEV_SIGNAL, SIGALRM, 1);
    timer_t relative = create(CLOCK_REALTIME, SIGEV_SIGNAL, SIGALRM, 2);
    start(absolute, TIMER_ABSTIME, now(CLOCK_REALTIME) + HOUR, 0);
    start(relative, 0, HOUR, 0);
    shift_calendar(-HOUR);
    BETWEEN(left(absolute), 2 * HOUR - 5 * SECOND, 2 * HOUR);
    shift_calendar(3 * HOUR);
    EQUAL(next_within(5 * SECOND), 1);
    EQUAL(next_within(5 * MS), -1);
    OK(timer_delete(absolute));
    OK(timer_delete(relative));
}

static void cpu_time(clockid_t clock)
{
    timer_t timer = create(clock, SIGEV_SIGNAL, SIGALRM, 3);
    start(timer, 0, 100 * MS, 0);
    long long due = now(clock) + 90 * MS;
    if (next_within(150 * MS) == 3) { /* a busy host stretches what we use */
        assert(now(clock) >= due);
    } else {
        compute_for(100 * MS);
        EQUAL(next_within(5 * SECOND), 3);
    }
    OK(timer_delete(timer));
}

static void linger(union sigval value)
{
    calls += value.sival_int;
    while (!release)
        usleep(1000);
}

static void in_threads(void)
{
    timer_t timer;
    struct sigevent event = { .sigev_notify = SIGEV_THREAD, .sigev_notify_function = linger };
    event.sigev_value.sival_int = 1;
    OK(timer_create(CLOCK_MONOTONIC, &event, &timer));
    start(timer, 0, 1, 1);
    while (calls < 4)
        OK(usleep(1000));
    OK(usleep(5000));
    EQUAL(calls, 4);
    release = 1;
    /* More than there are slots. */
    while (calls < 200)
        OK(usleep(1000));
    assert(timer_getoverrun(timer) > 0);
    OK(timer_delete(timer));
    OK(usleep(20000));
}

static void count(int number) { calls += number == SIGALRM || number == SIGVTALRM; }

static void alarms(void)
{
    signal(SIGALRM, count);
    signal(SIGVTALRM, count);
    OK(pthread_sigmask(SIG_UNBLOCK, &awaited, NULL));
    EQUAL(alarm(1000), 0);
    BETWEEN(alarm(0), 995, 1000);
    calls = 0;
    ualarm(2000, 2000);
    while (calls < 3)
        FAILS(pause(), EINTR);

    struct itimerval fastest = { { 0, 1 }, { 0, 1 } }, before;
    OK(setitimer(ITIMER_REAL, &fastest, &before));
    EQUAL(before.it_interval.tv_usec, 2000);
    for (volatile int work = 0; work < 300000 || calls < 10; work++) { }
    OK(setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL));
    OK(getitimer(ITIMER_REAL, &before));
    EQUAL(before.it_value.tv_usec, 0);
    FAILS(setitimer(3, &fastest, NULL), EINVAL);

    calls = 0;
    OK(setitimer(ITIMER_VIRTUAL, &(struct itimerval){ .it_value.tv_usec = 2000 }, NULL));
    while (!calls) { }
}

int main(void)
{
    sigaddset(&awaited, SIGALRM);
    OK(pthread_sigmask(SIG_BLOCK, &awaited, NULL));
    once_and_misuse();
    many();
    overruns();
    setting_the_calendar();
    cpu_time(CLOCK_THREAD_CPUTIME_ID);
    cpu_time(CLOCK_PROCESS_CPUTIME_ID);
    in_threads();
    alarms();
    return 0;
}
