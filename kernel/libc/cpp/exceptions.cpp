/* Each thread's own exceptions, and the report of one that is not caught. */
#include "glue.h"

#include <cstdio>
#include <cstring>
#include <cxxabi.h>
#include <exception>
#include <new>
#include <typeinfo>

namespace __cxxabiv1 {

/* As ARM's exception ABI has it. */
struct __cxa_eh_globals {
    void *caught;
    unsigned uncaught;
    void *propagating;
};
static thread_local __cxa_eh_globals own_exceptions;

extern "C" __cxa_eh_globals *__cxa_get_globals() noexcept { return &own_exceptions; }
extern "C" __cxa_eh_globals *__cxa_get_globals_fast() noexcept { return &own_exceptions; }

extern "C" void __cxa_pure_virtual()
{
    crash("a pure virtual function was called");
}

[[noreturn]] static void report_termination()
{
    const std::type_info *type = __cxa_current_exception_type();
    if (!type)
        crash("std::terminate was called");
    const char *what = nullptr;
    try {
        throw;
    } catch (const std::bad_alloc &error) {
        crash("out of memory: uncaught ", error.what());
    } catch (const std::exception &error) {
        /* It stays alive, since the throw that led here still has it. */
        what = error.what();
    } catch (...) {
    }
    const char *name = __cxa_demangle(type->name(), nullptr, nullptr, nullptr);
    char cause[128];
    snprintf(cause, sizeof cause, "uncaught exception %.100s%s", name ? name : type->name(),
             what ? ": " : "");
    crash(cause, what ? what : "");
}

/* What std::set_terminate replaces. */
std::terminate_handler __terminate_handler = report_termination;

}

/* With the heap full, exceptions come from a reserve, for which the library has no lock. */
static struct __lock reserve_lock;

extern "C" {

void *__real___cxa_allocate_exception(size_t) noexcept;
void __real___cxa_free_exception(void *) noexcept;
void *__real___cxa_allocate_dependent_exception() noexcept;
void __real___cxa_free_dependent_exception(void *) noexcept;

void *__wrap___cxa_allocate_exception(size_t size) noexcept
{
    Turn turn(reserve_lock);
    /* The library's enums are short, so it sets only the first byte of a regex_error's code. */
    return memset(__real___cxa_allocate_exception(size), 0, size);
}

void __wrap___cxa_free_exception(void *exception) noexcept
{
    Turn turn(reserve_lock);
    __real___cxa_free_exception(exception);
}

void *__wrap___cxa_allocate_dependent_exception() noexcept
{
    Turn turn(reserve_lock);
    return __real___cxa_allocate_dependent_exception();
}

void __wrap___cxa_free_dependent_exception(void *exception) noexcept
{
    Turn turn(reserve_lock);
    __real___cxa_free_dependent_exception(exception);
}

}
