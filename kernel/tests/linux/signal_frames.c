/* What a handler finds on its stack and leaves unharmed, and the signals that instructions raise. */
//@ cores = [4]
//@ expect = ["SIGSEGV", "SIGILL", "SIGSEGV", "SIGSEGV", "SIGSEGV"]
#include "support/expect.h"

#include <fcntl.h>
#include <setjmp.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <ucontext.h>

#define ARM __attribute__((target("arm"), noinline))
#define THUMB __attribute__((target("thumb"), noinline))

enum { PAGE = 4096, VFP_MAGIC = 0x56465001, WAS_WRITE = 1 << 11, THUMB_STATE = 1 << 5, SYSTEM_MODE = 0x1f };
enum { NO_INTERRUPTS = 1 << 7, USER_MODE = 0x10, DISARMS = INT32_MIN };

static volatile int calls;
static sigjmp_buf back;
static siginfo_t seen;
static mcontext_t seen_context;
static char alternate[16384];

static void leave(int number, siginfo_t *info, void *context)
{
    seen = *info, seen_context = ((ucontext_t *)context)->uc_mcontext;
    siglongjmp(back, number);
}

#define RAISES(number, code, address, ...) ({ \
    seen.si_signo = 0; \
    if (!sigsetjmp(back, 1)) { __VA_ARGS__; } \
    EXPECT(seen.si_signo, number), EXPECT(seen.si_code, code), EXPECT((uintptr_t)seen.si_addr, (uintptr_t)(address)); \
})

static void faults(void)
{
    int file = open("/tmp/empty", O_CREAT | O_RDWR, 0600);
    static char *volatile constant, *volatile gone, *volatile past;
    constant = mmap(NULL, 2 * PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    past = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, file, 0);
    munmap(gone = constant + PAGE, PAGE);
    handle(SIGSEGV, leave, 0), handle(SIGBUS, leave, 0), handle(SIGILL, leave, 0), handle(SIGTRAP, leave, 0);
    RAISES(SIGSEGV, SEGV_MAPERR, gone + 3, calls = gone[3]);
    EXPECT(seen_context.fault_address == (uintptr_t)gone + 3 && !(seen_context.error_code & WAS_WRITE), 1);
    RAISES(SIGSEGV, SEGV_ACCERR, constant + 1, *(volatile char *)(constant + 1) = 1);
    EXPECT(seen_context.error_code & WAS_WRITE, WAS_WRITE);
    RAISES(SIGSEGV, SEGV_ACCERR, constant, ((void (*)(void))(uintptr_t)constant)());
    RAISES(SIGSEGV, SEGV_MAPERR, 0x40008000, calls = *(volatile int *)0x40008000);
    RAISES(SIGBUS, BUS_ADRERR, past, calls = *past);
    RAISES(SIGBUS, BUS_ADRALN, alternate + 1, __asm__ volatile("vldr d0, [%0]" : : "r"(alternate + 1) : "d0"));
    RAISES(SIGILL, ILL_ILLOPC, seen_context.arm_pc, __asm__ volatile("udf.n #7"));
    EXPECT(*(uint16_t *)seen.si_addr, 0xde07);
    RAISES(SIGILL, ILL_ILLOPC, seen_context.arm_pc, __asm__ volatile("mrc p15, 0, r0, c1, c0, 0" ::: "r0"));
    EXPECT(*(uint16_t *)seen.si_addr, 0xee11);
    RAISES(SIGTRAP, TRAP_BRKPT, seen_context.arm_pc, __asm__ volatile("bkpt #1"));
    RAISES(SIGTRAP, TRAP_BRKPT, seen_context.arm_pc, __asm__ volatile("udf.n #1"));
    RAISES(SIGSEGV, SEGV_MAPERR, gone + 1, __asm__ volatile("ldrd r0, r1, [%0]" : : "r"(gone + 1) : "r0", "r1"));

    /* Each of these is reported. */
    EXPECT(reap(CHILD(change_mask(SIG_BLOCK, SIGSEGV), calls = *gone)), -SIGSEGV);
    EXPECT(reap(CHILD(signal(SIGILL, SIG_IGN); __asm__ volatile("udf.n #7"))), -SIGILL);
    EXPECT(reap(CHILD(signal(SIGSEGV, SIG_DFL), syscall(SYS_rt_sigreturn))), -SIGSEGV);
    EXPECT(reap(CHILD(__asm__ volatile("mov sp, %0\n udf.n #7" : : "r"(gone + PAGE)))), -SIGSEGV);
}

