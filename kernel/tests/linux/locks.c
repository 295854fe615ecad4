/* Mutexes that outlast their owners, and those that lend them priority. */
//@ expect = ['^all is as on Linux$']
#define _GNU_SOURCE
#include "support/family.h"

#include <linux/futex.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>

static pthread_mutex_t *new_mutex(int robustness, int protocol)
{
    pthread_mutexattr_t how;
    void *mutex = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    OK(pthread_mutexattr_init(&how) || pthread_mutexattr_setpshared(&how, PTHREAD_PROCESS_SHARED));
    OK(pthread_mutexattr_setrobust(&how, robustness));
    OK(pthread_mutexattr_setprotocol(&how, protocol) || pthread_mutex_init(mutex, &how));
    return mutex;
}

static void inherit_from_the_dead(pthread_mutex_t *mutex)
{
    EQUAL(pthread_mutex_lock(mutex), EOWNERDEAD);
    OK(pthread_mutex_consistent(mutex) || pthread_mutex_unlock(mutex));
}

static void *take(void *mutex)
{
    OK(pthread_mutex_lock(mutex));
    return NULL;
}

static void owners_die(int protocol)
{
    pthread_mutex_t *first = new_mutex(PTHREAD_MUTEX_ROBUST, protocol);
    pthread_mutex_t *second = new_mutex(PTHREAD_MUTEX_ROBUST, protocol);
    struct line up = new_line();

    /* One has two waiters as its owner is killed, and the other none. */
    pid_t owner = CHILD(take(first); take(second); say(up, 0); pause());
    hear(up);
    pid_t waiter = CHILD(inherit_from_the_dead(first));
    usleep(5000);
    pid_t next = CHILD(take(first); OK(pthread_mutex_unlock(first)));
    usleep(5000);
    OK(kill(owner, SIGKILL) || outcome(waiter) || outcome(next));
    EQUAL(outcome(owner), -SIGKILL);
    inherit_from_the_dead(second);

    OK(outcome(CHILD(take(first); execlp("true", "true", NULL))));
    inherit_from_the_dead(first);
    pthread_t thread;
    OK(pthread_create(&thread, NULL, take, first) || pthread_join(thread, NULL));
    inherit_from_the_dead(first);
}

static void damaged_lists(void)
{
    static struct robust_list loop = { &loop };
    static struct robust_list_head head = { { &loop }, 1 << 30, (void *)3 };
    FAILS(syscall(SYS_set_robust_list, &head, sizeof head + 1), EINVAL);
    OK(outcome(CHILD(OK(syscall(SYS_set_robust_list, &head, sizeof head)))));
    OK(outcome(CHILD(OK(syscall(SYS_set_robust_list, 4, sizeof head)))));
}

static void rank(int priority)
{
    struct sched_param rank = { .sched_priority = priority };
    OK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &rank));
}

/* The lowest holds what the next needs, which holds what we need, while a third spins. */
static void chain(void)
{
    pthread_mutex_t *near = new_mutex(PTHREAD_MUTEX_STALLED, PTHREAD_PRIO_INHERIT);
    pthread_mutex_t *far = new_mutex(PTHREAD_MUTEX_STALLED, PTHREAD_PRIO_INHERIT);
    struct line up = new_line(), down = new_line();
    cpu_set_t one = { { 1 } };
    OK(sched_setaffinity(0, sizeof one, &one));
    rank(9);
    pid_t low = CHILD(take(far); rank(1); say(up, 0); hear(down); OK(pthread_mutex_unlock(far));
                      _exit(1));
    hear(up);
    pid_t middle = CHILD(take(near); rank(2); say(up, 0); take(far); OK(pthread_mutex_unlock(near));
                         _exit(1));
    hear(up);
    usleep(2000);
    pid_t spinner = CHILD(rank(5); say(up, 0); for (;;) {});
    hear(up);

    struct timespec soon;
    EQUAL(pthread_mutex_trylock(near), EBUSY);
    OK(clock_gettime(CLOCK_REALTIME, &soon));
    EQUAL(pthread_mutex_timedlock(near, &soon), ETIMEDOUT);
    /* What a waiter has lent goes back when it gives up, and when it gets the lock. */
    say(down, 0);
    usleep(5000);
    EQUAL(pthread_mutex_trylock(near), EBUSY);
    take(near);
    usleep(5000);
    OK(waitpid(-1, NULL, WNOHANG) || kill(spinner, SIGKILL));
    assert(outcome(spinner) == -SIGKILL && outcome(low) == 1 && outcome(middle) == 1);
}

static int words[2];

static void *cross(void *unused)
{
    OK(syscall(SYS_futex, &words[1], FUTEX_LOCK_PI_PRIVATE, 0, NULL));
    OK(syscall(SYS_futex, &words[0], FUTEX_LOCK_PI_PRIVATE, 0, NULL));
    return unused;
}

static void refusals(void)
{
    pthread_t thread;
    FAILS(syscall(SYS_futex, words, FUTEX_UNLOCK_PI_PRIVATE), EPERM);
    OK(syscall(SYS_futex, words, FUTEX_TRYLOCK_PI_PRIVATE));
    EQUAL(words[0], gettid());
    FAILS(syscall(SYS_futex, words, FUTEX_LOCK_PI_PRIVATE, 0, NULL), EDEADLK);
    OK(pthread_create(&thread, NULL, cross, NULL));
    while (!(*(volatile int *)words & FUTEX_WAITERS))
        usleep(1000);
    FAILS(syscall(SYS_futex, &words[1], FUTEX_LOCK_PI_PRIVATE, 0, NULL), EDEADLK);
    OK(syscall(SYS_futex, words, FUTEX_UNLOCK_PI_PRIVATE) || pthread_join(thread, NULL));
    words[0] = 1000000;
    FAILS(syscall(SYS_futex, words, FUTEX_LOCK_PI_PRIVATE, 0, NULL), ESRCH);
}

int main(void)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    owners_die(PTHREAD_PRIO_NONE);
    owners_die(PTHREAD_PRIO_INHERIT);
    damaged_lists();
    refusals();
    chain();
    puts("all is as on Linux");
}
