/* Destroys statics as the application ends, and `thread_local` objects as their thread does. */
#include "glue.h"

#include <pthread.h>

namespace {

struct Destructor {
    void (*function)(void *);
    void *object;
    Destructor *older;
};

thread_local Destructor *newest_of_thread;
/* Its own destructor is the call at each thread's end. */
pthread_key_t key;

Destructor *record(void (*function)(void *), void *object, Destructor *older)
{
    auto *destructor = static_cast<Destructor *>(malloc(sizeof(Destructor)));
    if (!destructor)
        crash("out of memory: no room to note a destructor");
    *destructor = { function, object, older };
    return destructor;
}

void run(Destructor *destructor)
{
    destructor->function(destructor->object);
    free(destructor);
}

void run_those_of_thread(void *)
{
    while (Destructor *destructor = newest_of_thread) {
        newest_of_thread = destructor->older;
        run(destructor);
    }
}

}

extern "C" {

/* It would tell shared libraries apart. */
void *__dso_handle;

int __cxa_atexit(void (*function)(void *), void *object, void *) noexcept
{
    auto handler = [](int, void *destructor) { run(static_cast<Destructor *>(destructor)); };
    return on_exit(handler, record(function, object, nullptr));
}

int __cxa_thread_atexit(void (*function)(void *), void *object, void *) noexcept
{
    static int failure = pthread_key_create(&key, run_those_of_thread);
    newest_of_thread = record(function, object, newest_of_thread);
    if (failure || pthread_setspecific(key, newest_of_thread))
        crash("no key or memory is left to note a thread_local's destructor");
    return 0;
}

[[noreturn]] void __real_exit(int);

/* The objects of the thread that exits go before all statics. */
[[noreturn]] void __wrap_exit(int status)
{
    run_those_of_thread(nullptr);
    __real_exit(status);
}

}
