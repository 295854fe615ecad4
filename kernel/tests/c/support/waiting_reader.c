/* Threads that wait for input which never comes. xtask/tests/c.rs runs it with the console open. */
#include "check.h"

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <unistd.h>

static sigjmp_buf escape;
static _Atomic int handled, returned;

static void handle(int number)
{
    handled++;
    if (number == SIGTERM)
        siglongjmp(escape, 1);
}

static void *read_number(void *locking)
{
    int number;
    if (locking)
        flockfile(stdin);
    if (!sigsetjmp(escape, 1))
        FAILS(scanf(" %d", &number), EINTR);
    returned++;
    return NULL;
}

static pthread_t start(void *locking)
{
    pthread_t thread;
    OK(pthread_create(&thread, NULL, read_number, locking));
    usleep(1000);
    EQUAL(ftrylockfile(stdin) != 0, 1);
    return thread;
}

static void join(pthread_t thread, int returns)
{
    OK(pthread_join(thread, NULL));
    EQUAL(returned, returns);
    OK(ftrylockfile(stdin));
    funlockfile(stdin);
}

int main(void)
{
    signal(SIGUSR1, handle);
    signal(SIGTERM, handle);
    OK(sigaction(SIGUSR2, &(struct sigaction){ .sa_handler = handle }, NULL));

    pthread_t thread = start(NULL);
    OK(pthread_kill(thread, SIGUSR1));
    usleep(1000);
    EQUAL(handled, 1);
    EQUAL(returned, 0);
    OK(pthread_kill(thread, SIGUSR2));
    join(thread, 1);

    OK(pthread_kill(thread = start(NULL), SIGTERM));
    join(thread, 2);
    OK(pthread_cancel(thread = start(NULL)));
    join(thread, 2);
    OK(pthread_cancel(thread = start(stdin)));
    join(thread, 2);

    start(NULL);
    start(NULL);
    return 42;
}
