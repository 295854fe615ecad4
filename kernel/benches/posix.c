//@ [[run]]
//@ name = "alone"
//@ [[run]]
//@ name = "127"
//@ args = ["127"]
//@ [[run]]
//@ name = "1280"
//@ args = ["1280"]
//@ config = "kernel.max_threads = 1280"
//@ [[run]]
//@ name = "four-cores"
//@ config = "kernel = { cores = 4, quantum_ms = 1 }"
/* The cost of one operation, loop included, through the POSIX calls: in instructions on
 * the emulator's deterministic clock, and in cycles on a board. Each row does the work of
 * its namesake in operations.rs. */
#include <assert.h>
#include <fcntl.h>
#include <mqueue.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "support/cycles.h"

enum { WARM_UP = 200, OPERATIONS = 20000, THREADS = 5, MOST_FOR_A_MUTEX = 45 };

static volatile unsigned counters[THREADS];
static unsigned rounds;
static pthread_attr_t urgent;
static sem_t ping, pong;

static int value_of(sem_t *semaphore)
{
    int value;
    assert(sem_getvalue(semaphore, &value) == 0);
    return value;
}

static void *take_turns(void *own)
{
    volatile unsigned *counter = own;
    for (unsigned left = rounds + 1; left; left--) {
        sched_yield();
        ++*counter;
    }
    return NULL;
}

static unsigned yielding(unsigned operations)
{
    pthread_t others[THREADS];
    rounds = operations / THREADS;
    for (int i = 1; i < THREADS; i++)
        assert(pthread_create(&others[i], NULL, take_turns, (void *)&counters[i]) == 0);
    sched_yield();
    unsigned start = cycles();
    for (unsigned left = rounds; left; left--) {
        sched_yield();
        counters[0]++;
    }
    unsigned spent = cycles() - start;
    for (int i = 0; i < THREADS; i++)
        assert(counters[i] == rounds);
    for (int i = 1; i < THREADS; i++)
        assert(pthread_join(others[i], NULL) == 0);
    return spent;
}

static unsigned message(unsigned operations)
{
    unsigned sent[4] = {0x1111, 0x2222, 0x3333, 0}, received[4] = {0};
    struct mq_attr size = {.mq_maxmsg = 10, .mq_msgsize = sizeof sent};
    mqd_t queue = mq_open("/bench", O_CREAT | O_RDWR, 0600, &size);
    unsigned start = cycles();
    for (unsigned left = operations; left; left--) {
        mq_send(queue, (char *)sent, sizeof sent, 0);
        mq_receive(queue, (char *)received, sizeof received, NULL);
        assert(received[3] == sent[3]);
        sent[3]++;
        counters[0]++;
    }
    unsigned spent = cycles() - start;
    assert(received[0] == sent[0] && received[3] == operations - 1);
    assert(mq_close(queue) == 0 && mq_unlink("/bench") == 0);
    return spent;
}

static unsigned semaphore(unsigned operations)
{
    sem_t permit;
    assert(sem_init(&permit, 0, 1) == 0);
    unsigned start = cycles();
    for (unsigned left = operations; left; left--) {
        sem_wait(&permit);
        sem_post(&permit);
        counters[0]++;
    }
    unsigned spent = cycles() - start;
    assert(value_of(&permit) == 1 && sem_trywait(&permit) == 0 && value_of(&permit) == 0);
    return spent;
}

/* Apart from its set-up, so that GCC 12 and 14 make the same instructions of the loop. */
static __attribute__((noinline)) unsigned lock_and_unlock(pthread_mutex_t *lock, unsigned operations)
{
    unsigned start = cycles();
    for (unsigned left = operations; left; left--) {
        pthread_mutex_lock(lock);
        pthread_mutex_unlock(lock);
        counters[0]++;
    }
    return cycles() - start;
}

static unsigned mutex(unsigned operations)
{
    pthread_mutex_t lock;
    pthread_mutexattr_t inherit;
    assert(pthread_mutexattr_init(&inherit) == 0);
    assert(pthread_mutexattr_setprotocol(&inherit, PTHREAD_PRIO_INHERIT) == 0);
    assert(pthread_mutex_init(&lock, &inherit) == 0);
    unsigned spent = lock_and_unlock(&lock, operations);
    assert(pthread_mutex_trylock(&lock) == 0 && pthread_mutex_trylock(&lock) != 0);
    assert(pthread_mutex_unlock(&lock) == 0);
    return spent;
}

