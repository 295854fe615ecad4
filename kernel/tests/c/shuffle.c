/* Shuffling finds a race that a plain run hides, and keeps what priorities promise. */
//@ pinned = true
//@ [[run]]
//@ name = "plain"
//@ expect = ['^unguarded: 0 lost$']
//@ [[run]]
//@ name = "shuffled"
//@ shuffle = [0, 1, 2]
//@ expect = ['^unguarded: [1-9]\d* lost$']
#include <assert.h>
#include <pthread.h>
#include <stdio.h>

enum { RACES = 20000, ROUNDS = 1000, THREADS = 4, LOCKS = 4 };

static int counter;
static pthread_mutex_t locks[LOCKS];

static void *unguarded(void *unused)
{
    for (int i = 0; i < RACES; i++)
        counter++;
    return unused;
}

/* Hand over hand round a ring, with one thread too few to fill it. Chains of waits form and
 * dissolve all the time, and one that is read piece by piece can look like a cycle. */
static void *circling(void *number)
{
    int held = (int)number;
    pthread_mutex_lock(&locks[held]);
    for (int i = 0; i < ROUNDS; i++) {
        int next = (held + 1) % LOCKS;
        assert(pthread_mutex_lock(&locks[next]) == 0);
        pthread_mutex_unlock(&locks[held]);
        held = next;
    }
    pthread_mutex_unlock(&locks[held]);
    return NULL;
}

static void *in_turn(void *number)
{
    for (int i = 0; i < ROUNDS; i++)
        assert(((volatile int *)&counter)[0]++ == (int)number * ROUNDS + i);
    return NULL;
}

static void run(void *(*function)(void *), int count, int policy, int first_priority, int step)
{
    pthread_t threads[THREADS];
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
    pthread_attr_setschedpolicy(&attributes, policy);
    counter = 0;
    for (int i = 0; i < count; i++) {
        pthread_attr_setschedparam(&attributes, &(struct sched_param){first_priority + i * step});
        assert(pthread_create(&threads[i], &attributes, function, (void *)i) == 0);
    }
    for (int i = 0; i < count; i++)
        assert(pthread_join(threads[i], NULL) == 0);
}

int main(void)
{
    /* Above them all, so that none starts before the last is made. */
    assert(pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){20}) == 0);
    run(unguarded, 2, SCHED_OTHER, 0, 0);
    printf("unguarded: %d lost\n", 2 * RACES - counter);
    run(in_turn, THREADS, SCHED_FIFO, 5, 0);
    run(in_turn, THREADS, SCHED_RR, 9, -1);
    run(circling, LOCKS - 1, SCHED_OTHER, 0, 0);
}
