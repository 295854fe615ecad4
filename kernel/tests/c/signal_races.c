/* Signals that come at a bad moment. Each run is one, and they share a build. */
//@ apps = ["support/brief.c"]
//@ timeout = 20
//@ [[run]]
//@ name = "join"
//@ input = "join\n"
//@ [[run]]
//@ name = "condition"
//@ input = "condition\n"
//@ [[run]]
//@ name = "suspend"
//@ input = "suspend\n"
//@ [[run]]
//@ name = "create"
//@ input = "create\n"
//@ [[run]]
//@ name = "sleep"
//@ input = "sleep\n"
#include "support/threads.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static sem_t go;
static atomic_int handled, noticed, unlocked = -1;

static void leave(int number) { pthread_exit((void *)number); }
static void count(int number) { handled += number == SIGUSR1; }
static void unlock(void *held) { unlocked = pthread_mutex_unlock(held); }

static void *await_go(void *argument)
{
    OK(sem_wait(&go));
    return argument;
}

static void *join_other(void *thread)
{
    return (void *)join(*(pthread_t *)thread);
}

/* A joiner that its handler ends leaves the other thread joinable. */
static void in_join(void)
{
    signal(SIGUSR1, leave);
    pthread_t other = start_at(1, await_go, NULL), joiner = start_at(1, join_other, &other);
    OK(pthread_kill(joiner, SIGUSR1));
    EQUAL(join(joiner), SIGUSR1);
    OK(sem_post(&go));
    OK(join(other));
}

static void cancel_self(int number)
{
    OK(pthread_cancel(pthread_self()));
    usleep(number);
}

static void *await_condition(void *argument)
{
    static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(unlock, &mutex);
    pthread_cond_wait(&never, &mutex);
    pthread_cleanup_pop(0);
    return argument;
}

/* A waiter that is cancelled in its handler has the mutex for its cleanup. */
static void in_condition(void)
{
    signal(SIGUSR1, cancel_self);
    pthread_t waiter = start_at(1, await_condition, NULL);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_kill(waiter, SIGUSR1));
    EQUAL(unlocked, -1);
    OK(pthread_mutex_unlock(&mutex));
    EQUAL(join(waiter), (intptr_t)PTHREAD_CANCELED);
    OK(unlocked);
}

static void block(int number)
{
    sigset_t set;
    OK(sigemptyset(&set) | sigaddset(&set, number) | pthread_sigmask(SIG_BLOCK, &set, NULL));
}

static void *notice_each(void *argument)
{
    sigset_t none;
    OK(sigemptyset(&none));
    for (;; noticed = handled)
        FAILS(sigsuspend(&none), EINTR);
    return argument;
}

static void *signal_twice(void *waiter)
{
    for (int delay = 0; delay < 4000; delay += 7) {
        OK(pthread_kill(*(pthread_t *)waiter, SIGUSR2));
        OK(nanosleep(&(struct timespec){ 0, delay }, NULL));
        OK(pthread_kill(*(pthread_t *)waiter, SIGUSR1));
        OK(usleep(20));
        EQUAL(noticed, handled);
    }
    assert(handled > 500);
    return NULL;
}

/* A signal ends sigsuspend however soon it follows one that is ignored. */
static void in_suspend(void)
{
    signal(SIGUSR1, count);
    signal(SIGUSR2, SIG_IGN);
    block(SIGUSR1);
    pthread_t waiter = start_at(1, notice_each, NULL);
    OK(join(start_at(2, signal_twice, &waiter)));
}

static void *use_no_time(void *argument)
{
    long long start = nanos(CLOCK_THREAD_CPUTIME_ID);
    OK(usleep(10000));
    assert(nanos(CLOCK_THREAD_CPUTIME_ID) - start < 1000000);
    return argument;
}

/* A thread that is being made, in the slot of an application that has ended, takes no signal. */
static void in_create(void)
{
    pthread_t thread;
    pthread_attr_t slow;
    OK(pthread_attr_init(&slow) | pthread_attr_setstacksize(&slow, 16 << 20));
    block(SIGALRM);
    OK(usleep(10000));
    ualarm(20, 0);
    OK(pthread_create(&thread, &slow, use_no_time, NULL));
    OK(ualarm(0, 0));
    OK(join(thread));
}

static void dawdle(int number)
{
    usleep(100 * number);
}

/* A signal on the second leaves whole seconds. */
static void in_sleep(void)
{
    signal(SIGALRM, dawdle);
    alarm(2);
    EQUAL(sleep(5), 3);
    ualarm(1000, 0);
    EQUAL(sleep(5), 4);
}

int main(void)
{
    OK(sem_init(&go, 0, 0));
    if (chosen("join"))
        in_join();
    else if (chosen("condition"))
        in_condition();
    else if (chosen("suspend"))
        in_suspend();
    else if (chosen("sleep"))
        in_sleep();
    else
        in_create();
}
