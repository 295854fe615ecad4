/* Exceptions, statics and shared pointers, in several threads at once. */
//@ cores = [4]
//@ config = "kernel.quantum_ms = 1"
#include "support/in_threads.h"

#include <atomic>
#include <exception>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <unistd.h>

/* Lets the others throw while this thread unwinds. */
struct Dawdler {
    ~Dawdler()
    {
        usleep(100);
        EQUAL(std::uncaught_exceptions(), 1);
    }
};

static void throw_and_rethrow(int number)
{
    for (int round = 0; round < 50; round++) {
        std::ostringstream name;
        name << number << '/' << round;
        try {
            try {
                Dawdler dawdler;
                throw std::runtime_error(name.str());
            } catch (...) {
                usleep(100 * number);
                if (round % 2)
                    throw;
                std::rethrow_exception(std::current_exception());
            }
        } catch (const std::exception &error) {
            assert(error.what() == name.str());
        }
        assert(!std::current_exception());
    }
}

static std::atomic<int> attempts, failures;

struct Slow {
    int value = 0;
    Slow()
    {
        int attempt = ++attempts;
        usleep(5000);
        if (attempt == 1)
            throw attempt;
        value = attempt;
    }
};

static void use_static(int)
{
    try {
        static Slow slow;
        EQUAL(slow.value, 2);
    } catch (int) {
        failures++;
    }
}

static void wait_for_another_static(int number)
{
    static std::atomic<bool> is_made;
    if (number == 0) {
        [[maybe_unused]] static bool waiter = [] {
            while (!is_made)
                usleep(100);
            return true;
        }();
    } else {
        usleep(1000);
        [[maybe_unused]] static bool maker = is_made = true;
    }
}

static auto shared = std::make_shared<int>();

static void copy_pointer(int)
{
    for (int round = 0; round < 100000; round++)
        std::shared_ptr<int> copy = shared;
}

static std::atomic<int> farewells;

static void use_thread_local(int number)
{
    thread_local struct Own {
        int share;
        ~Own() { farewells += share; }
    } own;
    own.share = 1 << number;
    usleep(100);
}

int main()
{
    in_threads(throw_and_rethrow);
    in_threads(use_static);
    EQUAL(attempts, 2);
    EQUAL(failures, 1);
    in_threads(wait_for_another_static);
    static_assert(__gnu_cxx::__default_lock_policy == __gnu_cxx::_S_atomic);
    in_threads(copy_pointer);
    EQUAL(shared.use_count(), 1);
    in_threads(use_thread_local);
    EQUAL(farewells, (1 << THREADS) - 1);
}
