/* epoll; the descriptors for counters, timers, signals and processes; and a few small calls. */
//@ cores = [4]
#include "support/expect.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <poll.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>

#define NOW nanos_on(CLOCK_MONOTONIC)

static int control(int set, int operation, int file, uint32_t events)
{
    return epoll_ctl(set, operation, file, &(struct epoll_event){ events, { .u64 = (uint64_t)file << 40 } });
}

static int set_with(int file, uint32_t events)
{
    int set = epoll_create1(EPOLL_CLOEXEC);
    EXPECT(control(set, EPOLL_CTL_ADD, file, events), 0);
    return set;
}

static int reported;

/* The events of one descriptor, which it leaves in `reported`. */
static int next(int set, int millis)
{
    struct epoll_event event = { 0 };
    BETWEEN(epoll_wait(set, &event, 1, millis), 0, 1);
    reported = (int)(event.data.u64 >> 40);
    return (int)event.events;
}

static long long count_of(int file)
{
    uint64_t count;
    return read(file, &count, sizeof count) == sizeof count ? (long long)count : -errno;
}

static void levels(void)
{
    int ends[2], set = (EXPECT(pipe(ends), 0), set_with(ends[0], EPOLLIN));
    FAILS(control(set, EPOLL_CTL_ADD, ends[0], 0), EEXIST);
    FAILS(control(set, EPOLL_CTL_MOD, ends[1], 0), ENOENT);
    FAILS(control(set, EPOLL_CTL_ADD, set, 0), EINVAL);
    FAILS(control(set, EPOLL_CTL_ADD, epoll_create1(0), EPOLLEXCLUSIVE), EINVAL);
    FAILS(control(set_with(ends[0], EPOLLEXCLUSIVE), EPOLL_CTL_MOD, ends[0], 0), EINVAL);
    FAILS(control(set, EPOLL_CTL_ADD, open("/bin/sh", O_RDONLY), 0), EPERM);
    FAILS(control(ends[0], EPOLL_CTL_ADD, ends[1], 0), EINVAL);
    long long start = NOW;
    EXPECT(next(set, 20), 0);
    BETWEEN(NOW - start, 20 * MS, 22 * MS);
    pid_t child = CHILD(usleep(5000), EXPECT(write(ends[1], "x", 1), 1));
    EXPECT(next(set, -1) == EPOLLIN && reported == ends[0] && next(set, 0) == EPOLLIN && reap(child) == 0, 1);

    /* A short list takes them in turn. */
    control(set, EPOLL_CTL_ADD, ends[1], EPOLLOUT);
    int first = (next(set, 0), reported);
    EXPECT(first + (next(set, 0), reported), ends[0] + ends[1]);

    /* A file leaves the set with its last descriptor, and the set does not keep it open. */
    int copy = dup(ends[1]);
    EXPECT(control(set, EPOLL_CTL_DEL, ends[0], 0) || close(ends[1]), 0);
    EXPECT(next(set, 0) == EPOLLOUT && reported == ends[1], 1);
    close(copy);
    EXPECT(next(set, 0), 0);
    control(set, EPOLL_CTL_ADD, ends[0], EPOLLIN | EPOLLONESHOT);
    FAILS(syscall(SYS_epoll_wait, set, 8, 1, 0), EFAULT);
    EXPECT(next(set, 0), EPOLLIN | EPOLLHUP);
    EXPECT(next(set, 0), 0);

    int outer = set_with(set, EPOLLIN);
    FAILS(control(set, EPOLL_CTL_ADD, outer, EPOLLIN), ELOOP);
    int middle = set_with(outer, EPOLLIN), top = set_with(set_with(middle, EPOLLIN), EPOLLIN), spare = epoll_create1(0);
    FAILS(control(set, EPOLL_CTL_ADD, middle, EPOLLIN), ELOOP);
    FAILS(control(spare, EPOLL_CTL_ADD, top, EPOLLIN), ELOOP);
    FAILS(control(set, EPOLL_CTL_ADD, spare, EPOLLIN), ELOOP);
    child = CHILD(usleep(5000), control(set, EPOLL_CTL_MOD, ends[0], EPOLLIN));
    EXPECT(next(outer, 0), 0);
    EXPECT(next(outer, 1000) == EPOLLIN && reported == set && reap(child) == 0, 1);
    EXPECT(next(top, 0), EPOLLIN);
    EXPECT(control(middle, EPOLL_CTL_DEL, outer, 0) || control(set, EPOLL_CTL_ADD, spare, EPOLLIN), 0);
}

