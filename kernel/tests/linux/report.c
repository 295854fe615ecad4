/* Each kind of fault kills its process alone, and is reported with its cause and its line. */
//@ status = 139
//@ expect = [
//@     '^report \(process \d+\) is killed by SIGSEGV: it wrote to 0x0, which is not mapped \(a null pointer\)$',
//@     '^  at 0x[0-9a-f]+ in /usr/local/bin/report$',
//@     '^ +0: store at kernel/tests/linux/report.c:{@store}\n +1: null at .*:{@null}\n +2: main at .*:{@call}\nnext$',
//@     'SIGSEGV: it wrote to 0x[0-9a-f]+, which may not be written$',
//@     'SIGSEGV: it read 0x42000000, which is not mapped$',
//@     '^ +0: \w*strlen\w*\n +1: in_the_library at .*:{@library}\n +2: main at',
//@     'SIGSEGV: it jumped to 0x10, ',
//@     '^ +1: jump at .*:{@jump}$',
//@     'SIGILL: it met an undefined instruction$',
//@     '^ +0: undefined at .*:{@undefined}$',
//@     'SIGSEGV: it wrote to 0x[0-9a-f]+, which is below its stack \(a stack overflow\)$',
//@     '^ +\d: recurse at .*:{@recurse}\n +\.\.\. the call above, \d+ more times$',
//@     '^all died alone$',
//@     '^ +2: main at .*:{@last}$',
//@ ]
//@ reject = ['^[a-pA-P{}]{40}', 'damaged', '\?: ']
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define KEPT_APART __attribute__((noipa))

static volatile size_t sink;

static KEPT_APART void store(volatile char *place)
{
    *place = 1; // @store
}

static KEPT_APART void null(void)
{
    store(NULL); // @null
}

static void constant(void)
{
    store((char *)"constant");
}

static void in_the_library(void)
{
    const char *volatile kernel = (const char *)0x42000000;
    sink = strlen(kernel); // @library
}

static void jump(void)
{
    void (*volatile nowhere)(void) = (void (*)(void))0x10;
    nowhere(); // @jump
}

static void undefined(void)
{
    __asm__ volatile("udf #7"); // @undefined
}

static KEPT_APART void recurse(void)
{
    volatile char frame[100] = {0};
    if (!frame[0])
        recurse(); // @recurse
    sink = frame[1];
}

int main(void)
{
    void (*const faults[])(void) = {null, constant, in_the_library, jump, undefined, recurse};
    setvbuf(stdout, NULL, _IONBF, 0);
    for (size_t index = 0; index < sizeof faults / sizeof *faults; index++) {
        if (fork() == 0) {
            faults[index](); // @call
            _exit(0);
        }
        int status;
        if (wait(&status) < 0 || !WIFSIGNALED(status))
            return 1;
        puts("next");
    }
    puts("all died alone");
    null(); // @last
    return 2;
}
