/* What C++ cannot go on from is reported by name, with the line that led to it. */
//@ status = 101
//@ [[run]]
//@ name = "uncaught"
//@ input = "uncaught\n"
//@ expect = ['^panic: uncaught exception sensor::Silent: no answer$', ' 0: sensor::read\(int\) at \S+:{@throw}$']
//@ [[run]]
//@ name = "library"
//@ input = "library\n"
//@ expect = ['^panic: uncaught exception std::out_of_range: vector', ': main at \S+:{@at}$']
//@ [[run]]
//@ name = "thread"
//@ input = "thread\n"
//@ expect = ['^panic: uncaught exception int$', ':{@thread}$']
//@ [[run]]
//@ name = "memory"
//@ input = "memory\n"
//@ expect = ['^caught with the heap full$', '^panic: out of memory: uncaught std::bad_alloc$', ': main at \S+:{@new}$']
//@ [[run]]
//@ name = "recursion"
//@ input = "recursion\n"
//@ expect = ["^panic: the constructor of a function's static needs that static$"]
//@ [[run]]
//@ name = "handler"
//@ input = "handler\n"
//@ expect = ['^the handler has its own$', '^panic: an interrupt handler cannot wait for a static']
//@ [[run]]
//@ name = "terminate"
//@ input = "terminate\n"
//@ expect = ['^panic: std::terminate was called$']
#include "../c/support/check.h"

#include <pepita.h>
#include <pthread.h>
#include <stdexcept>
#include <unistd.h>
#include <vector>

namespace sensor {
struct Silent : std::runtime_error {
    using runtime_error::runtime_error;
};

int read(int)
{
    throw Silent("no answer"); // @throw
}
}

static void *throw_in_thread(void *)
{
    throw 7; // @thread
}

static int needs_itself(int depth)
{
    static int value = depth ? needs_itself(depth - 1) : 0;
    return value;
}

static void needed_by_handler()
{
    [[maybe_unused]] static int value = [] {
        init_timer1();
        timer1_set_handler([] {
            [[maybe_unused]] static int own = (printk("the handler has its own\n"), 1);
            needed_by_handler();
        });
        enable_int_timer1();
        return usleep(10000);
    }();
}

static char *volatile block;

static void fill_heap()
{
    for (size_t size = 1 << 30; size > 0;) {
        try {
            block = new char[size];
        } catch (const std::bad_alloc &) {
            size /= 2;
        }
    }
    puts("caught with the heap full");
}

int main()
{
    if (chosen("uncaught"))
        sensor::read(1);
    if (chosen("library"))
        return std::vector<int>(2).at(2); // @at
    if (pthread_t thread; chosen("thread")) {
        OK(pthread_create(&thread, nullptr, throw_in_thread, nullptr));
        OK(pthread_join(thread, nullptr));
    }
    if (chosen("memory")) {
        fill_heap();
        block = new char[100]; // @new
    }
    if (chosen("recursion"))
        needs_itself(1);
    if (chosen("handler"))
        needed_by_handler();
    if (chosen("terminate"))
        std::terminate();
}
