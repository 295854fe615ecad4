/* Clocks, sleeps and timers, in both widths. */
//@ cores = [4]
#include "support/expect.h"

#include <stdint.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timex.h>

#define SECOND (1000 * MS)
#define HOUR (3600 * SECOND)
#define NOW nanos_on(CLOCK_MONOTONIC)

struct wide { int64_t seconds; int32_t nanos, padding; };
struct narrow { int32_t seconds, nanos; };

static volatile int calls;

static void count(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info, (void)context;
    calls++;
}

static void set_date(long long nanos)
{
    struct wide time = { nanos / SECOND, (int32_t)(nanos % SECOND), -1 };
    EXPECT(syscall(SYS_clock_settime64, CLOCK_REALTIME, &time), 0);
}

static void clocks(void)
{
    struct wide wide;
    struct narrow narrow, micros;
    EXPECT(syscall(SYS_clock_gettime, CLOCK_REALTIME, &narrow), 0);
    EXPECT(syscall(SYS_gettimeofday, &micros, NULL), 0);
    EXPECT(syscall(SYS_clock_gettime64, CLOCK_REALTIME, &wide), 0);
    long long last = wide.seconds * SECOND + wide.nanos;
    BETWEEN(last - (narrow.seconds * SECOND + narrow.nanos), 1, MS);
    BETWEEN(last - (micros.seconds * SECOND + micros.nanos * 1000LL), 1, MS);
    EXPECT(syscall(SYS_clock_getres, CLOCK_MONOTONIC, &narrow), 0);
    BETWEEN(narrow.seconds * SECOND + narrow.nanos, 1, 100);
    FAILS(syscall(SYS_clock_gettime, 99, &narrow), EINVAL);
    FAILS(syscall(SYS_clock_gettime64, CLOCK_MONOTONIC, 8), EFAULT);
    FAILS(syscall(SYS_clock_settime, CLOCK_MONOTONIC, &narrow), EINVAL);
    FAILS(syscall(SYS_clock_settime, CLOCK_REALTIME, &(struct narrow){ 5, SECOND }), EINVAL);

    /* Past 2038, and across the turn of a second. */
    set_date(5000000000 * SECOND - MS / 2);
    for (long long before = 0, start = NOW; NOW < start + MS; before = last) {
        syscall(SYS_clock_gettime64, CLOCK_REALTIME, &wide);
        BETWEEN(wide.nanos, 0, SECOND - 1);
        BETWEEN(last = wide.seconds * SECOND + wide.nanos, before, 5000000001 * SECOND);
    }
    EXPECT(wide.seconds, 5000000000);
    EXPECT(syscall(SYS_settimeofday, &(struct narrow){ 1900000000, 5 }, NULL), 0);
    BETWEEN(nanos_on(CLOCK_REALTIME) - 1900000000 * SECOND, 5000, 50 * MS);
}

static void the_date_is_stepped_but_not_slewed(void)
{
    set_date(1900000000 * SECOND);
    /* glibc makes the wide call. */
    struct timex state = { .modes = ADJ_SETOFFSET | ADJ_NANO, .time = { -100, 500 * MS } };
    EXPECT(adjtimex(&state), TIME_ERROR);
    BETWEEN(nanos_on(CLOCK_REALTIME) - 1899999900 * SECOND, 500 * MS, 550 * MS);
    BETWEEN((state.time.tv_sec - 1899999900) * 1000000 + state.time.tv_usec, 500000, 550000);
    EXPECT(state.status == STA_UNSYNC && state.tick == 10000 && state.maxerror == 16000000, 1);
    int32_t narrow[33] = { [31] = 7, [32] = 7 };
    EXPECT(syscall(SYS_adjtimex, narrow), TIME_ERROR);
    EXPECT(narrow[9] == 1899999900 && narrow[11] == 10000 && narrow[31] == 0 && narrow[32] == 7, 1);
    struct timeval left = { 1, 1 };
    EXPECT(adjtime(NULL, &left) == 0 && left.tv_sec == 0 && left.tv_usec == 0, 1);
    FAILS(adjtime(&(struct timeval){ 1, 0 }, NULL), EOPNOTSUPP);
    FAILS(adjtimex(&(struct timex){ .modes = ADJ_SETOFFSET, .time = { 0, 1000000 } }), EINVAL);
    FAILS(clock_adjtime(CLOCK_MONOTONIC, &(struct timex){ 0 }), EOPNOTSUPP);
}

