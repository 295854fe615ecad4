/* What each lock refuses, and who goes first. Main is the least urgent thread, so each
 * thread that it starts has blocked or ended by the time that start_at returns. */
//@ pinned = true
//@ clock = "both"
//@ config = "kernel.quantum_ms = 1"
#include "support/threads.h"

#include <limits.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static char trail[16];

#define TRAIL(wanted) (assert(strcmp(trail, wanted) == 0), trail[0] = 0)
/* Defines a thread that returns what `call` does. */
#define THREAD(name, call)                                                                        \
    static void *name(void *it) { return (void *)(intptr_t)(call); }

THREAD(note, strcat(trail, it))
THREAD(unlock, pthread_mutex_unlock(it))
THREAD(try_lock, pthread_mutex_trylock(it))
THREAD(pass_mutex, pthread_mutex_lock(it) || !note("m") || pthread_mutex_unlock(it))
THREAD(pass_spin, pthread_spin_lock(it) || !note("m") || pthread_spin_unlock(it))
THREAD(wake, pthread_mutex_lock(it) || pthread_cond_signal(&condition) || pthread_mutex_unlock(it))
THREAD(await, pthread_mutex_lock(&mutex) || pthread_cond_wait(&condition, &mutex) || !note(it) ||
                  pthread_mutex_unlock(&mutex))
THREAD(reader, pthread_rwlock_rdlock(&rwlock) || !note(it) || pthread_rwlock_unlock(&rwlock))
THREAD(writer, pthread_rwlock_wrlock(&rwlock) || !note(it) || pthread_rwlock_unlock(&rwlock))
THREAD(unlock_rwlock, pthread_rwlock_unlock(it))
THREAD(take, sem_wait(it))
THREAD(arrive, pthread_barrier_wait(it))

static void join_all(const pthread_t *threads, int count)
{
    while (count--)
        OK(join(threads[count]));
}

static void set_up(void)
{
    note("o");
    EQUAL(pthread_once(&once, set_up), EDEADLK);
}

__attribute__((constructor)) static void before_main(void)
{
    OK(pthread_once(&once, set_up));
    OK(join(start_at(1, pass_mutex, &mutex)));
    assert(!reader("r"));
    OK(pthread_cond_broadcast(&condition));
}

static void mutex_types(void)
{
    pthread_mutex_t *all[] = { &mutex, &recursive, &checking };
    for (int i = 0; i < COUNT(all); i++) {
        EQUAL(pthread_mutex_unlock(all[i]), EPERM);
        EQUAL(pthread_cond_wait(&condition, all[i]), EPERM);
        OK(pthread_mutex_lock(all[i]));
        EQUAL(join(start_at(1, unlock, all[i])), EPERM);
        EQUAL(join(start_at(1, try_lock, all[i])), EBUSY);
        EQUAL(pthread_mutex_destroy(all[i]), EBUSY);
    }
    EQUAL(pthread_mutex_lock(&checking), EDEADLK);
    EQUAL(pthread_mutex_trylock(&checking), EBUSY);
    OK(pthread_mutex_trylock(&recursive));
    /* A condition wait gives up every level, and takes every level back. */
    pthread_t waker = start_at(1, wake, &recursive);
    OK(pthread_cond_wait(&condition, &recursive));
    OK(join(waker));
    OK(pthread_mutex_unlock(&recursive));
    for (int i = 0; i < COUNT(all); i++) {
        OK(pthread_mutex_unlock(all[i]));
        OK(pthread_mutex_destroy(all[i]));
        EQUAL(pthread_mutex_lock(all[i]), EINVAL);
        OK(pthread_mutex_init(all[i], NULL));
    }
}

/* An urgent thread wants main's mutex, and a middling one only wants the core. */
static void inversion(int protocol, const char *order)
{
    pthread_mutex_t lock;
    make_mutex(&lock, PTHREAD_MUTEX_NORMAL, protocol, 9);
    OK(pthread_mutex_lock(&lock));
    pthread_t urgent = start_at(9, pass_mutex, &lock), middling = start_at(5, note, "x");
    OK(pthread_mutex_unlock(&lock));
    TRAIL(order);
    OK(join(urgent));
    join(middling);
}

