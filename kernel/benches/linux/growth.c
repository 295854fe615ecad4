/* A fault, a `mmap` and an `open` cost no more among ten times the mappings, files and processes. */
//@ timeout = 300
#define _GNU_SOURCE
#include "support/process.h"

#include <fcntl.h>
#include <sys/mman.h>

#define PAGE 4096
#define MOST_GROWTH_PERCENT 3

/* A crowd has so many open files and files on the card, twice as many mappings, and a tenth as
   many processes. */
enum { SMALL = 90, LARGE = 10 * SMALL };
/* Each row goes round the whole crowd, so that no lucky member stands for all. */
enum { ROUNDS = LARGE };

static struct {
    /* A page of each. */
    char *zeros, *contents;
    char path[24], on_card[24];
} members[LARGE];
static int crowd;

static char *map(int pages, int rights, int file) {
    char *start = mmap(NULL, pages * PAGE, rights, MAP_PRIVATE | (file < 0 ? MAP_ANON : 0), file, 0);
    CHECK(start != MAP_FAILED);
    return start;
}

static void grow_to(int size) {
    for (; crowd < size; crowd++) {
        sprintf(members[crowd].path, "/tmp/file-%04d", crowd);
        int file = open(members[crowd].path, O_RDWR | O_CREAT, 0600);
        CHECK(write(file, "x", 1) == 1);
        sprintf(members[crowd].on_card, "/card/home/file-%04d", crowd);
        CHECK(close(creat(members[crowd].on_card, 0600)) == 0);
        members[crowd].zeros = map(1, PROT_READ | PROT_WRITE, -1);
        members[crowd].contents = map(1, PROT_READ, file);
    }
}

static void add_processes(int count) {
    while (count-- > 0) {
        pid_t child = fork();
        CHECK(child >= 0);
        if (child == 0) _exit(pause());
    }
    /* Until they all wait. */
    usleep(100000);
}

static long long touch(char *page, int writes) {
    CHECK(madvise(page, PAGE, MADV_DONTNEED) == 0);
    volatile char *byte = page;
    long long start = now();
    if (writes) *byte = 'x';
    CHECK(*byte == 'x');
    return now() - start;
}

static long long fault(int member) { return touch(members[member].zeros, 1); }

static long long file_fault(int member) { return touch(members[member].contents, 0); }

/* Into the only hole among the mappings, which it has to find. */
static long long mapping(int member) {
    long long start = now();
    CHECK(munmap(members[member].zeros, PAGE) == 0);
    char *again = map(1, PROT_READ | PROT_WRITE, -1);
    long long spent = now() - start;
    members[member].zeros = again;
    return spent;
}

static long long visit(const char *path) {
    long long start = now();
    CHECK(close(open(path, O_RDONLY)) == 0);
    return now() - start;
}

static long long opening(int member) { return visit(members[member].path); }

static long long opening_on_card(int member) { return visit(members[member].on_card); }

static long long mean(long long (*operation)(int member)) {
    long long total = 0;
    for (int member = 0; member < crowd; member++) operation(member);
    for (int round = 0; round < ROUNDS; round++) total += operation(round % crowd);
    return (total + ROUNDS / 2) / ROUNDS;
}

int main(void) {
    static struct {
        const char *name;
        long long (*operation)(int member);
        long long among_few;
    } rows[] = {{"mmap", mapping, 0}, {"fault", fault, 0}, {"fault in a file", file_fault, 0},
                {"open", opening, 0}, {"open on the card", opening_on_card, 0}};
    int has_grown = 0;
    for (int size = SMALL; size <= LARGE; size *= 10) {
        add_processes((size - crowd) / 10);
        grow_to(size);
        for (size_t row = 0; row < sizeof rows / sizeof *rows; row++) {
            long long cost = mean(rows[row].operation);
            printf("bench %s among %d files %lld\n", rows[row].name, size, cost);
            if (size == SMALL) rows[row].among_few = cost;
            has_grown |= cost * 100 > rows[row].among_few * (100 + MOST_GROWTH_PERCENT);
        }
    }
    CHECK(!has_grown);
    return 0;
}