static void cpu_clocks(void)
{
    clockid_t of_child;
    long long process = nanos_on(CLOCK_PROCESS_CPUTIME_ID), thread = nanos_on(CLOCK_THREAD_CPUTIME_ID);
    pid_t child = CHILD(for (;;) spin_briefly());
    EXPECT(clock_getcpuclockid(child, &of_child), 0);
    EXPECT(clock_nanosleep(of_child, TIMER_ABSTIME, &(struct timespec){ 0, 10 * MS }, NULL), 0);
    BETWEEN(nanos_on(of_child), 10 * MS, 15 * MS);
    BETWEEN(nanos_on(CLOCK_PROCESS_CPUTIME_ID) - process, 1, 5 * MS);
    BETWEEN(nanos_on(CLOCK_THREAD_CPUTIME_ID) - thread, 1, 5 * MS);
    kill(child, SIGKILL), reap(child);
    FAILS(clock_gettime(of_child, &(struct timespec){ 0 }), EINVAL);
}

static void sleeps(void)
{
    struct wide left;
    long long start = NOW;
    EXPECT(syscall(SYS_nanosleep, &(struct narrow){ 0, 3 * MS }, NULL), 0);
    BETWEEN(NOW - start, 3 * MS, 4 * MS);
    struct timespec end = timespec_of(start + 10 * MS);
    EXPECT(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL), 0);
    BETWEEN(NOW - start, 10 * MS, 11 * MS);
    FAILS(syscall(SYS_nanosleep, &(struct narrow){ -1, 0 }, NULL), EINVAL);
    FAILS(syscall(SYS_nanosleep, NULL, NULL), EFAULT);
    EXPECT(clock_nanosleep(CLOCK_MONOTONIC_RAW, 0, &end, NULL), EOPNOTSUPP);

    handle(SIGALRM, count, SA_RESTART);
    alarm(1);
    FAILS(syscall(SYS_clock_nanosleep_time64, CLOCK_REALTIME, 0, &(struct wide){ 3, 0, -1 }, &left), EINTR);
    BETWEEN(left.seconds * SECOND + left.nanos, 2 * SECOND - 2 * MS, 2 * SECOND + 2 * MS);
    alarm(1);
    FAILS(syscall(SYS_clock_nanosleep_time64, CLOCK_MONOTONIC, 0, &(struct wide){ INT64_MAX, 0, 0 }, NULL), EINTR);
}

static timer_t timer_on(clockid_t clock, int flags, long long value, long long period)
{
    timer_t timer;
    struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value = { 42 } };
    change_mask(SIG_BLOCK, SIGRTMIN);
    EXPECT(timer_create(clock, &event, &timer), 0);
    EXPECT(timer_settime(timer, flags, &(struct itimerspec){ timespec_of(period), timespec_of(value) }, NULL), 0);
    return timer;
}

/* Returns its overruns. */
static int await_timer(void)
{
    sigset_t set = set_of(SIGRTMIN);
    siginfo_t info;
    EXPECT(sigwaitinfo(&set, &info) == SIGRTMIN && info.si_code == SI_TIMER && info.si_int == 42, 1);
    return info.si_overrun;
}

/* Setting the date moves a wait for a time of day, and no wait for a length of time. */
static void dates(void)
{
    long long start = NOW, later = nanos_on(CLOCK_REALTIME) + HOUR;
    struct timespec date = timespec_of(later), length = timespec_of(SECOND);
    pid_t by_date[] = { CHILD(EXPECT(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &date, NULL), 0)),
                        CHILD(timer_on(CLOCK_REALTIME, TIMER_ABSTIME, later, 0), await_timer()) };
    pid_t by_length[] = { CHILD(EXPECT(clock_nanosleep(CLOCK_REALTIME, 0, &length, NULL), 0)),
                          CHILD(timer_on(CLOCK_REALTIME, 0, SECOND, 0), await_timer()) };
    usleep(20000);
    set_date(later - 100 * MS);
    for (int i = 0; i < 2; i++) EXPECT(reap(by_date[i]), 0), BETWEEN(NOW - start, 120 * MS, 200 * MS);
    for (int i = 0; i < 2; i++) EXPECT(reap(by_length[i]), 0), BETWEEN(NOW - start, SECOND, 1100 * MS);
}