static void ceilings(void)
{
    pthread_mutex_t high, low;
    int level;
    make_mutex(&high, PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_PROTECT, 9);
    make_mutex(&low, PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_PROTECT, 2);
    EQUAL(join(start_at(3, try_lock, &low)), EINVAL);
    OK(pthread_mutex_setprioceiling(&low, 4, &level));
    EQUAL(level, 2);
    EQUAL(pthread_mutex_getprioceiling(&mutex, &level), EINVAL);
    OK(pthread_mutex_lock(&high));
    OK(pthread_mutex_lock(&low));
    pthread_t a = start_at(8, note, "a"), b = start_at(3, note, "b");
    TRAIL("");
    OK(pthread_mutex_unlock(&high));
    TRAIL("a");
    OK(pthread_mutex_unlock(&low));
    TRAIL("b");
    join(a), join(b);
}

static void spin_lock(void)
{
    pthread_spinlock_t lock;
    OK(pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE));
    OK(pthread_spin_lock(&lock));
    EQUAL(pthread_spin_lock(&lock), EDEADLK);
    pthread_t urgent = start_at(9, pass_spin, &lock), middling = start_at(5, note, "x");
    EQUAL(pthread_spin_destroy(&lock), EBUSY);
    OK(pthread_spin_unlock(&lock));
    TRAIL("mx");
    OK(join(urgent));
    join(middling);
}

static void conditions(void)
{
    pthread_t all[] = { start_at(1, await, "c"), start_at(3, await, "a"), start_at(2, await, "b") };
    EQUAL(pthread_cond_destroy(&condition), EBUSY);
    OK(pthread_cond_signal(&condition));
    TRAIL("a");
    OK(pthread_cond_broadcast(&condition));
    TRAIL("bc");
    join_all(all, COUNT(all));
}

static void read_write_locks(void)
{
    pthread_t all[4];
    EQUAL(pthread_rwlock_unlock(&rwlock), EPERM);
    OK(pthread_rwlock_rdlock(&rwlock));
    EQUAL(pthread_rwlock_wrlock(&rwlock), EDEADLK);
    EQUAL(join(start_at(1, unlock_rwlock, &rwlock)), EPERM);
    all[0] = start_at(2, writer, "w");
    OK(pthread_rwlock_tryrdlock(&rwlock));
    all[1] = start_at(3, reader, "R");
    TRAIL("R");
    all[2] = start_at(2, reader, "r");
    all[3] = start_at(4, writer, "W");
    EQUAL(pthread_rwlock_destroy(&rwlock), EBUSY);
    OK(pthread_rwlock_unlock(&rwlock));
    TRAIL("");
    OK(pthread_rwlock_unlock(&rwlock));
    TRAIL("Wwr");
    join_all(all, COUNT(all));

    OK(pthread_rwlock_wrlock(&rwlock));
    EQUAL(pthread_rwlock_rdlock(&rwlock), EDEADLK);
    EQUAL(pthread_rwlock_trywrlock(&rwlock), EBUSY);
    for (int i = 0; i < 4; i++) {
        all[i] = i < 3 ? start_at(2, reader, "r") : start_at(2, writer, "w");
        /* Main has inherited their priority. */
        sched_yield();
    }
    OK(pthread_rwlock_unlock(&rwlock));
    TRAIL("wrrr");
    join_all(all, COUNT(all));
    OK(pthread_rwlock_destroy(&rwlock));
    EQUAL(pthread_rwlock_rdlock(&rwlock), EINVAL);
}

