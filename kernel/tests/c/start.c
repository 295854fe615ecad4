/* What a C application has from its start to its end. */
//@ args = ['say "año"', '\??/']
//@ input = "42 2.5\nrest\n"
//@ status = 7
//@ expect = [
//@     '^first constructor\nconstructor\nstart\|say "año"\|\\\?\?/\n',
//@     '^-5 12345678901 3\.142 8\nto stderr\nraw\n',
//@     '^CPU status: mode SVC, Thumb state, FIQ masked, IRQ enabled',
//@     '^atexit\ndestructor\n',
//@ ]
#include "support/check.h"

#include <math.h>
#include <pepita.h>
#include <stdint.h>
#include <time.h>
#include <unistd.h>

static _Thread_local int given = 5, zero;
static _Thread_local _Alignas(128) char aligned[3];

__attribute__((constructor)) static void construct(void) { puts("constructor"); }
__attribute__((constructor(101))) static void construct_first(void) { puts("first constructor"); }
__attribute__((destructor)) static void destruct(void) { puts("destructor"); }
static void at_exit(void) { puts("atexit"); }

static void thread_locals_start_as_declared(void)
{
    int *volatile places[] = { &given, &zero };
    char *volatile address = aligned;
    EQUAL(*places[0], 5);
    EQUAL(*places[1], 0);
    EQUAL((uintptr_t)address % 128, 0);
}

static void input_ends_with_end_of_file(void)
{
    int whole;
    double fraction;
    char line[8];
    EQUAL(scanf("%d %lf ", &whole, &fraction), 2);
    assert(whole == 42 && fraction == 2.5);
    assert(fgets(line, sizeof line, stdin) && !strcmp(line, "rest\n"));
    assert(getchar() == EOF && feof(stdin));
}

static void the_kernel_and_the_library_share_errno(void)
{
    FAILS(write(9, "", 0), EBADF);
    FAILS(nanosleep(&(struct timespec){ 0, -1 }, NULL), EINVAL);
    assert(lseek(3, 0, SEEK_SET) == -1 && errno == EBADF);
    strtol("99999999999999999999", NULL, 10);
    EQUAL(errno, ERANGE);
}

/* Portable programs bring their own, and picolibc's lies in one object with mktime. */
time_t timegm(struct tm *date)
{
    return mktime(date);
}

int main(int argc, char **argv)
{
    assert(argc == 3 && !argv[3]);
    printf("%s|%s|%s\n", argv[0], argv[1], argv[2]);
    argv[1][0] = 'S';
    printk("%d %lld %.3f %zu\n", -5, 12345678901, acos(2 - argc), sizeof(time_t));
    fputs("to stderr\n", stderr);
    EQUAL(write(STDOUT_FILENO, "raw\n", 4), 4);
    print_cpu_status();
    thread_locals_start_as_declared();
    input_ends_with_end_of_file();
    the_kernel_and_the_library_share_errno();
    EQUAL(timegm(&(struct tm){ .tm_year = 70, .tm_mday = 2 }), 86400);
    OK(atexit(at_exit));
    return 7;
}