static void interval_timers(void)
{
    struct itimerval setting = { { 0, 5000 }, { 0, 5000 } };
    handle(SIGALRM, count, 0), handle(SIGPROF, count, 0);
    EXPECT(alarm(100), 0);
    EXPECT(reap(CHILD(EXPECT(alarm(0), 0))), 0);
    EXPECT(alarm(0), 100);
    FAILS(setitimer(3, &setting, NULL), EINVAL);
    long long start = NOW;
    EXPECT(setitimer(ITIMER_REAL, &setting, NULL), 0);
    while (calls < 20) pause();
    BETWEEN(NOW - start, 100 * MS, 101 * MS);
    EXPECT(setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, &setting), 0);
    EXPECT(setting.it_interval.tv_usec, 5000);
    BETWEEN(setting.it_value.tv_usec, 4000, 5000);

    start = nanos_on(CLOCK_PROCESS_CPUTIME_ID);
    EXPECT(setitimer(ITIMER_PROF, &(struct itimerval){ .it_value = { 0, 8000 } }, NULL), 0);
    EXPECT(usleep(50000), 0);
    while (calls < 21) spin_briefly();
    BETWEEN(nanos_on(CLOCK_PROCESS_CPUTIME_ID) - start, 8 * MS, 11 * MS);
    EXPECT(reap(CHILD(alarm(1), execlp("sleep", "sleep", "5", NULL))), -SIGALRM);

    /* A limit on CPU time is inherited, and counts each process's own. */
    EXPECT(reap(CHILD(setrlimit(RLIMIT_CPU, &(struct rlimit){ 0, 0 }), spin_until(CLOCK_MONOTONIC, NOW + SECOND))), -SIGKILL);
    handle(SIGXCPU, count, 0);
    EXPECT(setrlimit(RLIMIT_CPU, &(struct rlimit){ 0, 9 }), 0);
    usleep(5000), signal(SIGXCPU, SIG_DFL);
    EXPECT(calls, 22);
    EXPECT(reap(CHILD(spin_until(CLOCK_MONOTONIC, NOW + SECOND))), -SIGXCPU);
}

static void made_timers(void)
{
    struct itimerspec left;
    timer_t timer = timer_on(CLOCK_MONOTONIC, 0, 10 * MS, 10 * MS);
    usleep(55000);
    EXPECT(await_timer(), 4);
    EXPECT(timer_getoverrun(timer), 4);
    EXPECT(timer_gettime(timer, &left), 0);
    BETWEEN(left.it_value.tv_nsec, 3 * MS, 5 * MS);
    EXPECT(await_timer(), 0);
    EXPECT(timer_delete(timer), 0);
    FAILS(timer_gettime(timer, &left), EINVAL);

    /* The shortest period of all leaves the process most of the CPU. */
    long long start = NOW, used = nanos_on(CLOCK_PROCESS_CPUTIME_ID);
    timer = timer_on(CLOCK_MONOTONIC, 0, 1, 1);
    spin_until(CLOCK_MONOTONIC, start + 10 * MS);
    BETWEEN(nanos_on(CLOCK_PROCESS_CPUTIME_ID) - used, 8 * MS, 12 * MS);
    BETWEEN(await_timer(), 9 * MS, 12 * MS);
    int made = 1;
    while (timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0) made++;
    EXPECT(errno == EAGAIN ? made : -1, 256);
}

int main(void)
{
    APART(clocks), APART(cpu_clocks), APART(sleeps), APART(dates), APART(interval_timers), APART(made_timers);
    APART(the_date_is_stepped_but_not_slewed);
    return failures;
}