static void *answer(void *unused)
{
    for (unsigned left = rounds; left; left--) {
        sem_wait(&ping);
        sem_post(&pong);
    }
    counters[1] = 1;
    return unused;
}

static unsigned ping_pong(unsigned operations)
{
    pthread_t partner;
    rounds = operations;
    assert(sem_init(&ping, 0, 0) == 0 && sem_init(&pong, 0, 0) == 0);
    assert(pthread_create(&partner, &urgent, answer, NULL) == 0);
    assert(counters[1] == 0);
    unsigned start = cycles();
    for (unsigned left = operations; left; left--) {
        sem_post(&ping);
        sem_wait(&pong);
        counters[0]++;
    }
    unsigned spent = cycles() - start;
    assert(counters[1] == 1 && value_of(&ping) == 0 && value_of(&pong) == 0);
    assert(pthread_join(partner, NULL) == 0);
    return spent;
}

static void *count_once(void *unused)
{
    counters[1]++;
    return unused;
}

static unsigned thread_life(unsigned operations)
{
    unsigned start = cycles();
    for (unsigned left = operations; left; left--) {
        pthread_t thread;
        pthread_create(&thread, &urgent, count_once, NULL);
        pthread_join(thread, NULL);
        counters[0]++;
    }
    unsigned spent = cycles() - start;
    assert(counters[1] == operations);
    return spent;
}

static const struct {
    const char *name;
    unsigned (*run)(unsigned operations);
} rows[] = {
    {"yield", yielding}, {"message", message},     {"semaphore", semaphore},
    {"mutex", mutex},    {"ping-pong", ping_pong}, {"thread life", thread_life},
};

enum { ROWS = sizeof rows / sizeof *rows };

static void run_rows(unsigned operations, unsigned spent[ROWS])
{
    for (int row = 0; row < ROWS; row++) {
        for (int i = 0; i < THREADS; i++)
            counters[i] = 0;
        restart_cycles();
        spent[row] = rows[row].run(operations);
    }
}

static void *wait_long(void *with_deadline)
{
    if (with_deadline)
        sleep(3600);
    pause();
    return NULL;
}

/* As in support/crowd.rs. */
static void gather_crowd(int threads)
{
    pthread_attr_t settings = urgent;
    for (int index = 0; index < threads - THREADS; index++) {
        pthread_t thread;
        struct sched_param priority = {.sched_priority = 1 + index % 31};
        assert(pthread_attr_setschedparam(&settings, &priority) == 0);
        assert(pthread_create(&thread, &settings, wait_long, index % 2 ? &settings : NULL) == 0);
    }
}

/* The emulator's counter adds up all cores, so the others must be asleep. */
static int on_four_cores(void)
{
    usleep(10000);
    restart_cycles();
    unsigned each = (mutex(OPERATIONS) + OPERATIONS / 2) / OPERATIONS;
    printf("bench POSIX mutex on four cores %u\n", each);
    return each > MOST_FOR_A_MUTEX;
}

int main(int argc, char **argv)
{
    if (sysconf(_SC_NPROCESSORS_ONLN) == 4)
        return on_four_cores();
    assert(pthread_attr_init(&urgent) == 0);
    assert(pthread_attr_setinheritsched(&urgent, PTHREAD_EXPLICIT_SCHED) == 0);
    assert(pthread_attr_setschedpolicy(&urgent, SCHED_FIFO) == 0);
    assert(pthread_attr_setschedparam(&urgent, &(struct sched_param){.sched_priority = 1}) == 0);

    char among[32] = "";
    if (argc > 1) {
        gather_crowd(atoi(argv[1]));
        snprintf(among, sizeof among, " among %s threads", argv[1]);
    }

    unsigned spent[ROWS];
    run_rows(WARM_UP, spent);
    if (argc == 1)
        printf("warmed up with %d operations a row\n", WARM_UP);
    usleep(50000);
    run_rows(OPERATIONS, spent);
    for (int row = 0; row < ROWS; row++) {
        unsigned tenths = (spent[row] + OPERATIONS / 20) / (OPERATIONS / 10);
        printf("bench POSIX %s%s %u.%u\n", rows[row].name, among, tenths / 10, tenths % 10);
    }
    return 0;
}
