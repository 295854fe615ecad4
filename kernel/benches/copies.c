//@ timeout = 300
//@ card = "new"
/* What C pays to copy bytes, and to write, make and find files, in instructions. */
#include <assert.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/cycles.h"

enum { RUN = 10000, SMALL = 32, WRITES = 10000, FEW = 300, MANY = 2000, STEP = 19 };

static _Alignas(8) char from[RUN + 8], to[RUN + 8];

static void report(const char *row, unsigned start, unsigned operations, unsigned most)
{
    unsigned tenths = (cycles() - start) * 10ull / operations;
    printf(tenths < 2000 ? "bench %s %u.%u\n" : "bench %s %u\n", row, tenths / 10, tenths % 10);
    assert(tenths <= most * 10);
}

static void copy_bytes(void)
{
    /* So that the compiler makes the calls. */
    volatile size_t length = RUN;
    unsigned start = cycles();
    memset(from, 'x', length);
    report("memset of 100 bytes", start, RUN / 100, 12);

    start = cycles();
    memcpy(to, from, length);
    report("memcpy of 100 bytes", start, RUN / 100, 20);

    start = cycles();
    size_t found = strlen(to);
    report("strlen of 100 bytes", start, RUN / 100, 110);
    assert(found == RUN);

    start = cycles();
    memcpy(to + 1, from, length);
    report("memcpy of 100 misaligned bytes", start, RUN / 100, 80);
    assert(strlen(to) == RUN + 1);
}

/* With the card's work, and closing. */
static void write_little(void)
{
    int log = open("log", O_WRONLY | O_CREAT | O_APPEND, 0666);
    unsigned start = cycles();
    for (int i = 0; i < WRITES; i++)
        assert(write(log, from, SMALL) == SMALL);
    assert(close(log) == 0);
    report("instructions to write 32 bytes from C", start, WRITES, 900);
    struct stat status;
    assert(stat("log", &status) == 0 && status.st_size == SMALL * WRITES);
}

/* Long names that begin alike cost the most. */
static int open_file(int number, int flags)
{
    char path[64];
    sprintf(path, "folder/measurement %04d.csv", number);
    int file = open(path, flags, 0666);
    assert(file >= 0);
    return file;
}

static void make_and_find(void)
{
    assert(mkdir("folder", 0777) == 0);
    unsigned start = cycles();
    for (int i = 0; i < MANY; i++) {
        int file = open_file(i, O_WRONLY | O_CREAT | O_TRUNC);
        assert(write(file, &i, sizeof i) == sizeof i && close(file) == 0);
        if (i + 1 == FEW)
            report("instructions to make a file", start, FEW, 150000);
    }

    start = cycles();
    for (int i = 0; i < MANY / STEP; i++) {
        int file = open_file(MANY - 1 - i * STEP, O_RDONLY), found;
        assert(read(file, &found, sizeof found) == sizeof found && close(file) == 0);
        assert(found == MANY - 1 - i * STEP);
    }
    report("instructions to open a file among 2000", start, MANY / STEP, 100000);
}

int main(void)
{
    restart_cycles();
    copy_bytes();
    make_and_find();
    write_little();
}