static void edges_and_counters(void)
{
    int counter = eventfd(2, EFD_NONBLOCK), set = set_with(counter, EPOLLIN | EPOLLET);
    EXPECT(next(set, 0), EPOLLIN);
    EXPECT(next(set, 5), 0);
    /* Each write is an edge, though no one reads. */
    pid_t child = CHILD(usleep(5000), eventfd_write(counter, 3));
    EXPECT(next(set, 1000) == EPOLLIN && next(set, 0) == 0 && reap(child) == 0, 1);
    EXPECT(count_of(counter), 5);
    EXPECT(count_of(counter), -EAGAIN);
    EXPECT(next(set, 0), 0);
    FAILS(eventfd_write(counter, UINT64_MAX), EINVAL);
    EXPECT(eventfd_write(counter, UINT64_MAX - 1), 0);
    FAILS(eventfd_write(counter, 1), EAGAIN);
    FAILS(read(counter, &child, sizeof child), EINVAL);
    EXPECT(count_of(counter), (long long)(UINT64_MAX - 1));

    int semaphore = eventfd(0, EFD_SEMAPHORE);
    child = CHILD(usleep(5000), eventfd_write(semaphore, 2));
    EXPECT(count_of(semaphore) == 1 && count_of(semaphore) == 1 && reap(child) == 0, 1);

    /* A pipe that is emptied and filled between two looks. */
    int ends[2];
    set = (EXPECT(pipe(ends), 0), set_with(ends[0], EPOLLIN | EPOLLET));
    for (char round = 0; round < 2; round++) {
        EXPECT(write(ends[1], &round, 1) == 1 && next(set, 0) == EPOLLIN && next(set, 0) == 0, 1);
        EXPECT(read(ends[0], &round, 1), 1);
    }
}

static void arm(int timer, int flags, long long value, long long period)
{
    EXPECT(timerfd_settime(timer, flags, &(struct itimerspec){ timespec_of(period), timespec_of(value) }, NULL), 0);
}

static void timers(void)
{
    struct itimerspec left;
    int timer = timerfd_create(CLOCK_MONOTONIC, 0), set = set_with(timer, EPOLLIN | EPOLLET);
    long long start = NOW;
    arm(timer, TFD_TIMER_ABSTIME, start + 10 * MS, 10 * MS);
    EXPECT(count_of(timer), 1);
    BETWEEN(NOW - start, 10 * MS, 11 * MS);
    EXPECT(next(set, 1000), EPOLLIN);
    BETWEEN(NOW - start, 20 * MS, 21 * MS);
    EXPECT(next(set, 25), 0);
    EXPECT(timerfd_gettime(timer, &left) == 0 && count_of(timer) == 3, 1);
    BETWEEN(left.it_value.tv_nsec, 3 * MS, 5 * MS);
    EXPECT(poll(&(struct pollfd){ timer, POLLIN, 0 }, 1, 1000), 1);
    arm(timer, 0, 0, 0);
    EXPECT(next(set, 30), 0);
    FAILS(timerfd_gettime(set, &left), EINVAL);

    long long later = nanos_on(CLOCK_REALTIME) + 60000 * MS;
    struct timespec date = timespec_of(later);
    int follower = timerfd_create(CLOCK_REALTIME, 0), wary = timerfd_create(CLOCK_REALTIME, 0);
    arm(follower, TFD_TIMER_ABSTIME, later + 20 * MS, 0);
    arm(wary, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, later + 60000 * MS, 0);
    pid_t child = CHILD(usleep(5000), clock_settime(CLOCK_REALTIME, &date));
    start = NOW;
    EXPECT(count_of(follower) == 1 && count_of(wary) == -ECANCELED && reap(child) == 0, 1);
    BETWEEN(NOW - start, 20 * MS, 100 * MS);
}

