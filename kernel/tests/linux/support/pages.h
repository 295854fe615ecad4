/* What the tests of memory share: mapping pages, and trying them without dying. */
#pragma once
#include "expect.h"

#include <fcntl.h>
#include <setjmp.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/resource.h>

enum { PAGE = 4096, MB = 1 << 20, RW = PROT_READ | PROT_WRITE, ZEROS = MAP_PRIVATE | MAP_ANONYMOUS };

#define MAP_FAILS(call, error) equal(__LINE__, "the error of " #call, (call) == MAP_FAILED ? errno : 0, (error))

static inline char *map(size_t length, int protection, int flags, int file)
{
    char *start = mmap(NULL, length, protection, flags, file, 0);
    if (start == MAP_FAILED) perror("mmap"), exit(1);
    return start;
}

/* What a use of an address comes to. */
enum outcome { FINE, UNMAPPED, FORBIDDEN, NO_PAGE };

static sigjmp_buf before_the_use;

static inline void on_fault(int number, siginfo_t *info, void *context)
{
    (void)context;
    siglongjmp(before_the_use, number == SIGBUS ? NO_PAGE : info->si_code == SEGV_ACCERR ? FORBIDDEN : UNMAPPED);
}

static inline void catch_faults(void)
{
    static char stack[16 * PAGE];
    EXPECT(sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof stack }, NULL), 0);
    handle(SIGSEGV, on_fault, SA_ONSTACK);
    handle(SIGBUS, on_fault, SA_ONSTACK);
}

static __attribute__((noinline, unused)) int attempt(void (*use)(void *), void *address)
{
    int outcome = sigsetjmp(before_the_use, 1);
    if (outcome == FINE) use(address);
    return outcome;
}

static inline void load(void *address) { (void)*(volatile char *)address; }
static inline void store(void *address) { *(volatile char *)address = 'w'; }

/* The number after `name` in a file of /proc. */
static inline long figure(const char *path, const char *name)
{
    char text[2048] = "";
    int file = open(path, O_RDONLY);
    BETWEEN(read(file, text, sizeof text - 1), 1, sizeof text);
    close(file);
    char *line = strstr(text, name);
    return line ? atol(line + strlen(name)) : -1;
}

/* A file in RAM with no name, whose pages start with 'a', 'b' and so on. */
static inline int lettered_file(size_t length)
{
    char name[] = "/tmp/pagesXXXXXX";
    int file = mkstemp(name);
    EXPECT(unlink(name) | ftruncate(file, length), 0);
    for (size_t at = 0; at < length; at += PAGE) EXPECT(pwrite(file, &(char){ 'a' + at / PAGE }, 1, at), 1);
    return file;
}

static inline void limit(int resource, rlim_t most)
{
    EXPECT(setrlimit(resource, &(struct rlimit){ most, RLIM_INFINITY }), 0);
}
