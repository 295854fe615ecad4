/* Clocks count what they should, and sleeps are never short, whatever is done to the calendar. */
//@ clock = "both"
#include "support/timing.h"

#include <pepita.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <sys/resource.h>
#include <sys/times.h>
#include <unistd.h>

static void readings_and_refusals(void)
{
    struct timespec spec;
    BETWEEN(time(NULL), 1767225600, 2019686400);
    /* The real clock brings the host's date, and the deterministic one none. */
    EQUAL(pepita_date_is_set(), time(NULL) > 1767225600 + 60);
    OK(clock_settime(CLOCK_REALTIME, &(struct timespec){ 5000000000, 0 }));
    EQUAL(pepita_date_is_set(), 1);
    BETWEEN(time(NULL), 5000000000, 5000000060);
    EQUAL(timespec_get(&spec, TIME_UTC), TIME_UTC);
    BETWEEN(spec.tv_sec, 5000000000, 5000000060);
    BETWEEN(now(CLOCK_BOOTTIME), 1, 60 * SECOND);
    OK(clock_getres(CLOCK_MONOTONIC, &spec));
    BETWEEN(nanos(spec), 1, 100);
    FAILS(clock_gettime(99999, &spec), EINVAL);
    FAILS(clock_getres(-1, &spec), EINVAL);
    FAILS(clock_settime(CLOCK_MONOTONIC, &spec), EINVAL);
    FAILS(clock_settime(CLOCK_REALTIME, &(struct timespec){ INT64_MAX, 0 }), EINVAL);
    FAILS(nanosleep(&(struct timespec){ 0, SECOND }, NULL), EINVAL);
    EQUAL(clock_nanosleep(CLOCK_THREAD_CPUTIME_ID, 0, &spec, NULL), EINVAL);
}

static void never_early(clockid_t clock)
{
    for (long long length = 0; length < 5 * MS; length = length * 7 + 1) {
        long long due = now(clock) + length;
        OK(clock_nanosleep(clock, TIMER_ABSTIME, &SPEC(due), NULL));
        BETWEEN(now(clock) - due, 0, 5 * SECOND);
        due = now(clock) + length;
        OK(clock_nanosleep(clock, 0, &SPEC(length), NULL));
        BETWEEN(now(clock) - due, 0, 5 * SECOND);
    }
}

static struct timespec until;
static _Atomic int outcome;

static void *sleeper(void *flags)
{
    outcome = clock_nanosleep(CLOCK_REALTIME, (intptr_t)flags, &until, &until);
    return NULL;
}

static pthread_t start_sleeper(intptr_t flags, struct timespec time)
{
    pthread_t thread;
    outcome = -1;
    until = time;
    OK(pthread_create(&thread, NULL, sleeper, (void *)flags));
    OK(usleep(1000));
    return thread;
}

static void nothing(int number) { (void)number; }

static void interrupt_sleeper(pthread_t thread)
{
    OK(usleep(5000));
    EQUAL(outcome, -1);
    OK(pthread_kill(thread, SIGUSR1));
    OK(pthread_join(thread, NULL));
    EQUAL(outcome, EINTR);
}

static void setting_the_calendar(void)
{
    signal(SIGUSR1, nothing);
    long long due = now(CLOCK_REALTIME) + HOUR, start = now(CLOCK_MONOTONIC);
    pthread_t thread = start_sleeper(TIMER_ABSTIME, SPEC(due));
    shift_calendar(HOUR);
    OK(pthread_join(thread, NULL));
    OK(outcome);
    BETWEEN(now(CLOCK_MONOTONIC) - start, 0, 30 * SECOND);

    due = now(CLOCK_REALTIME) + 500 * MS;
    thread = start_sleeper(TIMER_ABSTIME, SPEC(due));
    shift_calendar(-HOUR);
    OK(usleep(600000));
    interrupt_sleeper(thread);

    thread = start_sleeper(0, SPEC(HOUR));
    shift_calendar(2 * HOUR);
    interrupt_sleeper(thread);
    BETWEEN(nanos(until), HOUR - 30 * SECOND, HOUR - 5 * MS);

    interrupt_sleeper(start_sleeper(TIMER_ABSTIME, (struct timespec){ INT64_MAX, 0 }));
    interrupt_sleeper(start_sleeper(0, (struct timespec){ INT64_MAX, 0 }));
}

static void *worker(void *argument)
{
    compute_for(10 * MS);
    return argument;
}

static void cpu_time(void)
{
    clockid_t its;
    clock_t before = clock();
    long long own = now(CLOCK_THREAD_CPUTIME_ID), start = now(CLOCK_MONOTONIC);
    OK(usleep(400000));
    /* Each takes the slot of the one before. */
    for (int round = 0; round < 3; round++) {
        pthread_t thread;
        long long created = now(CLOCK_MONOTONIC);
        OK(pthread_create(&thread, NULL, worker, NULL));
        OK(pthread_getcpuclockid(thread, &its));
        while (now(its) < 10 * MS)
            OK(usleep(1000));
        long long used = now(its);
        BETWEEN(used, 10 * MS, now(CLOCK_MONOTONIC) - created);
        OK(pthread_join(thread, NULL));
        FAILS(clock_gettime(its, &until), EINVAL);
    }
    own = now(CLOCK_THREAD_CPUTIME_ID) - own;
    long long all = (clock() - before) * (SECOND / CLOCKS_PER_SEC);
    BETWEEN(all, own + 29 * MS, now(CLOCK_MONOTONIC) - start - 200 * MS);

    struct rusage usage;
    struct tms ticks;
    OK(getrusage(RUSAGE_SELF, &usage));
    times(&ticks);
    long long most = now(CLOCK_PROCESS_CPUTIME_ID);
    BETWEEN(usage.ru_utime.tv_sec * SECOND + usage.ru_utime.tv_usec * 1000LL, all, most);
    BETWEEN(ticks.tms_utime, 3, most * CLK_TCK / SECOND);
}

int main(void)
{
    readings_and_refusals();
    never_early(CLOCK_REALTIME);
    never_early(CLOCK_MONOTONIC);
    setting_the_calendar();
    cpu_time();
    return 0;
}
