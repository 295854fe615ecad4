/* The ways in which a C application ends, beside another that goes on. */
//@ apps = ["support/bystander.c"]
//@ reject = ['too late']
//@ [[run]]
//@ name = "last-thread"
//@ input = "last-thread\n"
//@ expect = ['^cleanup\njoined main\natexit\nall slots are free$']
//@ [[run]]
//@ name = "exit-in-thread"
//@ input = "exit-in-thread\n"
//@ status = 3
//@ expect = ['^atexit\nall slots are free$']
//@ [[run]]
//@ name = "signal"
//@ input = "signal\n"
//@ status = 143
//@ expect = ['^application endings was ended by signal 15\nall slots are free$']
//@ [[run]]
//@ name = "abort"
//@ input = "abort\n"
//@ status = 101
//@ expect = ['^Aborted$', '^panic: abort was called']
#include "support/check.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

static pthread_t main_thread;

static void say(void *text) { puts(text); }
static void at_exit(void) { puts("atexit"); }
static void on_abort(int number) { puts(strsignal(number)); }

static void *outlive_main(void *argument)
{
    void *result;
    OK(pthread_join(main_thread, &result));
    assert(result == &main_thread);
    puts("joined main");
    return argument;
}

static void *linger(void *argument)
{
    pthread_cleanup_push(say, "too late");
    argument ? pause() : pthread_join(main_thread, NULL);
    pthread_cleanup_pop(1);
    return NULL;
}

static void *end_all(void *argument)
{
    if (chosen("exit-in-thread"))
        exit(3);
    if (chosen("abort"))
        abort();
    kill(getpid(), SIGTERM);
    return linger(argument);
}

int main(void)
{
    pthread_t thread;
    main_thread = pthread_self();
    OK(atexit(at_exit));
    signal(SIGABRT, on_abort);
    if (chosen("last-thread")) {
        OK(pthread_create(&thread, NULL, outlive_main, &thread));
        pthread_cleanup_push(say, "cleanup");
        pthread_exit(&main_thread);
        pthread_cleanup_pop(0);
    }
    OK(pthread_create(&thread, NULL, linger, NULL));
    OK(pthread_create(&thread, NULL, linger, &thread));
    OK(pthread_create(&thread, NULL, end_all, &thread));
    for (;;) { }
}