static void edit(int number, siginfo_t *info, void *context)
{
    ucontext_t *frame = context;
    uint32_t *vfp = (uint32_t *)frame->uc_regspace;
    EXPECT(number, SIGILL);
    EXPECT((char *)context - (char *)info, sizeof *info);
    EXPECT((uintptr_t)context % 8, 0);
    EXPECT(frame->uc_mcontext.arm_r4, 44);
    EXPECT(frame->uc_mcontext.arm_cpsr & 0xbf, USER_MODE | THUMB_STATE);
    EXPECT(vfp[0] == VFP_MAGIC && vfp[1] == 288 && vfp[72] == 0, 1);
    EXPECT(vfp[2 + 2 * 15], 44);
    vfp[2 + 2 * 15] = 55;
    frame->uc_mcontext.arm_r4 = 66;
    frame->uc_mcontext.arm_pc += 2;
    frame->uc_mcontext.arm_cpsr |= SYSTEM_MODE | NO_INTERRUPTS;
    sigaddset(&frame->uc_sigmask, SIGRTMAX);
}

/* A handler may change all that it returns to, but for the mode and the masks. */
THUMB static void editing(void)
{
    uint32_t core, floating, status;
    sigset_t mask;
    handle(SIGILL, edit, 0);
    __asm__ volatile("mov r4, #44\n vmov d15, r4, r4\n udf.n #7\n mov %0, r4\n vmov %1, s30\n mrs %2, cpsr"
                     : "=r"(core), "=r"(floating), "=r"(status) : : "r4", "d15", "memory");
    EXPECT(core == 66 && floating == 55, 1);
    EXPECT(status & (SYSTEM_MODE | NO_INTERRUPTS), USER_MODE);
    EXPECT(sigprocmask(SIG_BLOCK, NULL, &mask) == 0 && sigismember(&mask, SIGRTMAX), 1);
}

#define SPOIL __asm__ volatile("cmp r0, r0\n mov r1, #0\n mov r2, #0\n mov r3, #0\n mov ip, #0\n vmov d0, r1, r1\n" \
                               "vmsr fpscr, r1" ::: "r1", "r2", "r3", "ip", "d0", "cc"); calls++
ARM static void in_arm(void) { SPOIL; }
THUMB static void in_thumb(void) { SPOIL; }

/* A loop of IT blocks, which depends on the flags and on the floating-point registers. */
THUMB static void delicate_work(void)
{
    enum { ROUNDS = 20000, TOWARDS_ZERO = 3 << 22 };
    uint32_t taken = 0, skipped = 0, left = ROUNDS, kept, status;
    __asm__ volatile("vmov d0, %2, %2\n vmsr fpscr, %5\n yield\n"
                     "1: cmp %2, #0\n itete ne\n addne %0, #1\n addeq %1, #1\n addne %0, #1\n addeq %1, #1\n"
                     "subs %2, #1\n bne 1b\n vmov %3, s1\n vmrs %4, fpscr\n vmsr fpscr, %2"
                     : "+&r"(taken), "+&r"(skipped), "+&r"(left), "=r"(kept), "=r"(status)
                     : "r"(TOWARDS_ZERO) : "d0", "cc");
    EXPECT(taken == 2 * ROUNDS && skipped == 0 && kept == ROUNDS && status == TOWARDS_ZERO, 1);
}

/* Signals land all over it, in both frames, and return by the kernel's own code. */
static void transparency(void)
{
    for (int kind = 0; kind < 4; kind++) {
        uintptr_t action[5] = { (uintptr_t)(kind & 1 ? in_thumb : in_arm), kind & 2 ? SA_SIGINFO : 0 };
        EXPECT(syscall(SYS_rt_sigaction, SIGALRM, action, NULL, 8), 0);
        setitimer(ITIMER_REAL, &(struct itimerval){ { 0, 101 }, { 0, 101 } }, NULL);
        for (calls = 0; calls < 30;) delicate_work();
        setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL);
    }
}

