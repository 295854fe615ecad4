#pragma once
#include <sys/types.h>
#include <time.h>

/* SCHED_OTHER has priority 0. The other two have 1 to 31, and larger is more urgent. */
#define SCHED_OTHER 0
#define SCHED_FIFO 1
#define SCHED_RR 2

struct sched_param {
    int sched_priority;
};

int sched_yield(void);
int sched_get_priority_min(int __policy);
int sched_get_priority_max(int __policy);
int sched_rr_get_interval(pid_t, struct timespec *);
int sched_getparam(pid_t, struct sched_param *);
int sched_setparam(pid_t, const struct sched_param *);
int sched_getscheduler(pid_t);
int sched_setscheduler(pid_t, int __policy, const struct sched_param *);
