//@ cores = [4]
//@ expect = ['system call 26 \(ptrace\) is not implemented', 'PASS']
//@ reject = ['ptrace(?s:.*)ptrace']
/* How processes share a core: by turns, by `nice`, and by real-time rank. */
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MILLISECOND = 1000 };

static volatile struct {
    unsigned counts[2];
    int order[4], done;
} *shared;

static long microseconds(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

static int set_policy(pid_t pid, int policy, int rank)
{
    return sched_setscheduler(pid, policy, &(struct sched_param) { rank });
}

static pid_t count_forever(int which)
{
    pid_t child = fork();
    while (child == 0)
        shared->counts[which]++;
    return child;
}

static void end(pid_t child)
{
    assert(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
}

static void stay_on_one_core(void)
{
    cpu_set_t set;
    assert(sched_getaffinity(-1, sizeof set, &set) == -1 && errno == ESRCH);
    assert(sched_getaffinity(0, sizeof set, &set) == 0);
    int last = CPU_COUNT(&set) - 1;
    CPU_ZERO(&set);
    CPU_SET(last + 1, &set);
    assert(sched_setaffinity(0, sizeof set, &set) == -1 && errno == EINVAL);
    CPU_SET(last, &set);
    assert(sched_setaffinity(0, sizeof set, &set) == 0 && sched_getcpu() == last);
}

static void a_sleeper_waits_one_turn_beside_a_busy_loop(void)
{
    pid_t busy = count_forever(0);
    for (int round = 0; round < 5; round++) {
        long start = microseconds();
        usleep(MILLISECOND);
        assert(microseconds() - start < 5 * MILLISECOND);
    }
    assert(shared->counts[0] > 0);
    end(busy);
}

static void nice_sets_the_share(void)
{
    pid_t usual = count_forever(0), meek = count_forever(1);
    assert(setpriority(PRIO_PROCESS, meek, 5) == 0 && getpriority(PRIO_PROCESS, meek) == 5);
    assert(getpriority(PRIO_PGRP, 0) == 0);
    shared->counts[0] = shared->counts[1] = 0;
    usleep(40 * MILLISECOND);
    /* On Linux the weights are 1024 and 335. */
    unsigned tenths = shared->counts[0] / (shared->counts[1] / 10);
    assert(25 <= tenths && tenths <= 36);
    end(usual);
    end(meek);
}

static void a_new_nice_does_not_cut_a_write_short(void)
{
    static char bytes[200000];
    int ends[2], status;
    assert(pipe(ends) == 0);
    pid_t writer = fork();
    if (writer == 0)
        _exit(write(ends[1], bytes, sizeof bytes) != sizeof bytes);
    close(ends[1]);
    assert(read(ends[0], bytes, 1) == 1);
    usleep(5 * MILLISECOND);
    assert(setpriority(PRIO_PROCESS, writer, 3) == 0);
    usleep(MILLISECOND);
    while (read(ends[0], bytes, sizeof bytes) > 0) { }
    assert(waitpid(writer, &status, 0) == writer && status == 0);
}

static void *hog_the_core(void *unused)
{
    assert(set_policy(0, SCHED_FIFO, 1) == 0);
    for (long start = microseconds(); microseconds() - start < 100 * MILLISECOND;)
        shared->counts[0] = 1;
    shared->counts[0] = 2;
    return unused;
}

static void a_fatal_signal_does_not_wait_for_a_starved_thread(void)
{
    int status;
    shared->counts[0] = 0;
    assert(set_policy(0, SCHED_FIFO | SCHED_RESET_ON_FORK, 2) == 0);
    pid_t child = fork();
    if (child == 0) {
        pthread_t hog;
        _exit(pthread_create(&hog, NULL, hog_the_core, NULL) || pause());
    }
    while (shared->counts[0] == 0)
        usleep(MILLISECOND);
    assert(kill(child, SIGTERM) == 0 && waitpid(child, &status, 0) == child);
    assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM && shared->counts[0] == 1);
}

static void neighbouring_ranks_run_in_order(void)
{
    static const int RANKS[] = { 50, 0, 51, 1 }, ORDER[] = { 51, 50, 1, 0 };
    assert(set_policy(0, SCHED_FIFO, 99) == 0);
    for (int index = 0; index < 4; index++) {
        pid_t child = fork();
        if (child == 0) {
            struct sched_param own;
            sched_getparam(0, &own);
            for (long start = microseconds(); microseconds() - start < 3 * MILLISECOND;) { }
            shared->order[shared->done++] = own.sched_priority;
            _exit(0);
        }
        assert(set_policy(child, RANKS[index] ? SCHED_FIFO : SCHED_OTHER, RANKS[index]) == 0);
    }
    assert(shared->done == 0);
    for (int index = 0; index < 4; index++)
        assert(wait(NULL) > 0 && shared->order[index] == ORDER[index]);
}

static void a_child_can_be_denied_the_rank(void)
{
    int status;
    assert(set_policy(0, SCHED_RR | SCHED_RESET_ON_FORK, 7) == 0);
    assert(sched_getscheduler(0) == (SCHED_RR | SCHED_RESET_ON_FORK));
    if (fork() == 0)
        _exit(sched_getscheduler(0) != SCHED_OTHER);
    assert(wait(&status) > 0 && status == 0);
}

static void bad_requests_fail(void)
{
    assert(set_policy(0, SCHED_FIFO, 100) == -1 && errno == EINVAL);
    assert(set_policy(0, SCHED_OTHER, 1) == -1 && errno == EINVAL);
    assert(set_policy(0, 77, 0) == -1 && errno == EINVAL);
    assert(set_policy(99999, SCHED_FIFO, 1) == -1 && errno == ESRCH);
    assert(setpriority(PRIO_PROCESS, 99999, 1) == -1 && errno == ESRCH);
    for (int round = 0; round < 2; round++)
        assert(syscall(SYS_ptrace, 0, 0, 0, 0) == -1 && errno == ENOSYS);
}

int main(void)
{
    int flags = MAP_SHARED | MAP_ANONYMOUS;
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, flags, -1, 0);
    stay_on_one_core();
    a_sleeper_waits_one_turn_beside_a_busy_loop();
    nice_sets_the_share();
    a_new_nice_does_not_cut_a_write_short();
    a_fatal_signal_does_not_wait_for_a_starved_thread();
    neighbouring_ranks_run_in_order();
    a_child_can_be_denied_the_rank();
    bad_requests_fail();
    puts("PASS");
}
