/* One turn of an application in the slot that was freed last. */
#pragma once

#include "threads.h"

static void *work(void *argument)
{
    BETWEEN(now(CLOCK_THREAD_CPUTIME_ID), 0, MS / 10);
    compute_for(MS);
    return argument;
}

/* Has a new thread work for a millisecond, which brings the application's time to `total`. */
static void work_at(long long time, long long total)
{
    OK(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &SPEC(time), NULL));
    OK(join(start_at(1, work, NULL)));
    BETWEEN(now(CLOCK_PROCESS_CPUTIME_ID), total, total + MS / 2);
}
