/* Sending, blocking, queueing and awaiting signals; stopping and continuing; and interrupted calls. */
//@ cores = [4]
#include "support/expect.h"

#include <poll.h>
#include <pthread.h>
#include <sys/syscall.h>

enum { MOST_QUEUED = 1024 };

static volatile int calls, order[4];
static siginfo_t last;
static sigset_t mask_inside;

static void note(int number, siginfo_t *info, void *context)
{
    (void)context;
    order[calls++ % 4] = number;
    last = *info;
    sigprocmask(SIG_BLOCK, NULL, &mask_inside);
}

static int is_blocked(int number)
{
    sigset_t set;
    sigprocmask(SIG_BLOCK, NULL, &set);
    return sigismember(&set, number);
}

static int is_pending(int number)
{
    sigset_t set;
    sigpending(&set);
    return sigismember(&set, number);
}

static void actions(void)
{
    struct sigaction action = { .sa_sigaction = note, .sa_flags = SA_SIGINFO, .sa_mask = set_of(SIGRTMAX) }, old;
    FAILS(sigaction(SIGKILL, &action, NULL), EINVAL);
    FAILS(sigaction(SIGSTOP, &action, NULL), EINVAL);
    FAILS(syscall(SYS_rt_sigaction, 65, NULL, &old, 8), EINVAL);
    FAILS(syscall(SYS_rt_sigaction, SIGINT, NULL, &old, 4), EINVAL);
    FAILS(syscall(SYS_rt_sigaction, SIGINT, 8, NULL, 8), EFAULT);
    EXPECT(sigaction(SIGUSR1, &action, NULL), 0);
    EXPECT(kill(getpid(), SIGUSR1), 0);
    EXPECT(calls, 1);
    EXPECT(last.si_code, SI_USER);
    EXPECT(last.si_pid, getpid());
    EXPECT(sigismember(&mask_inside, SIGUSR1) && sigismember(&mask_inside, SIGRTMAX), 1);
    EXPECT(is_blocked(SIGUSR1) || is_blocked(SIGRTMAX), 0);

    /* A child's change is its own. */
    EXPECT(reap(CHILD(raise(SIGUSR1), EXPECT(calls, 2), handle(SIGUSR1, NULL, 0), raise(SIGUSR1))), -SIGUSR1);
    sigaction(SIGUSR1, NULL, &old);
    EXPECT(old.sa_sigaction == note && sigismember(&old.sa_mask, SIGRTMAX), 1);

    handle(SIGUSR1, note, SA_NODEFER | (int)SA_RESETHAND);
    raise(SIGUSR1);
    EXPECT(last.si_code, SI_TKILL);
    EXPECT(sigismember(&mask_inside, SIGUSR1), 0);
    sigaction(SIGUSR1, NULL, &old);
    EXPECT(old.sa_handler == SIG_DFL, 1);
}

static void defaults(void)
{
    for (int number = 1; number <= SIGRTMAX; number++) {
        int spares = number == SIGCHLD || number == SIGCONT || number == SIGURG || number == SIGWINCH;
        /* Without a parent in its session, only SIGSTOP stops a group. */
        spares |= number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
        if (number != SIGSTOP) EXPECT(reap(CHILD(setsid(), kill(getpid(), number))), spares ? 0 : -number);
    }
}

static void masks(void)
{
    sigset_t all, none;
    sigfillset(&all), sigemptyset(&none);
    handle(SIGUSR1, note, 0), handle(SIGUSR2, note, 0);
    FAILS(sigprocmask(3, &all, NULL), EINVAL);
    sigprocmask(SIG_SETMASK, &all, NULL);
    EXPECT(is_blocked(SIGKILL) || is_blocked(SIGSTOP), 0);
    raise(SIGUSR2), raise(SIGUSR1), raise(SIGUSR1), raise(SIGTERM), raise(SIGTSTP);
    EXPECT(calls, 0);
    EXPECT(reap(CHILD(EXPECT(is_pending(SIGUSR1), 0), EXPECT(is_blocked(SIGUSR1), 1))), 0);
    EXPECT(is_pending(SIGTERM) && is_pending(SIGTSTP), 1);
    signal(SIGTERM, SIG_IGN), raise(SIGCONT);
    EXPECT(is_pending(SIGTERM) || is_pending(SIGTSTP), 0);
    sigprocmask(SIG_SETMASK, &none, NULL);
    /* The second frame lies on top of the first. */
    EXPECT(calls == 2 && order[0] == SIGUSR2 && order[1] == SIGUSR1, 1);

    change_mask(SIG_BLOCK, SIGUSR1), change_mask(SIG_BLOCK, SIGHUP), raise(SIGUSR1);
    FAILS(sigsuspend(&none), EINTR);
    EXPECT(calls == 3 && !sigismember(&mask_inside, SIGHUP) && is_blocked(SIGHUP), 1);
    raise(SIGUSR1);
    FAILS(ppoll(NULL, 0, NULL, &none), EINTR);
    EXPECT(calls == 4 && is_blocked(SIGUSR1), 1);
    EXPECT(ppoll(NULL, 0, &(struct timespec){ 0, 1 }, &none), 0);
    EXPECT(is_blocked(SIGUSR1), 1);
}

