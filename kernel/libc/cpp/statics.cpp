/* Has one thread construct a function's static. Others that come meanwhile wait for a lock that it
 * holds, and so lend it their priority.
 */
#include "glue.h"

#include <atomic>
#include <cstdint>
#include <new>

namespace {

/* Compiled code tests the bit DONE itself. Until then it may be the address of a Construction. */
using Guard = std::atomic<uintptr_t>;
constexpr uintptr_t UNTOUCHED = 0, DONE = 1;

/* A guard has no room for this. It is never freed, as a thread may be about to look at it. */
struct Construction {
    struct __lock lock;
    /* The thread that constructs, and those that wait. With none, it can serve another static. */
    std::atomic<int> users;
    const void *thread;
};

/* The first needs no heap, so an interrupt handler can construct a static of its own. */
struct Pool {
    Construction constructions[8];
    std::atomic<Pool *> next;
} first_pool;

const void *own_name()
{
    static thread_local char anchor;
    return &anchor;
}

Pool *pool_after(Pool &pool)
{
    if (!pool.next) {
        void *room = malloc(sizeof(Pool));
        if (!room)
            crash("out of memory: no room to note that a static is being constructed");
        if (Pool *none = nullptr; !pool.next.compare_exchange_strong(none, new (room) Pool()))
            free(room);
    }
    return pool.next;
}

Construction &begin()
{
    for (Pool *pool = &first_pool;; pool = pool_after(*pool)) {
        for (Construction &construction : pool->constructions) {
            if (int none = 0; construction.users.compare_exchange_strong(none, 1)) {
                construction.thread = own_name();
                __pepita_lock_hold(&construction.lock);
                return construction;
            }
        }
    }
}

void end(Construction &construction)
{
    __pepita_lock_release(&construction.lock);
    construction.users--;
}

Construction &construction_at(uintptr_t address)
{
    return *reinterpret_cast<Construction *>(address);
}

/* May also return early. It is no cancellation point. */
void wait_for_change(Guard &guard, uintptr_t seen)
{
    Construction &construction = construction_at(seen);
    construction.users++;
    /* Until we were counted, it could have passed to another static. */
    if (guard == seen) {
        if (construction.thread == own_name())
            crash("the constructor of a function's static needs that static");
        __pepita_lock_enter(&construction.lock);
        bool is_thread = __pepita_lock_leave(&construction.lock);
        if (!is_thread)
            crash("an interrupt handler cannot wait for a static that is being constructed");
    }
    construction.users--;
}

Guard &guard_at(int *word)
{
    return *reinterpret_cast<Guard *>(word);
}

}

/* Returns whether the caller is to construct it. */
extern "C" int __cxa_guard_acquire(int *word)
{
    Guard &guard = guard_at(word);
    for (uintptr_t seen; (seen = guard) != DONE;) {
        if (seen != UNTOUCHED) {
            wait_for_change(guard, seen);
            continue;
        }
        Construction &construction = begin();
        if (guard.compare_exchange_strong(seen, reinterpret_cast<uintptr_t>(&construction)))
            return true;
        end(construction);
    }
    return false;
}

extern "C" void __cxa_guard_release(int *word) noexcept
{
    end(construction_at(guard_at(word).exchange(DONE)));
}

/* The constructor has thrown, so the next thread tries. */
extern "C" void __cxa_guard_abort(int *word) noexcept
{
    end(construction_at(guard_at(word).exchange(UNTOUCHED)));
}