static void signals_and_processes(void)
{
    struct signalfd_siginfo records[3];
    siginfo_t info;
    sigset_t wanted = set_of(SIGCHLD), none;
    sigemptyset(&none), change_mask(SIG_BLOCK, SIGCHLD), change_mask(SIG_BLOCK, SIGRTMIN);
    int signals = signalfd(-1, &wanted, SFD_NONBLOCK), set = set_with(signals, EPOLLIN);
    sigqueue(getpid(), SIGRTMIN, (union sigval){ 7 });
    FAILS(read(signals, records, sizeof records), EAGAIN);
    pid_t child = CHILD(usleep(5000), _exit(9));
    EXPECT(next(set, 1000), EPOLLIN);
    sigaddset(&wanted, SIGRTMIN);
    EXPECT(signalfd(signals, &wanted, 0), signals);
    FAILS(read(signals, records, sizeof *records - 1), EINVAL);
    EXPECT(read(signals, records, sizeof records), 2 * sizeof *records);
    EXPECT(records[0].ssi_signo == SIGCHLD && (pid_t)records[0].ssi_pid == child && records[0].ssi_status == 9, 1);
    EXPECT(records[1].ssi_code == SI_QUEUE && records[1].ssi_int == 7 && reap(child) == 9, 1);
    EXPECT(reap(CHILD(raise(SIGRTMIN), epoll_pwait(epoll_create(1), &(struct epoll_event){ 0 }, 1, 1000, &none))), -SIGRTMIN);

    int process = (int)syscall(SYS_pidfd_open, child = CHILD(pause()), O_NONBLOCK);
    set = set_with(process, EPOLLIN);
    EXPECT(next(set, 5), 0);
    FAILS(waitid(P_PIDFD, (id_t)process, &info, WEXITED), EAGAIN);
    EXPECT(syscall(SYS_pidfd_send_signal, process, SIGTERM, NULL, 0), 0);
    EXPECT(next(set, 1000), EPOLLIN);
    EXPECT(waitid(P_PIDFD, (id_t)process, &info, WEXITED) == 0 && info.si_pid == child && info.si_status == SIGTERM, 1);
    FAILS(syscall(SYS_pidfd_send_signal, process, 0, NULL, 0), ESRCH);
    FAILS(syscall(SYS_pidfd_send_signal, open("/proc/self/fd", O_RDONLY), 0, NULL, 0), EBADF);
    EXPECT(reap(CHILD(syscall(SYS_pidfd_send_signal, open("/proc/self", O_RDONLY), SIGTERM, NULL, 0))), -SIGTERM);
}

static void small_calls(void)
{
    enum { BATCH = 3, DEADLINE = 6 };
    struct { uint32_t size, policy; uint64_t flags; int32_t nice, rank; uint64_t times[3]; } attributes = { .policy = BATCH, .nice = 4 };
    EXPECT(syscall(SYS_sched_setattr, 0, &attributes, 0) == 0 && getpriority(PRIO_PROCESS, 0) == 4, 1);
    attributes.policy = DEADLINE;
    FAILS(syscall(SYS_sched_setattr, 0, &attributes, 0), EINVAL);
    EXPECT(syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) == 0 && attributes.policy == BATCH, 1);

    struct __user_cap_header_struct header = { 0 };
    struct __user_cap_data_struct sets[2];
    EXPECT(syscall(SYS_capget, &header, NULL) == 0 && header.version == _LINUX_CAPABILITY_VERSION_3, 1);
    EXPECT(syscall(SYS_capget, &header, sets) == 0 && sets[0].effective == UINT32_MAX && sets[1].permitted == 0x1ff, 1);
    EXPECT(syscall(SYS_capset, &header, sets), 0);
    sets[0].effective = 0;
    FAILS(syscall(SYS_capset, &header, sets), EPERM);

    int file = open("/tmp/file", O_CREAT | O_WRONLY, 0600);
    EXPECT(sync_file_range(file, 0, 0, SYNC_FILE_RANGE_WRITE), 0);
    FAILS(sync_file_range(file, 0, -1, 0), EINVAL);
    FAILS(readahead(file, 0, 1), EBADF);
}

int main(void)
{
    APART(levels), APART(edges_and_counters), APART(timers), APART(signals_and_processes), APART(small_calls);
    return failures;
}
