/* A C program that goes wrong is reported as a Rust one is. */
//@ status = 101
//@ [[run]]
//@ name = "assert"
//@ input = "assert\n"
//@ expect = ['^panic: assertion failed: argc == 2\n  at kernel/tests/c/crash.c:\d+\n  in thread 0']
//@ [[run]]
//@ name = "abort"
//@ input = "abort\n"
//@ expect = ['^panic: abort was called']
//@ [[run]]
//@ name = "null"
//@ input = "null\n"
//@ expect = ['^fault: null pointer read']
//@ [[run]]
//@ name = "huge-frame"
//@ input = "huge-frame\n"
//@ expect = ['^fault: stack overflow']
#include "support/check.h"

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
        assert(argc == 2);
    if (chosen("abort"))
        abort();
    if (chosen("null"))
        return strlen(argv[argc]);
    use_huge_frame();
    return 0;
}