static void queues(void)
{
    sigset_t set = set_of(SIGRTMIN);
    siginfo_t info;
    sigaddset(&set, SIGRTMAX);
    sigprocmask(SIG_BLOCK, &set, NULL);
    EXPECT(sysconf(_SC_SIGQUEUE_MAX), MOST_QUEUED);
    for (int i = 0; i < MOST_QUEUED; i++) EXPECT(sigqueue(getpid(), i ? SIGRTMIN : SIGRTMAX, (union sigval){ i }), 0);
    FAILS(sigqueue(getpid(), SIGRTMIN, (union sigval){ 0 }), EAGAIN);
    for (int i = 1; i <= MOST_QUEUED; i++) {
        EXPECT(sigwaitinfo(&set, &info), i < MOST_QUEUED ? SIGRTMIN : SIGRTMAX);
        EXPECT(info.si_code == SI_QUEUE ? info.si_int : -1, i % MOST_QUEUED);
    }
    long long start = nanos_on(CLOCK_MONOTONIC);
    FAILS(sigtimedwait(&set, NULL, &(struct timespec){ 0, 20 * MS }), EAGAIN);
    BETWEEN(nanos_on(CLOCK_MONOTONIC) - start, 20 * MS, 30 * MS);
    FAILS(sigtimedwait(&set, NULL, &(struct timespec){ 0, -1 }), EINVAL);

    pid_t child = CHILD(usleep(5000), kill(getppid(), SIGRTMAX));
    EXPECT(sigwaitinfo(&set, &info) == SIGRTMAX && info.si_pid == child, 1);
    FAILS(syscall(SYS_rt_sigqueueinfo, child, SIGUSR1, &(siginfo_t){ .si_code = SI_USER }), EPERM);
    EXPECT(reap(child), 0);
}

static void targets(void)
{
    pid_t leader = CHILD(pause()), member = CHILD(pause()), other = CHILD(pause());
    setpgid(leader, 0), setpgid(member, leader);
    FAILS(kill(leader, 65), EINVAL);
    FAILS(tgkill(leader, member, 0), ESRCH);
    FAILS(kill(-other, 0), ESRCH);
    EXPECT(kill(-leader, SIGHUP), 0);
    EXPECT(reap(leader) == -SIGHUP && reap(member) == -SIGHUP, 1);
    FAILS(kill(leader, 0), ESRCH);
    EXPECT(kill(-1, SIGTERM), 0);
    EXPECT(reap(other), -SIGTERM);
    FAILS(kill(-1, 0), ESRCH);
    /* One that never calls the kernel, and may be on another core. */
    other = CHILD(for (;;) spin_briefly());
    usleep(2000), tgkill(other, other, SIGKILL);
    EXPECT(reap(other), -SIGKILL);
}

static void expect_news(pid_t child, int code, int detail)
{
    sigset_t set = set_of(SIGCHLD);
    siginfo_t info;
    EXPECT(sigwaitinfo(&set, &info) == SIGCHLD && info.si_pid == child, 1);
    EXPECT(info.si_code, code);
    EXPECT(info.si_status, detail);
}

