//@ cores = [4]
//@ expect = ['PASS']
/* A process keeps its own registers, sees no other's, and cannot use the kernel's. */
#define _GNU_SOURCE
#include <assert.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#pragma GCC target("fpu=neon")

enum { CHILDREN = 6, ROUNDS = 40, ROUND_TO_ZERO = 3 << 22 };

struct registers {
    uint64_t d[32];
    uint32_t fpscr, scratch;
};

/* Loads `before`, makes the call `number`, spins, and saves to `after`. */
static void hold(const struct registers *before, struct registers *after, int number,
    const void *first, const void *second)
{
    register const void *r0 asm("r0") = first, *r1 asm("r1") = second, *r2 asm("r2") = NULL;
    asm volatile("vpush {d8-d15}\n"
                 "vldmia %[in]!, {d0-d15}\n vldmia %[in]!, {d16-d31}\n"
                 "ldm %[in], {r3, ip}\n vmsr fpscr, r3\n mcr p15, 0, ip, c13, c0, 2\n"
                 "mov ip, r7\n mov r7, %[number]\n svc 0\n mov r7, ip\n"
                 "mov r3, #0x8000\n 1: subs r3, #1\n bne 1b\n"
                 "vstmia %[out]!, {d0-d15}\n vstmia %[out]!, {d16-d31}\n"
                 "vmrs r3, fpscr\n mrc p15, 0, ip, c13, c0, 2\n stm %[out], {r3, ip}\n"
                 "vpop {d8-d15}"
        : [in] "+&h"(before), [out] "+&h"(after), "+r"(r0)
        : [number] "h"(number), "r"(r1), "r"(r2)
        : "r3", "ip", "cc", "memory");
}

static struct registers pattern(int seed)
{
    struct registers registers = { .fpscr = seed % 2 * ROUND_TO_ZERO, .scratch = ~seed };
    for (int index = 0; index < 32; index++)
        registers.d[index] = 0x0101010101010101 * (seed + 1) + index;
    return registers;
}

static void await_children(int count)
{
    for (int status; count > 0; count--)
        assert(wait(&status) > 0 && status == 0);
}

static void they_outlast_calls_and_switches(void)
{
    for (int child = 0; child < CHILDREN; child++) {
        if (fork() > 0)
            continue;
        struct registers before = pattern(child), after;
        char bytes[64];
        for (int round = 0; round < ROUNDS; round++) {
            int call = (int[]) { SYS_getppid, SYS_sched_yield, SYS_getrandom }[round % 3];
            hold(&before, &after, call, bytes, (void *)sizeof bytes);
            assert(memcmp(&before, &after, sizeof after) == 0);
        }
        _exit(0);
    }
    await_children(CHILDREN);
}

static void a_child_gets_a_copy(void)
{
    struct registers before = pattern(9), after;
    pid_t parent = getpid();
    hold(&before, &after, SYS_fork, NULL, NULL);
    assert(memcmp(&before, &after, sizeof after) == 0);
    if (getpid() != parent)
        _exit(0);
    await_children(1);
}

static void a_new_program_gets_zeros(void)
{
    struct registers before = pattern(5), after;
    const char *arguments[] = { "registers", "zeros", NULL };
    if (fork() == 0) {
        hold(&before, &after, SYS_execve, "/proc/self/exe", arguments);
        _exit(1);
    }
    await_children(1);
}

/* The C library's start-up uses none of these. */
static int has_zeros(void)
{
    static const uint64_t ZEROS[8];
    uint64_t d[8];
    uint32_t fpscr, scratch;
    asm volatile("vstmia %2, {d8-d15}\n vmrs %0, fpscr\n mrc p15, 0, %1, c13, c0, 2"
        : "=&r"(fpscr), "=&r"(scratch)
        : "r"(d)
        : "memory");
    return memcmp(d, ZEROS, sizeof d) == 0 && fpscr == 0 && scratch == 0;
}

static sigjmp_buf recovery;

static void recover(int signal) { siglongjmp(recovery, signal); }

#define IS_ILLEGAL(instruction) \
    (sigsetjmp(recovery, 1) == SIGILL || ({ asm volatile(instruction ::: "r0", "r1"); 0; }))

static void the_kernels_are_out_of_reach(void)
{
    signal(SIGILL, recover);
    assert(IS_ILLEGAL("mrc p15, 0, r0, c13, c0, 4")); /* TPIDRPRW */
    assert(IS_ILLEGAL("mcr p15, 0, r0, c14, c3, 1")); /* the timer of slices */
    assert(IS_ILLEGAL("mcr p15, 0, r0, c14, c2, 1")); /* the alarm */
    assert(IS_ILLEGAL("mrc p15, 0, r0, c9, c13, 0")); /* the cycle counter */
    assert(IS_ILLEGAL("vmrs r0, fpexc"));
    assert(!IS_ILLEGAL("mrrc p15, 1, r0, r1, c14")); /* the virtual counter */
    assert(!IS_ILLEGAL("mrrc p15, 0, r0, r1, c14")); /* the physical one, for the vDSO */
}

static void linuxs_helpers_answer(void)
{
    int (*exchange)(int, int, volatile int *) = (void *)0xffff0fc0;
    volatile int word = 1;
    assert(((void *(*)(void))0xffff0fe0)() == __builtin_thread_pointer());
    ((void (*)(void))0xffff0fa0)();
    assert(exchange(2, 3, &word) != 0 && word == 1);
    assert(exchange(1, 3, &word) == 0 && word == 3);
    signal(SIGSEGV, recover);
    assert(sigsetjmp(recovery, 1) == SIGSEGV || (exchange(0, 0, NULL), 0));
}

int main(int count, char **arguments)
{
    (void)arguments;
    if (count > 1)
        return !has_zeros();
    they_outlast_calls_and_switches();
    a_child_gets_a_copy();
    a_new_program_gets_zeros();
    the_kernels_are_out_of_reach();
    linuxs_helpers_answer();
    puts("PASS");
}