static void semaphores_and_barriers(void)
{
    sem_t semaphore;
    FAILS(sem_init(&semaphore, 0, SEM_VALUE_MAX + 1u), EINVAL);
    OK(sem_init(&semaphore, 0, SEM_VALUE_MAX));
    FAILS(sem_post(&semaphore), EOVERFLOW);
    OK(sem_destroy(&semaphore));
    FAILS(sem_post(&semaphore), EINVAL);
    FAILS(sem_wait(&semaphore), EINVAL);
    OK(sem_init(&semaphore, 0, 0));
    FAILS(sem_trywait(&semaphore), EAGAIN);
    pthread_t thread = start_at(1, take, &semaphore);
    FAILS(sem_destroy(&semaphore), EBUSY);
    OK(sem_post(&semaphore));
    OK(join(thread));

    pthread_barrier_t barrier;
    memset(&barrier, 0, sizeof barrier);
    EQUAL(pthread_barrier_wait(&barrier), EINVAL);
    EQUAL(pthread_barrier_init(&barrier, NULL, 0), EINVAL);
    OK(pthread_barrier_init(&barrier, NULL, 2));
    thread = start_at(1, arrive, &barrier);
    EQUAL(pthread_barrier_destroy(&barrier), EBUSY);
    EQUAL(pthread_barrier_wait(&barrier), PTHREAD_BARRIER_SERIAL_THREAD);
    OK(join(thread));
}

static void named_semaphores(void)
{
    int value;
    char too_long[254] = "/";
    memset(too_long + 1, 'n', 252);
    FAILS(sem_unlink(too_long), ENAMETOOLONG);
    assert(sem_open(too_long, O_CREAT, 0600, 0) == SEM_FAILED && errno == ENAMETOOLONG);
    too_long[252] = '\0';
    OK(sem_close(sem_open(too_long, O_CREAT, 0600, 0)));
    OK(sem_unlink(too_long));
    assert(sem_open("/s", 0) == SEM_FAILED && errno == ENOENT);
    assert(sem_open("/s/t", O_CREAT, 0600, 0) == SEM_FAILED && errno == EINVAL);
    sem_t *first = sem_open("/s", O_CREAT, 0600, 3);
    assert(first != SEM_FAILED && sem_open("/s", O_CREAT, 0600, 9) == first);
    assert(sem_open("/s", O_CREAT | O_EXCL, 0600, 0) == SEM_FAILED && errno == EEXIST);
    OK(sem_close(first));
    OK(sem_unlink("/s"));
    FAILS(sem_unlink("/s"), ENOENT);
    assert(sem_open("/s", O_CREAT, 0600, 9) != first);
    OK(sem_getvalue(first, &value));
    EQUAL(value, 3);
    OK(sem_close(first));
    FAILS(sem_close(first), EINVAL);
}

static void attributes(void)
{
    pthread_mutexattr_t of_mutex;
    pthread_condattr_t of_condition;
    clockid_t clock;
    OK(pthread_mutexattr_init(&of_mutex));
    EQUAL(pthread_mutexattr_settype(&of_mutex, -1), EINVAL);
    EQUAL(pthread_mutexattr_setprioceiling(&of_mutex, 32), EINVAL);
    EQUAL(pthread_mutexattr_setpshared(&of_mutex, 2), EINVAL);
    EQUAL(pthread_mutexattr_setrobust(&of_mutex, PTHREAD_MUTEX_ROBUST), ENOTSUP);
    OK(pthread_mutexattr_destroy(&of_mutex));
    EQUAL(pthread_mutex_init(&mutex, &of_mutex), EINVAL);
    OK(pthread_condattr_init(&of_condition));
    EQUAL(pthread_condattr_setclock(&of_condition, CLOCK_THREAD_CPUTIME_ID), EINVAL);
    OK(pthread_condattr_getclock(&of_condition, &clock));
    EQUAL(clock, CLOCK_REALTIME);
}

int main(void)
{
    OK(pthread_once(&once, set_up));
    TRAIL("omr");
    mutex_types();
    inversion(PTHREAD_PRIO_NONE, "xm");
    inversion(PTHREAD_PRIO_INHERIT, "mx");
    inversion(PTHREAD_PRIO_PROTECT, "mx");
    ceilings();
    spin_lock();
    conditions();
    read_write_locks();
    semaphores_and_barriers();
    named_semaphores();
    attributes();
    return 0;
}
