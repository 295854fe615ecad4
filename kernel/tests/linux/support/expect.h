/* Checks that say what they got and go on, so that one run shows every failure. */
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* What main returns. */
static volatile int failures;

#define BETWEEN(got, least, most) between(__LINE__, #got, (long long)(got), (long long)(least), (long long)(most))
#define EXPECT(got, wanted) equal(__LINE__, #got, (long long)(got), (long long)(wanted))
#define FAILS(call, error) equal(__LINE__, "the error of " #call, (call) == -1 ? errno : 0, (error))

static inline void between(int line, const char *what, long long got, long long least, long long most)
{
    if (got >= least && got <= most) return;
    failures = 1;
    dprintf(2, "line %d: %s is %lld (%#llx), not %lld", line, what, got, got, least);
    dprintf(2, least == most ? "\n" : " to %lld\n", most);
}

static inline void equal(int line, const char *what, long long got, long long wanted)
{
    between(line, what, got, wanted, wanted);
}

/* The exit status of a child, or minus the signal that ended it. */
static inline int reap(pid_t child)
{
    int status = 0;
    EXPECT(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

/* Starts a child that runs the statements, and then exits with `failures`. */
#define CHILD(...) ({ pid_t child_ = fork(); if (child_ == 0) { failures = 0; __VA_ARGS__; _exit(failures); } child_; })

/* Runs one part of a test in a process of its own. */
#define APART(part) EXPECT(reap(CHILD(part())), 0)

#define MS 1000000LL

static inline long long nanos_on(clockid_t clock)
{
    struct timespec time;
    EXPECT(clock_gettime(clock, &time), 0);
    return time.tv_sec * 1000 * MS + time.tv_nsec;
}

/* Some 50 microseconds of work. Without the hint, an emulator whose cores take turns can starve the others. */
static inline void spin_briefly(void)
{
    for (volatile int i = 0; i < 7000; i++) {}
    __asm__ volatile("yield");
}

/* Mostly outside the kernel, since the emulator is slow to enter that. */
static inline void spin_until(clockid_t clock, long long nanos)
{
    while (nanos_on(clock) < nanos) spin_briefly();
}

static inline struct timespec timespec_of(long long nanos)
{
    return (struct timespec){ (time_t)(nanos / (1000 * MS)), (long)(nanos % (1000 * MS)) };
}

static inline sigset_t set_of(int number)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    return set;
}

static inline void change_mask(int how, int number)
{
    sigset_t set = set_of(number);
    EXPECT(sigprocmask(how, &set, NULL), 0);
}

static inline void handle(int number, void (*handler)(int, siginfo_t *, void *), int flags)
{
    EXPECT(sigaction(number, &(struct sigaction){ .sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags }, NULL), 0);
}
