/* exit, and any number of handlers for it. */
#include "stream.h"

#include <stdatomic.h>

/* From application.ld. */
extern void (*__fini_array_start[])(void), (*__fini_array_end[])(void);

/* None is ever freed, so the lists need no lock. */
struct handler {
    struct handler *older;
    void (*function)(int status, void *argument);
    void *argument;
};
typedef struct handler *_Atomic handlers;
static handlers at_exit, at_quick;

static int add(handlers *list, void (*function)(int, void *), void *argument)
{
    struct handler *handler = malloc(sizeof *handler);
    if (!handler)
        return -1;
    *handler = (struct handler){ *list, function, argument };
    while (!atomic_compare_exchange_weak(list, &handler->older, handler)) {}
    return 0;
}

static void run(handlers *list, int status)
{
    for (struct handler *newest; (newest = *list);)
        if (atomic_compare_exchange_weak(list, &newest, newest->older))
            newest->function(status, newest->argument);
}

static void call_plain(int status, void *function)
{
    (void)status;
    ((void (*)(void))function)();
}

REPLACEMENT int atexit(void (*function)(void))
{
    return add(&at_exit, call_plain, function);
}

REPLACEMENT int on_exit(void (*function)(int, void *), void *argument)
{
    return add(&at_exit, function, argument);
}

REPLACEMENT int at_quick_exit(void (*function)(void))
{
    return add(&at_quick, call_plain, function);
}

REPLACEMENT void exit(int status)
{
    static atomic_int destructors_begun;
    run(&at_exit, status);
    /* Each runs once, even if it calls exit. */
    for (int left; (left = __fini_array_end - __fini_array_start - destructors_begun++) > 0;)
        __fini_array_start[left - 1]();
    if (__stream_flush_all)
        __stream_flush_all(true);
    _Exit(status);
}

void __pepita_flush(void)
{
    if (__stream_flush_all)
        __stream_flush_all(true);
}

REPLACEMENT void quick_exit(int status)
{
    run(&at_quick, status);
    _Exit(status);
}
