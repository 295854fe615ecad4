/* Streams among threads: whole calls, flockfile, signals, cancellation and the application's end. */
//@ expect = ['^held by main\nthen the other\n', '^from a handler\n', '^ending\n']
#include "support/check.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

static pthread_t start(void *(*function)(void *), void *argument)
{
    pthread_t thread;
    OK(pthread_create(&thread, NULL, function, argument));
    usleep(1000);
    return thread;
}

static void cancel(pthread_t thread)
{
    void *result;
    OK(pthread_cancel(thread));
    OK(pthread_join(thread, &result));
    EQUAL(result == PTHREAD_CANCELED, 1);
}

enum { LINES = 300, WIDTH = 40 };
static FILE *shared;
static atomic_int interruptions, finished;

static void *interrupt_often(void *unused)
{
    OK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){ 30 }));
    for (; !finished; interruptions++) {
        fprintf(shared, "%0*d\n", WIDTH - 1, 0);
        usleep(37);
    }
    return unused;
}

static void calls_stay_whole(void)
{
    char *text;
    size_t length;
    shared = open_memstream(&text, &length);
    pthread_t thread = start(interrupt_often, NULL);
    int before = interruptions;
    for (int i = 0; i < LINES; i++)
        fprintf(shared, "%*s\n", WIDTH - 1, "");
    finished = 1;
    OK(pthread_join(thread, NULL));
    OK(fclose(shared));
    EQUAL(interruptions - before > 10, 1);
    EQUAL(length, (LINES + interruptions) * WIDTH);
    for (char *line = text; *line; line += WIDTH)
        EQUAL(strspn(line, *line == '0' ? "0" : " "), WIDTH - 1);
}

static void *print_second(void *unused)
{
    EQUAL(ftrylockfile(stdout) != 0, 1);
    puts("then the other");
    return unused;
}

static void flockfile_joins_calls(void)
{
    flockfile(stdout);
    fputs("held by", stdout);
    pthread_t thread = start(print_second, NULL);
    printf(" %s", "main");
    putchar_unlocked('\n');
    funlockfile(stdout);
    OK(pthread_join(thread, NULL));
}

static void *print_for_ever(void *unused)
{
    for (;; sched_yield())
        printf("%s", (char *)unused);
    return unused;
}

static void *read_one(void *unused)
{
    getchar();
    return unused;
}

static void *keep_locked(void *stream)
{
    flockfile(stream);
    pause();
    return NULL;
}

static atomic_int handled;

static void handle(int number)
{
    (void)number;
    handled++;
    fprintf(stderr, "from a %s\n", "handler");
}

static void waiting_for_a_stream_delays_nothing(void)
{
    signal(SIGUSR1, handle);
    flockfile(stdin);
    pthread_t reader = start(read_one, NULL);
    OK(pthread_kill(reader, SIGUSR1));
    usleep(1000);
    EQUAL(handled, 1);
    cancel(reader);
    funlockfile(stdin);
}

int main(void)
{
    calls_stay_whole();
    flockfile_joins_calls();
    cancel(start(print_for_ever, ""));
    OK(ftrylockfile(stdout));
    funlockfile(stdout);
    waiting_for_a_stream_delays_nothing();

    start(keep_locked, stdin);
    start(read_one, NULL);
    puts("ending");
    return 0;
}