static void on_alternate(int number, siginfo_t *info, void *context)
{
    stack_t now, *saved = &((ucontext_t *)context)->uc_stack;
    BETWEEN((char *)&now - alternate, 0, sizeof alternate);
    EXPECT(saved->ss_sp == alternate && sigaltstack(NULL, &now) == 0, 1);
    EXPECT(now.ss_flags, saved->ss_flags & DISARMS ? SS_DISABLE : SS_ONSTACK);
    if (now.ss_flags == SS_ONSTACK) FAILS(sigaltstack(saved, NULL), EPERM);
    if (number == SIGSEGV) _exit(failures ? 1 : info->si_code == SEGV_MAPERR ? 7 : 2);
}

static int descend(int depth)
{
    volatile char frame[64 * 1024];
    frame[0] = 1;
    return depth < INT32_MAX ? descend(depth + 1) + frame[0] : 0;
}

static void stacks(void)
{
    stack_t stack = { .ss_sp = alternate, .ss_size = 100, .ss_flags = DISARMS };
    FAILS(sigaltstack(&stack, NULL), ENOMEM);
    FAILS(sigaltstack(&(stack_t){ .ss_flags = 8 }, NULL), EINVAL);
    EXPECT(reap(CHILD(handle(SIGSEGV, leave, SA_ONSTACK), descend(0))), -SIGSEGV);
    stack.ss_size = sizeof alternate;
    sigaltstack(&stack, NULL);
    handle(SIGUSR1, on_alternate, SA_ONSTACK), handle(SIGSEGV, on_alternate, SA_ONSTACK);
    raise(SIGUSR1), raise(SIGUSR1);
    stack.ss_flags = 0;
    sigaltstack(&stack, NULL);
    EXPECT(reap(CHILD(descend(0))), 7);
}

/* Runs the code with r4 at `at` and r0 to r3 at 1 to 4, and puts r0 to r4 in `after`. */
#define TRANSFER(code) __asm__ volatile( \
    "mov r4, %0\n mov r0, #1\n mov r1, #2\n mov r2, #3\n mov r3, #4\n" code "\n stm %1, {r0-r4}" \
    : : "r"(at), "r"(after) : "r0", "r1", "r2", "r3", "r4", "ip", "lr", "cc", "memory")

/* The same code must do the same at an odd address, where the kernel carries it out, as at an even one. */
#define SAME_WHEN_ODD(code) ({ \
    uint32_t memory[2][17], results[2][5]; \
    for (int odd = 0; odd <= 1; odd++) { \
        char *start = (char *)memory[odd] + odd, *at = start + 32; \
        uint32_t *after = results[odd]; \
        for (int i = 0; i < 64; i++) start[i] = (char)(i + 10); \
        TRANSFER(code); \
        after[4] -= (uintptr_t)at; \
    } \
    EXPECT(memcmp(results[0], results[1], sizeof *results) || memcmp(memory[0], (char *)memory[1] + 1, 64), 0); \
})

ARM static void unaligned_arm(void)
{
    SAME_WHEN_ODD("ldmia r4!, {r0, r2, r3}");
    SAME_WHEN_ODD("ldmib r4, {r1, r2}");
    SAME_WHEN_ODD("stmda r4!, {r0-r3}");
    SAME_WHEN_ODD("stmdb r4!, {r1, r3}");
    SAME_WHEN_ODD("ldrd r0, r1, [r4, #-20]!");
    SAME_WHEN_ODD("strd r2, r3, [r4], #24");
    SAME_WHEN_ODD("ldrd r0, r1, [r4, r3]");
}

THUMB static void unaligned_thumb(void)
{
    SAME_WHEN_ODD("ldmia.n r4!, {r0, r2}");
    SAME_WHEN_ODD("stmia.n r4!, {r1-r3}");
    SAME_WHEN_ODD("ldmdb r4!, {r0, r3}");
    SAME_WHEN_ODD("ldrd r3, r0, [r4, #8]");
    SAME_WHEN_ODD("strd r2, r1, [r4], #-12");
    SAME_WHEN_ODD("cmp r0, r0\n itet eq\n ldrdeq r0, r1, [r4]\n movne r2, #9\n stmeq r4!, {r2, r3}");
    SAME_WHEN_ODD("adr ip, 1f\n orr ip, #1\n str ip, [r4, #4]\n ldm r4, {r0, pc}\n mov r1, #9\n 1:");
}

int main(void)
{
    APART(faults), APART(editing), APART(transparency), APART(stacks);
    APART(unaligned_arm), APART(unaligned_thumb);
    return failures;
}
