/* How late the most urgent thread has read the clock after `clock_nanosleep`. It samples between
 * the two times at which processes.rs checks that its load is at work. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { SAMPLES = 10000, MOST_MEAN = 650, MOST = 1000 };
static const int64_t SECOND = 1000000000, START = 50000000, END = 250000000;

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static int64_t lateness_at(int64_t deadline)
{
    struct timespec time = { deadline / SECOND, deadline % SECOND };
    assert(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL) == 0);
    return now() - deadline;
}

int main(void)
{
    int64_t total = 0, most = 0;
    lateness_at(START);
    for (int sample = 0; sample < SAMPLES; sample++) {
        int64_t late = lateness_at(now() + 10000 + rand() % 10000);
        total += late;
        most = late > most ? late : most;
    }
    assert(now() < END);
    printf("bench mean lateness beside processes %d\n", (int)(total / SAMPLES));
    printf("bench most lateness beside processes %d\n", (int)most);
    assert(total / SAMPLES <= MOST_MEAN && most <= MOST);
    return 0;
}
