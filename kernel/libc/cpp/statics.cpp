/* Has one thread construct a function's static, while others that come meanwhile wait. */
#include "glue.h"

#include <atomic>
#include <cstdint>
#include <pthread.h>

namespace {

/* Compiled code tests DONE itself. The other bits name the thread that is constructing. */
using Guard = std::atomic<uintptr_t>;
constexpr uintptr_t UNTOUCHED = 0, DONE = 1, AWAITED = 2;

/* Only for waiting, so an interrupt handler can construct a static of its own. */
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

uintptr_t own_name()
{
    static thread_local int anchor;
    return reinterpret_cast<uintptr_t>(&anchor);
}

/* May also return early. It is no cancellation point. */
void wait_for_change(Guard &guard, uintptr_t seen)
{
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_mutex_lock(&mutex);
    if (guard.compare_exchange_strong(seen, seen | AWAITED))
        pthread_cond_wait(&changed, &mutex);
    pthread_mutex_unlock(&mutex);
    pthread_setcancelstate(cancel_state, &cancel_state);
}

void leave(Guard &guard, uintptr_t state)
{
    if (guard.exchange(state) & AWAITED) {
        pthread_mutex_lock(&mutex);
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&mutex);
    }
}

Guard &guard_at(int *word)
{
    return *reinterpret_cast<Guard *>(word);
}

}

/* Returns whether the caller is to construct it. */
extern "C" int __cxa_guard_acquire(int *word)
{
    for (;;) {
        uintptr_t seen = UNTOUCHED;
        if (guard_at(word).compare_exchange_strong(seen, own_name()))
            return true;
        if (seen == DONE)
            return false;
        if ((seen & ~AWAITED) == own_name())
            crash("the constructor of a function's static needs that static");
        wait_for_change(guard_at(word), seen);
    }
}

extern "C" void __cxa_guard_release(int *word) noexcept
{
    leave(guard_at(word), DONE);
}

/* The constructor has thrown, so the next thread tries. */
extern "C" void __cxa_guard_abort(int *word) noexcept
{
    leave(guard_at(word), UNTOUCHED);
}

/* std::locale::classic, if the application has streams. It has a guard of its own, for one thread. */
void set_up_locales() __asm__("_ZNSt6locale7classicEv") __attribute__((weak));

__attribute__((constructor(101))) static void set_up_locales_before_threads()
{
    if (set_up_locales)
        set_up_locales();
}
