/* Parents and children: waiting, orphans, groups and sessions, every kind of clone, and what a
 * process asks about itself. */
//@ expect = ['^all is as on Linux$']
//@ reject = ['not implemented', 'ENOSYS']
//@ [[run]]
//@ name = "orangepi-pc"
//@ cores = [4]
//@ [[run]]
//@ name = "virt"
//@ board = "virt"
#define _GNU_SOURCE
#include "support/family.h"

#include <fcntl.h>
#include <grp.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/times.h>
#include <sys/utsname.h>
#include <time.h>

static void nothing(int number) { (void)number; }

static void waiting(void)
{
    int status;
    siginfo_t info;
    FAILS(wait(NULL), ECHILD);
    FAILS(waitpid(-1, NULL, WNOWAIT), EINVAL);
    FAILS(waitid(P_ALL, 0, &info, WNOHANG), EINVAL);
    EQUAL(outcome(CHILD(_exit(0x1ff))), 0xff);
    EQUAL(outcome(CHILD(syscall(SYS_exit, 3))), 3);

    pid_t child = CHILD(for (;;) pause());
    OK(waitpid(child, &status, WNOHANG));
    info.si_pid = 1;
    OK(waitid(P_PID, child, &info, WEXITED | WNOHANG) || info.si_pid);
    FAILS(waitpid(child + 128, NULL, 0), ECHILD);
    FAILS(waitpid(child, NULL, __WCLONE), ECHILD);
    OK(kill(child, SIGSTOP) || waitid(P_ALL, 0, &info, WSTOPPED | WNOWAIT));
    assert(info.si_pid == child && info.si_code == CLD_STOPPED && info.si_status == SIGSTOP);
    OK(waitpid(child, &status, WNOHANG | WCONTINUED));
    assert(waitpid(0, &status, WUNTRACED) == child && WIFSTOPPED(status));
    OK(waitpid(child, &status, WNOHANG | WUNTRACED) || kill(child, SIGCONT));
    assert(waitpid(-getpgrp(), &status, WCONTINUED) == child && WIFCONTINUED(status));
    OK(kill(child, SIGTERM) || waitid(P_PGID, 0, &info, WEXITED | WNOWAIT));
    assert(info.si_code == CLD_KILLED && info.si_status == SIGTERM);
    /* A zombie keeps its ids, and its status whatever is sent to it. */
    OK(kill(child, SIGKILL));
    EQUAL(getpgid(child), getpgrp());
    EQUAL(outcome(child), -SIGTERM);
    FAILS(getpgid(child), ESRCH);

    /* The signal that tells of a child does not interrupt the wait for it. Another does. */
    struct sigaction action = { .sa_handler = nothing };
    OK(sigaction(SIGCHLD, &action, NULL) || sigaction(SIGUSR1, &action, NULL));
    EQUAL(outcome(CHILD(usleep(2000); _exit(5))), 5);
    child = CHILD(for (;;) kill(getppid(), SIGUSR1), usleep(2000));
    FAILS(wait(NULL), EINTR);
    block(SIGUSR1);
    OK(kill(child, SIGKILL));
    EQUAL(outcome(child), -SIGKILL);

    action.sa_flags = SA_NOCLDWAIT | SA_RESTART;
    OK(sigaction(SIGCHLD, &action, NULL));
    CHILD(usleep(2000));
    FAILS(wait(NULL), ECHILD);
}

static void usage(void)
{
    enum { MICROSECONDS = 12000, KILOBYTES = 4096 };
    struct rusage of_child, of_all;
    struct tms ticks;
    pid_t child = CHILD(OK(outcome(CHILD(
        volatile char *memory = malloc(KILOBYTES << 10);
        for (int at = 0; at < KILOBYTES << 10; at += 4096) memory[at] = 1;
        while (clock() < MICROSECONDS) {}))));
    EQUAL(wait4(child, NULL, 0, &of_child), child);
    assert(of_child.ru_utime.tv_sec > 0 || of_child.ru_utime.tv_usec >= MICROSECONDS);
    assert(of_child.ru_maxrss >= KILOBYTES && of_child.ru_minflt > 0);
    OK(getrusage(RUSAGE_CHILDREN, &of_all) || timercmp(&of_all.ru_utime, &of_child.ru_utime, !=));
    EQUAL(of_all.ru_maxrss, of_child.ru_maxrss);
    OK(getrusage(RUSAGE_SELF, &of_all));
    assert(of_all.ru_maxrss > 0 && of_all.ru_maxrss < KILOBYTES);
    assert(times(&ticks) > 0 && ticks.tms_cutime >= 1);
    FAILS(getrusage(2, &of_all), EINVAL);
}

