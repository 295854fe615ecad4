/* Takes the C layer's long ways once each, for `cargo xtask bench` to find in a trace
 * how long they keep interrupts masked. */
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <mqueue.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { TIMERS = 16, MESSAGES = 16, WAITERS = 30, LARGE_STACK = 256 * 1024 };

static void fill_and_empty_the_signal_list(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGRTMIN);
    assert(pthread_sigmask(SIG_BLOCK, &set, NULL) == 0);
    for (int discards = 0; discards <= 1; discards++) {
        int queued = 0;
        while (sigqueue(getpid(), SIGRTMIN, (union sigval){.sival_int = queued}) == 0)
            queued++;
        assert(errno == EAGAIN && queued > 0);
        if (discards)
            signal(SIGRTMIN, SIG_IGN);
        for (int taken = 0; !discards && taken < queued; taken++) {
            siginfo_t info;
            assert(sigwaitinfo(&set, &info) == SIGRTMIN && info.si_value.sival_int == taken);
        }
    }
}

static void let_timers_expire_together(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGRTMIN + 1);
    assert(pthread_sigmask(SIG_BLOCK, &set, NULL) == 0);
    struct itimerspec when = {0};
    clock_gettime(CLOCK_MONOTONIC, &when.it_value);
    when.it_value.tv_sec++;
    for (int made = 0; made < TIMERS; made++) {
        struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN + 1};
        timer_t timer;
        assert(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
        assert(timer_settime(timer, TIMER_ABSTIME, &when, NULL) == 0);
    }
    sleep(2);
    for (int taken = 0; taken < TIMERS; taken++)
        assert(sigwaitinfo(&set, NULL) == SIGRTMIN + 1);
}

static void sort_messages(size_t length)
{
    char message[1024] = {0};
    struct mq_attr size = {.mq_maxmsg = MESSAGES, .mq_msgsize = length};
    mqd_t queue = mq_open("/queue", O_CREAT | O_RDWR, 0600, &size);
    for (int sent = 0; sent < MESSAGES; sent++)
        assert(mq_send(queue, message + 1, length - 1, sent % 3) == 0);
    for (int received = 0; received < MESSAGES; received++)
        assert(mq_receive(queue, message, length, NULL) == (ssize_t)length - 1);
    assert(mq_close(queue) == 0 && mq_unlink("/queue") == 0);
}

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;

static void *wait_for_date(void *date)
{
    pthread_mutex_lock(&lock);
    assert(pthread_cond_timedwait(&never, &lock, date) == ETIMEDOUT);
    pthread_mutex_unlock(&lock);
    return NULL;
}

static void set_the_date_under_waiters(void)
{
    struct timespec date;
    clock_gettime(CLOCK_REALTIME, &date);
    date.tv_sec += 1000;
    pthread_t waiters[WAITERS];
    pthread_attr_t settings;
    pthread_attr_init(&settings);
    pthread_attr_setinheritsched(&settings, PTHREAD_EXPLICIT_SCHED);
    pthread_attr_setschedpolicy(&settings, SCHED_FIFO);
    for (int index = 0; index < WAITERS; index++) {
        pthread_attr_setschedparam(&settings, &(struct sched_param){.sched_priority = WAITERS - index});
        if (index == WAITERS - 1)
            pthread_attr_setstacksize(&settings, LARGE_STACK);
        assert(pthread_create(&waiters[index], &settings, wait_for_date, &date) == 0);
    }
    /* The last in the queue, with a deadline: it passes every other waiter, out and in. */
    assert(pthread_setschedprio(waiters[WAITERS - 1], 2) == 0);
    assert(pthread_setschedprio(waiters[WAITERS - 1], 1) == 0);
    assert(clock_settime(CLOCK_REALTIME, &date) == 0);
    for (int index = 0; index < WAITERS; index++)
        assert(pthread_join(waiters[index], NULL) == 0);
}

int main(void)
{
    void *volatile block = realloc(calloc(1, 4096), 8192);
    assert(block != NULL);
    free(block);
    fill_and_empty_the_signal_list();
    let_timers_expire_together();
    sort_messages(64);
    sort_messages(1024);
    set_the_date_under_waiters();
    puts("traced in the C layer");
    return 0;
}
