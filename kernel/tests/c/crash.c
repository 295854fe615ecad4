/* A C program that goes wrong is reported as a Rust one is. */
//@ status = 101
//@ [[run]]
//@ name = "assert"
//@ input = "assert\n"
//@ expect = ['^panic: assertion failed: argc == 2\n  at kernel/tests/c/crash.c:{@assert}\n  in thread 0', ' 0: main at kernel/tests/c/crash.c:{@assert}\nPepita']
//@ [[run]]
//@ name = "abort"
//@ input = "abort\n"
//@ expect = ['^panic: abort was called', '^ +\d+: .* at \S+:{@abort}\b']
//@ [[run]]
//@ name = "null"
//@ input = "null\n"
//@ expect = ['^fault: null pointer read', ' 0: strlen\b.*\n +1: main at \S+:{@null}\nPepita']
//@ [[run]]
//@ name = "huge-frame"
//@ input = "huge-frame\n"
//@ expect = ['^fault: stack overflow: raise stack_size under \[app.crash\]$', ' 0: use_huge_frame at ', '^ +\d+: .* at \S+:{@huge}\b']
//@ [[run]]
//@ name = "callback"
//@ input = "callback\n"
//@ expect = ['^fault: write to code or a constant', ' 0: compare at \S+:{@compare}\n +1: bsearch\b', ': main at \S+:{@search}\nPepita']
//@ [[run]]
//@ name = "printf"
//@ input = "printf\n"
//@ expect = ['^fault: read of an unmapped', 'vfprintf', ': main at \S+:{@printf}$']
//@ [[run]]
//@ name = "copy"
//@ input = "copy\n"
//@ expect = ['^fault: null pointer write', 'memcpy', ': main at \S+:{@copy}\nPepita']
//@ [[run]]
//@ name = "signal"
//@ input = "signal\n"
//@ expect = [' 0: on_signal at \S+:{@handler}$', '-- an interrupt stopped', ': spin at \S+:{@spin}\nPepita']
//@ [[run]]
//@ name = "given-stack"
//@ input = "given-stack\n"
//@ expect = [' 0: compare at \S+:{@compare}\n +1: bsearch\b', ': search at \S+:{@given}\nPepita']
//@ [[run]]
//@ name = "null-call"
//@ input = "null-call\n"
//@ expect = ['^fault: jump to an address', ' 0: 0x00000000, which is no code\n +1: main at \S+:{@call}\nPepita']
//@ [[run]]
//@ name = "damaged"
//@ input = "damaged\n"
//@ expect = [' 0: smash at \S+:{@smash}\n  the stack is damaged here', ' \?: main at \S+:{@damaged}$']
#include "support/check.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

static void (*volatile nothing)(void);
static void *volatile nowhere;

static int compare(const void *a, const void *b)
{
    *(volatile char *)"constant" = a < b; /* @compare */
    return 0;
}

static void *search(void *unused)
{
    nowhere = bsearch(&(int){1}, (int[]){1, 2}, 2, sizeof(int), compare); /* @given */
    return unused;
}

static void on_signal(int number)
{
    assert(number == 0); /* @handler */
}

static void *spin(void *unused)
{
    while (!nowhere) {} /* @spin */
    return unused;
}

__attribute__((noinline)) static void smash(size_t size)
{
    char small[8];
    char *volatile hidden = small;
    memset(hidden, 'A', size);
    assert(size <= sizeof small); /* @smash */
}

/* Its array takes the damage, so that the frames further out are whole. */
__attribute__((noinline)) static void call_smash(void)
{
    volatile char padding[256];
    padding[0] = 64;
    smash(padding[0]);
}

/* Its lowest byte lies in another slot's stack, far past the gap under ours. */
__attribute__((noinline)) static void use_huge_frame(void)
{
    volatile char huge[64 * 1024 * 200];
    huge[0] = 1;
    putchar(huge[0]);
}

int main(int argc, char **argv)
{
    if (chosen("assert"))
        assert(argc == 2); /* @assert */
    if (chosen("abort"))
        abort(); /* @abort */
    if (chosen("null"))
        return strlen(argv[argc]); /* @null */
    if (chosen("callback"))
        nowhere = bsearch(&(int){1}, (int[]){1, 2}, 2, sizeof(int), compare); /* @search */
    if (chosen("printf"))
        printf("<%s>", (char *)nowhere + 0x3e000000); /* @printf */
    if (chosen("copy"))
        memcpy(nowhere, argv, 100 * argc); /* @copy */
    if (chosen("null-call"))
        nothing(); /* @call */
    if (chosen("damaged"))
        call_smash(); /* @damaged */
    if (chosen("given-stack")) {
        pthread_t thread;
        pthread_attr_t attributes;
        OK(pthread_attr_init(&attributes));
        OK(pthread_attr_setstack(&attributes, malloc(32768), 32768));
        OK(pthread_create(&thread, &attributes, search, NULL));
        OK(pthread_join(thread, NULL));
    }
    if (chosen("signal")) {
        pthread_t thread;
        signal(SIGUSR1, on_signal);
        OK(pthread_create(&thread, NULL, spin, NULL));
        usleep(1000);
        OK(pthread_kill(thread, SIGUSR1));
        OK(pthread_join(thread, NULL));
    }
    use_huge_frame(); /* @huge */
    return 0;
}