static void orphans(void)
{
    struct line up = new_line();
    sigset_t farewell = block(SIGUSR2);
    /* The kernel adopts one that lives, and reaps it and one that was a zombie already. */
    OK(outcome(CHILD(
        struct line ready = new_line();
        CHILD(OK(prctl(PR_SET_PDEATHSIG, SIGUSR2)); say(up, getpid()); say(ready, 0);
              EQUAL(sigwaitinfo(&farewell, NULL), SIGUSR2); say(up, getppid()));
        hear(ready);
        pid_t zombie = CHILD();
        OK(waitid(P_PID, zombie, NULL, WEXITED | WNOWAIT));
        say(up, zombie))));
    pid_t orphan = hear(up), zombie = hear(up);
    FAILS(kill(zombie, 0), ESRCH);
    EQUAL(hear(up), 1);
    await_gone(orphan);

    OK(prctl(PR_SET_CHILD_SUBREAPER, 1));
    OK(outcome(CHILD(say(up, CHILD(usleep(2000); _exit(6))))));
    EQUAL(outcome(hear(up)), 6);

    /* A group that loses its shell while a member is stopped is hung up on, and continued. */
    OK(outcome(CHILD(
        assert(setsid() > 0 && raise(SIGTSTP) == 0);
        pid_t job = CHILD(OK(setpgid(0, 0)); raise(SIGSTOP); _exit(1));
        EQUAL(waitpid(job, NULL, WUNTRACED), job);
        say(up, job))));
    EQUAL(outcome(hear(up)), -SIGHUP);
}

static void groups(void)
{
    struct line up = new_line();
    pid_t first = CHILD(pause()), second = CHILD(pause());
    OK(setpgid(first, 0) || setpgid(second, first));
    EQUAL(getpgid(second), first);
    FAILS(setpgid(second, second + 1000), EPERM);
    FAILS(setpgid(0, -1), EINVAL);
    FAILS(setpgid(getppid(), 0), ESRCH);
    pid_t leader = CHILD(EQUAL(setsid(), getpid()); FAILS(setsid(), EPERM);
                         FAILS(setpgid(0, 0), EPERM); say(up, 0); pause());
    hear(up);
    assert(getsid(leader) == leader && getpgid(leader) == leader && getsid(0) != leader);
    FAILS(setpgid(leader, getpgrp()), EPERM);
    FAILS(setpgid(first, leader), EPERM);
    /* A group outlasts its leader. */
    OK(kill(first, SIGKILL) || kill(leader, SIGKILL));
    assert(outcome(first) == -SIGKILL && outcome(leader) == -SIGKILL);
    OK(kill(-first, SIGTERM));
    EQUAL(waitpid(-first, NULL, 0), second);

    OK(posix_spawnp(&first, "sleep", NULL, NULL, (char *[]){ "sleep", "100", NULL }, environ));
    FAILS(setpgid(first, 0), EACCES);
    OK(kill(first, SIGKILL));
    EQUAL(outcome(first), -SIGKILL);
}

static volatile int shared;
static pid_t tid_in_child;

static int cloned(void *argument)
{
    shared = *(int *)argument;
    return tid_in_child == getpid() ? 7 : 1;
}

static void clones(void)
{
    static char stack[16384] __attribute__((aligned(8)));
    char *top = stack + sizeof stack;
    pid_t child = vfork(), told = 0;
    if (child == 0)
        usleep(2000), shared = 1, _exit(0);
    EQUAL(shared, 1);
    OK(outcome(child));
    EQUAL(posix_spawn(&child, "/missing", NULL, NULL, (char *[]){ "x", NULL }, environ), ENOENT);

    int flags = CLONE_PARENT_SETTID | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID, value = 2;
    child = clone(cloned, top, flags | SIGCHLD, &value, &told, NULL, &tid_in_child);
    assert(outcome(child) == 7 && told == child && tid_in_child == 0 && shared == 1);
    /* Without SIGCHLD it is waited for only on request. */
    child = clone(cloned, top, flags | CLONE_VM, &value, &told, NULL, &tid_in_child);
    FAILS(waitpid(child, NULL, 0), ECHILD);
    assert(waitpid(child, &flags, __WALL) == child && WEXITSTATUS(flags) == 7);
    assert(tid_in_child == 0 && shared == 2);
    FAILS(clone(cloned, top, CLONE_NEWPID | SIGCHLD, &value), EINVAL);
    FAILS(clone(cloned, top, CLONE_THREAD, &value), EINVAL);

    /* A parent that waits in vfork can be killed. */
    struct line up = new_line();
    child = CHILD(if (vfork() == 0) say(up, getpid()), pause(), _exit(0));
    told = hear(up);
    OK(kill(child, SIGTERM));
    EQUAL(outcome(child), -SIGTERM);
    OK(kill(told, SIGKILL));
    await_gone(told);
}

