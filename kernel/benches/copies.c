/* What C pays to copy, fill and measure bytes, in instructions. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "support/cycles.h"

enum { RUN = 10000 };

static _Alignas(8) char from[RUN + 8], to[RUN + 8];

static void report(const char *row, unsigned start, unsigned operations, unsigned most)
{
    unsigned tenths = (cycles() - start) * 10ull / operations;
    printf("bench %s %u.%u\n", row, tenths / 10, tenths % 10);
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

int main(void)
{
    restart_cycles();
    copy_bytes();
}