static void jobs(void)
{
    int status;
    change_mask(SIG_BLOCK, SIGCHLD);
    /* The sleep goes on through a stop, though it writes what is left over its own length. */
    pid_t child = CHILD({
        struct timespec length = { 0, 100 * MS };
        long long start = nanos_on(CLOCK_MONOTONIC);
        setpgid(0, 0);
        EXPECT(nanosleep(&length, &length), 0);
        BETWEEN(nanos_on(CLOCK_MONOTONIC) - start, 100 * MS, 110 * MS);
    });
    usleep(40000), kill(child, SIGTSTP);
    expect_news(child, CLD_STOPPED, SIGTSTP);
    EXPECT(waitpid(child, &status, WUNTRACED) == child && status == W_STOPCODE(SIGTSTP), 1);
    usleep(20000), kill(child, SIGCONT);
    expect_news(child, CLD_CONTINUED, SIGCONT);
    EXPECT(waitpid(child, &status, WCONTINUED) == child && WIFCONTINUED(status), 1);
    expect_news(child, CLD_EXITED, 0);
    EXPECT(reap(child), 0);

    /* Only SIGKILL ends a process while it is stopped. */
    handle(SIGCHLD, note, SA_NOCLDSTOP);
    child = CHILD(raise(SIGSTOP));
    EXPECT(waitpid(child, &status, WUNTRACED), child);
    kill(child, SIGTERM), usleep(5000);
    EXPECT(waitpid(child, &status, WNOHANG) || is_pending(SIGCHLD), 0);
    kill(child, SIGKILL);
    expect_news(child, CLD_KILLED, SIGKILL);
    EXPECT(reap(child), -SIGKILL);
}

static void interruptions(void)
{
    int ends[2];
    char byte;
    EXPECT(pipe(ends), 0);
    for (int restarts = 0; restarts <= 1; restarts++) {
        handle(SIGUSR1, note, restarts ? SA_RESTART : 0);
        pid_t child = CHILD(usleep(5000), kill(getppid(), SIGUSR1), usleep(5000), _exit(write(ends[1], "x", 1)));
        if (!restarts) FAILS(read(ends[0], &byte, 1), EINTR);
        EXPECT(read(ends[0], &byte, 1) == 1 && calls == restarts + 1, 1);
        EXPECT(reap(child), 1);
    }
    pid_t child = CHILD(usleep(5000), kill(getppid(), SIGURG), usleep(5000), kill(getppid(), SIGUSR1));
    FAILS(pause(), EINTR);
    EXPECT(calls == 3 && reap(child) == 0, 1);
    close(ends[0]);
    EXPECT(reap(CHILD(_exit(write(ends[1], "x", 1)))), -SIGPIPE);
}

static volatile pid_t handled_by;
static volatile long long spins;

static void sign(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info, (void)context;
    handled_by = gettid();
}

static void *receive(void *unused)
{
    change_mask(SIG_UNBLOCK, SIGUSR1);
    while (!handled_by) usleep(1000);
    EXPECT(handled_by, gettid());
    EXPECT(is_pending(SIGUSR2), 0);
    for (;;) spins++, spin_briefly();
    return unused;
}

/* A process's signal goes to a thread that can take it, and a stop or an end is of all its threads. */
static void threads(void)
{
    pid_t child = CHILD({
        pthread_t other;
        handle(SIGUSR1, sign, 0), change_mask(SIG_BLOCK, SIGUSR1), change_mask(SIG_BLOCK, SIGUSR2), raise(SIGUSR2);
        EXPECT(pthread_create(&other, NULL, receive, NULL), 0);
        usleep(3000), kill(getpid(), SIGUSR1);
        while (!spins) usleep(1000);
        if (!failures) raise(SIGSTOP), pthread_kill(other, SIGTERM), pause();
    });
    clockid_t used;
    EXPECT(waitpid(child, NULL, WUNTRACED) == child && clock_getcpuclockid(child, &used) == 0, 1);
    usleep(5000);
    long long before = nanos_on(used);
    usleep(5000);
    EXPECT(nanos_on(used), before);
    kill(child, SIGCONT);
    EXPECT(reap(child), -SIGTERM);
}

static void new_program(void)
{
    handle(SIGUSR1, note, 0), signal(SIGUSR2, SIG_IGN), change_mask(SIG_BLOCK, SIGHUP), raise(SIGHUP);
    EXPECT(sigaltstack(&(stack_t){ .ss_sp = malloc(8192), .ss_size = 8192 }, NULL), 0);
    EXPECT(execl("/proc/self/exe", "signals", "again", NULL), 0);
}

static void after_exec(void)
{
    stack_t stack;
    EXPECT(signal(SIGUSR1, SIG_DFL) == SIG_DFL && signal(SIGUSR2, SIG_DFL) == SIG_IGN, 1);
    EXPECT(is_blocked(SIGHUP) && is_pending(SIGHUP), 1);
    EXPECT(sigaltstack(NULL, &stack) == 0 && stack.ss_flags == SS_DISABLE, 1);
}

int main(int count, char **arguments)
{
    (void)arguments;
    if (count > 1) return after_exec(), failures;
    APART(actions), APART(defaults), APART(masks), APART(queues);
    APART(jobs), APART(interruptions), APART(threads), APART(new_program);
    targets();
    return failures;
}