static void *count(void *unused)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    for (int round = 0; round < 50; round++) {
        OK(pthread_mutex_lock(&mutex));
        int before = shared;
        sched_yield();
        shared = before + 1;
        OK(pthread_mutex_unlock(&mutex));
    }
    char name[16];
    OK(gettid() == getpid() || prctl(PR_SET_NAME, "counter") || prctl(PR_GET_NAME, name));
    OK(strcmp(name, "counter"));
    return unused;
}

/* Without the hint, an emulator whose cores take turns can starve the others. */
static void *spin(void *unused)
{
    for (;; shared++) __asm__ volatile("yield");
    return unused;
}

static void *exit_later(void *unused) { usleep(2000), exit(8); return unused; }

static void *become_shell(void *pid)
{
    execlp("sh", "sh", "-c", "test $$ = $0 && exit 9", pid, NULL);
    return NULL;
}

static pthread_t start(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    OK(pthread_create(&thread, NULL, body, argument));
    return thread;
}

static void threads(void)
{
    pthread_t first = start(count, NULL), second = start(count, NULL);
    OK(pthread_join(first, NULL) || pthread_join(second, NULL));
    EQUAL(shared, 100);
    char name[16];
    OK(prctl(PR_GET_NAME, name) || strcmp(name, "family"));
    EQUAL(outcome(CHILD(start(spin, NULL); start(exit_later, NULL); pause())), 8);
    EQUAL(outcome(CHILD(start(exit_later, NULL); syscall(SYS_exit, 1))), 8);
    char pid[16];
    EQUAL(outcome(CHILD(sprintf(pid, "%d", getpid()); start(spin, NULL);
                        start(become_shell, pid); pause())), 9);

    int *word = mmap(NULL, sizeof *word, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    FAILS(syscall(SYS_futex, word, FUTEX_WAIT, 1, NULL), EAGAIN);
    FAILS(syscall(SYS_futex, word, FUTEX_WAIT, 0, (long[]){ 0, 1000000 }), ETIMEDOUT);
    FAILS(syscall(SYS_futex, (char *)word + 1, FUTEX_WAKE, 1), EINVAL);
    pid_t child = CHILD(OK(syscall(SYS_futex, word, FUTEX_WAIT, 0, NULL)));
    do {
        usleep(1000);
        OK(syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1));
    } while (syscall(SYS_futex, word, FUTEX_WAKE, 1) == 0);
    OK(outcome(child));
}

static void settings(void)
{
    struct rlimit limit;
    FAILS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 9, 8 }), EINVAL);
    FAILS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 8, RLIM_INFINITY }), EPERM);
    FAILS(getrlimit(RLIM_NLIMITS, &limit), EINVAL);
    OK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 8, 9 }));
    OK(setrlimit(RLIMIT_AS, &(struct rlimit){ 32 << 20, RLIM_INFINITY }));
    OK(outcome(CHILD(OK(prlimit(getppid(), RLIMIT_NOFILE, NULL, &limit)); EQUAL(limit.rlim_max, 9);
                     EQUAL(dup2(1, 7), 7); FAILS(dup2(1, 8), EBADF);
                     assert(!malloc(32 << 20)))));

    OK(getuid() || getegid() || setuid(0) || setresgid(-1, 0, -1) || getgroups(0, NULL));
    FAILS(setuid(1000), EPERM);
    FAILS(setgroups(1, (gid_t[]){ 5 }), EPERM);

    char name[16];
    OK(prctl(PR_GET_NAME, name) || strcmp(name, "family"));
    OK(prctl(PR_SET_NAME, "a name that is too long") || prctl(PR_GET_NAME, name));
    OK(strcmp(name, "a name that is "));
    FAILS(prctl(PR_SET_SECCOMP, 1), EINVAL);

    struct utsname names;
    OK(sethostname("bench", 5) || uname(&names));
    OK(strcmp(names.sysname, "Linux") || strcmp(names.machine, "armv7l"));
    OK(strcmp(names.nodename, "bench"));
    FAILS(syscall(SYS_sethostname, &names, 65), EINVAL);

    static char first[1000], second[1000];
    EQUAL(getrandom(first, sizeof first, 0), sizeof first);
    EQUAL(getrandom(second, sizeof second, GRND_NONBLOCK), sizeof second);
    assert(memcmp(first + 984, second + 984, 16) != 0 && memcmp(first, first + 256, 16) != 0);
    FAILS(getrandom(first, 1, 8), EINVAL);
    FAILS(syscall(SYS_getrandom, 4, 1, 0), EFAULT);
}

int main(void)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    assert(getppid() == 1 && getsid(0) == getpid() && getpgrp() == getpid());
    void (*parts[])(void) = { waiting, usage, orphans, groups, clones, threads, settings };
    for (int part = 0; part < COUNT(parts); part++)
        OK(outcome(CHILD(parts[part]())));
    puts("all is as on Linux");
}
