/* malloc and its family, and what they make of bad pointers. */
//@ status = 101
//@ [[run]]
//@ name = "good"
//@ input = "good\n"
//@ status = 0
//@ [[run]]
//@ name = "double"
//@ input = "double\n"
//@ expect = ['^panic: double free', 'of application heap$', ': main at \S+:{@double}$']
//@ [[run]]
//@ name = "inside"
//@ input = "inside\n"
//@ expect = ['^panic: wild free', ': main at \S+:{@inside}$']
//@ [[run]]
//@ name = "stack"
//@ input = "stack\n"
//@ expect = ['^panic: wild free', ': main at \S+:{@stack}$']
#include "support/check.h"

#include <stdint.h>

/* Hides what a call does from the compiler's warnings. */
static void (*volatile release)(void *) = free;
static volatile size_t most = SIZE_MAX;

static void too_much_fails_and_loses_nothing(void)
{
    char *kept = strdup("kept");
    for (size_t less = 0; less < 20; less++) {
        errno = 0;
        assert(!malloc(most - less) && errno == ENOMEM);
    }
    assert(!malloc(most / 2) && !calloc(most / 2 + 2, 2));
    char *moved = realloc(kept, most / 2);
    if (!moved)
        OK(strcmp(kept, "kept"));
    assert(!moved);
}

static void blocks_are_aligned_cleared_and_given_back(void)
{
    for (size_t alignment = sizeof(void *); alignment <= 1 << 16; alignment *= 2) {
        void *block;
        OK(posix_memalign(&block, alignment, 100));
        EQUAL((uintptr_t)block % alignment, 0);
        release(memset(block, 0xff, 100));
        char *cleared = calloc(10, 10);
        assert(!memchr(cleared, 0xff, 100));
        free(cleared);
    }
    void *block;
    EQUAL(posix_memalign(&block, 24, 1), EINVAL);
    for (int round = 0; round < 20; round++) {
        assert((block = malloc(400 << 20)));
        release(block);
    }
}

static void growing_by_one_moves_seldom(void)
{
    int *items = NULL, moves = 0;
    for (int count = 0; count < 10000; count++) {
        uintptr_t before = (uintptr_t)items;
        items = realloc(items, (count + 1) * sizeof *items);
        moves += (uintptr_t)items != before;
        items[count] = count;
    }
    assert(moves < 50);
    items = realloc(items, 100 * sizeof *items);
    for (int index = 0; index < 100; index++)
        EQUAL(items[index], index);
}

static int by_thousands(const void *one, const void *other)
{
    return *(const int *)one / 1000 - *(const int *)other / 1000;
}

static void qsort_is_stable_with_the_heap_full(void)
{
    static int items[1000];
    int sum = 0;
    for (int i = 0; i < COUNT(items); i++)
        sum += items[i] = rand() % 30 * 1000 + i;
    void **taken = NULL;
    for (size_t size = most / 2; size >= sizeof items / 4; size /= 2)
        for (void **block; (block = malloc(size)); taken = block)
            *block = taken;
    assert(!malloc(sizeof items));
    qsort(items, COUNT(items), sizeof *items, by_thousands);
    for (int i = 0; i < COUNT(items); i++) {
        assert(i == 0 || items[i - 1] < items[i]);
        sum -= items[i];
    }
    EQUAL(sum, 0);
    for (void **next; taken; taken = next) {
        next = *taken;
        free(taken);
    }
}

int main(void)
{
    _Alignas(8) char local[16];
    char *block = calloc(1, 64);
    if (chosen("double"))
        release(block), release(block); /* @double */
    if (chosen("inside"))
        release(block + 16); /* @inside */
    if (chosen("stack"))
        release(local); /* @stack */
    too_much_fails_and_loses_nothing();
    blocks_are_aligned_cleared_and_given_back();
    growing_by_one_moves_seldom();
    qsort_is_stable_with_the_heap_full();
    return 0;
}
