#pragma once
#include <sys/cdefs.h>
#include <sys/types.h>
#include <time.h>

_BEGIN_STD_C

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

/* A set of cores, as on Linux. */
#define CPU_SETSIZE 32
typedef struct {
    unsigned long __bits;
} cpu_set_t;

static __inline__ unsigned long __cpu_bit(size_t __core)
{
    return __core < CPU_SETSIZE ? 1UL << __core : 0;
}
#define CPU_ZERO(set) ((void)((set)->__bits = 0))
#define CPU_SET(core, set) ((void)((set)->__bits |= __cpu_bit(core)))
#define CPU_CLR(core, set) ((void)((set)->__bits &= ~__cpu_bit(core)))
#define CPU_ISSET(core, set) (((set)->__bits & __cpu_bit(core)) != 0)
#define CPU_COUNT(set) __builtin_popcountl((set)->__bits)
#define CPU_EQUAL(one, other) ((one)->__bits == (other)->__bits)

int sched_getaffinity(pid_t, size_t, cpu_set_t *);
int sched_setaffinity(pid_t, size_t, const cpu_set_t *);
int sched_getcpu(void);

_END_STD_C
