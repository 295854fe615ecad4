/* The clocks of <chrono>. The library's steady one would jump when the date is set. */
#include <chrono>
#include <time.h>

namespace std::chrono {

static nanoseconds time_of(clockid_t clock)
{
    timespec time;
    clock_gettime(clock, &time);
    return seconds(time.tv_sec) + nanoseconds(time.tv_nsec);
}

system_clock::time_point system_clock::now() noexcept
{
    return time_point(time_of(CLOCK_REALTIME));
}

steady_clock::time_point steady_clock::now() noexcept
{
    return time_point(time_of(CLOCK_MONOTONIC));
}

}
