/* Four workers take jobs from a bounded queue, and count the primes below 10,000 between them.
 * On Linux: gcc -pthread main.c */
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>

enum { WORKERS = 4, CAPACITY = 3, JOBS = 10, SPAN = 1000 };

struct job {
    void (*run)(void *);
    void *argument;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t has_job = PTHREAD_COND_INITIALIZER, has_room = PTHREAD_COND_INITIALIZER;
static struct job queue[CAPACITY];
static int head, length;
static bool closed;

static void submit(struct job job)
{
    pthread_mutex_lock(&lock);
    while (length == CAPACITY)
        pthread_cond_wait(&has_room, &lock);
    queue[(head + length++) % CAPACITY] = job;
    pthread_cond_signal(&has_job);
    pthread_mutex_unlock(&lock);
}

static void close_queue(void)
{
    pthread_mutex_lock(&lock);
    closed = true;
    pthread_cond_broadcast(&has_job);
    pthread_mutex_unlock(&lock);
}

/* False once the queue is closed and empty. */
static bool take(struct job *job)
{
    pthread_mutex_lock(&lock);
    while (length == 0 && !closed)
        pthread_cond_wait(&has_job, &lock);
    bool found = length > 0;
    if (found) {
        *job = queue[head];
        head = (head + 1) % CAPACITY;
        length--;
        pthread_cond_signal(&has_room);
    }
    pthread_mutex_unlock(&lock);
    return found;
}

static void *work(void *unused)
{
    for (struct job job; take(&job);)
        job.run(job.argument);
    return unused;
}

struct range {
    int from, primes;
};

static bool is_prime(int number)
{
    for (int divisor = 2; divisor * divisor <= number; divisor++)
        if (number % divisor == 0)
            return false;
    return number >= 2;
}

static void count_primes(void *argument)
{
    struct range *range = argument;
    for (int number = range->from; number < range->from + SPAN; number++)
        range->primes += is_prime(number);
    printf("%d primes from %d\n", range->primes, range->from);
}

int main(void)
{
    pthread_t workers[WORKERS];
    struct range ranges[JOBS];
    int total = 0;

    for (int i = 0; i < WORKERS; i++)
        pthread_create(&workers[i], NULL, work, NULL);
    for (int i = 0; i < JOBS; i++) {
        ranges[i] = (struct range){ .from = i * SPAN };
        submit((struct job){ count_primes, &ranges[i] });
    }
    close_queue();
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);
    for (int i = 0; i < JOBS; i++)
        total += ranges[i].primes;
    printf("%d primes below %d\n", total, JOBS * SPAN);
    return 0;
}
