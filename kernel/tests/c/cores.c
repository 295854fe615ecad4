/* Affinity and the count of cores from C, and a handler that another core attaches. */
//@ config = "kernel = { cores = 4, quantum_ms = 1 }\napp.cores.affinity = [1, 2]"
#define _GNU_SOURCE
#include "support/threads.h"

#include <pepita.h>
#include <sched.h>
#include <stdbool.h>
#include <sys/sysinfo.h>

enum { CORES = 4, CALM = 2, URGENT = 3 };

static cpu_set_t set_of(unsigned bits)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    for (int core = 0; core < CPU_SETSIZE; core++)
        if (bits >> core & 1)
            CPU_SET(core, &set);
    return set;
}

static bool has_affinity(pthread_t thread, unsigned bits)
{
    cpu_set_t found, wanted = set_of(bits);
    OK(pthread_getaffinity_np(thread, sizeof found, &found));
    return CPU_EQUAL(&found, &wanted);
}

static int move(pthread_t thread, unsigned bits)
{
    cpu_set_t set = set_of(bits);
    return pthread_setaffinity_np(thread, sizeof set, &set);
}

static void *own_core(void *unused)
{
    (void)unused;
    return (void *)sched_getcpu();
}

static void *spin_until_on(void *core)
{
    while (sched_getcpu() != (intptr_t)core)
        __asm__ volatile("yield");
    return NULL;
}

static void threads_run_where_they_are_put(void)
{
    pthread_t me = pthread_self(), thread;
    assert(has_affinity(me, 0x6));
    for (int core = 0; core < CORES; core++) {
        cpu_set_t set = set_of(1 << core), found;
        errno = core;
        OK(sched_setaffinity(0, sizeof set, &set));
        EQUAL(sched_getcpu(), core);
        EQUAL(errno, core);
        OK(sched_getaffinity(getpid(), sizeof found, &found));
        assert(CPU_EQUAL(&found, &set));
        EQUAL(join(start_at(0, own_core, NULL)), core);
    }

    pthread_attr_t attributes;
    cpu_set_t set = set_of(0x2);
    OK(pthread_attr_init(&attributes));
    OK(pthread_attr_setaffinity_np(&attributes, sizeof set, &set));
    OK(pthread_create(&thread, &attributes, spin_until_on, (void *)2));
    assert(has_affinity(thread, 0x2));
    usleep(1000);
    OK(move(thread, 0x4));
    join(thread);

    EQUAL(move(thread, 0x1), ESRCH);
    EQUAL(move(me, 0), EINVAL);
    EQUAL(move(me, 1 << CORES), EINVAL);
    FAILS(sched_setaffinity(0, 0, &set), EINVAL);
    assert(has_affinity(me, 0x8));
    OK(move(me, ~0u));
    assert(has_affinity(me, 0xf));
}

static atomic_bool cut_in, was_cut_in;
static sem_t done;

static void urgent(void *unused)
{
    (void)unused;
    cut_in = true;
}

static void calm(void *unused)
{
    (void)unused;
    interrupt_raise(URGENT);
    for (int spin = 0; spin < 1000 && !cut_in; spin++) { }
    was_cut_in = cut_in;
    sem_post(&done);
}

/* Each core has its own priorities for these interrupts, and core 0 takes them. */
static void handlers_keep_their_priorities(void)
{
    OK(move(pthread_self(), 0x4));
    OK(interrupt_attach(CALM, 1, calm, NULL));
    OK(interrupt_attach(URGENT, 5, urgent, NULL));
    OK(interrupt_raise(CALM));
    OK(sem_wait(&done));
    assert(was_cut_in);
    OK(interrupt_detach(CALM));
    EQUAL(sched_getcpu(), 2);
}

int main(void)
{
    EQUAL(sysconf(_SC_NPROCESSORS_ONLN), CORES);
    EQUAL(sysconf(_SC_NPROCESSORS_CONF), CORES);
    EQUAL(get_nprocs(), CORES);
    threads_run_where_they_are_put();
    handlers_keep_their_priorities();
}
