/* A thread that waits for a function's static lends its priority to the one that constructs it. */
//@ config = "kernel.quantum_ms = 1"
//@ pinned = true
#include "../c/support/check.h"

#include <atomic>
#include <initializer_list>
#include <pthread.h>
#include <unistd.h>

enum { LOW = 1, MIDDLE, HIGH, MAIN };
static std::atomic<bool> is_begun, is_wanted, is_had;

static pthread_t start(int priority, void *(*work)(void *))
{
    pthread_t thread;
    sched_param parameters = { priority };
    OK(pthread_create(&thread, nullptr, work, nullptr));
    OK(pthread_setschedparam(thread, SCHED_FIFO, &parameters));
    return thread;
}

/* More are then under construction at once than there is room for from the start. */
template <int DEPTH> static int nested()
{
    static int value = nested<DEPTH - 1>() + 1;
    return value;
}

template <> int nested<0>()
{
    is_begun = true;
    while (!is_wanted) {
    }
    return 0;
}

static void *construct(void *)
{
    EQUAL(nested<20>(), 20);
    /* The loan has ended. */
    assert(is_had);
    return nullptr;
}

static void *hog(void *)
{
    while (!is_had) {
    }
    return nullptr;
}

static void *want(void *)
{
    is_wanted = true;
    EQUAL(nested<2>(), 2);
    is_had = true;
    return nullptr;
}

int main()
{
    sched_param parameters = { MAIN };
    OK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters));
    pthread_t low = start(LOW, construct);
    while (!is_begun)
        usleep(1000);
    pthread_t middle = start(MIDDLE, hog), high = start(HIGH, want);
    usleep(20000);
    assert(is_had);
    for (pthread_t thread : { low, middle, high })
        OK(pthread_join(thread, nullptr));
}
