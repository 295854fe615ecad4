/* qsort. It is a merge sort, as glibc's is, so equal items keep their order. */
#define _GNU_SOURCE
#include "runtime.h"

#include <errno.h>
#include <stdint.h>

struct sort {
    size_t size;
    int (*compare)(const void *, const void *, void *);
    void *argument;
    /* Whether the items can be moved a word at a time. */
    bool in_words;
    /* Room to merge in. With less than the items take, the sort is slower. */
    char *spare;
    size_t room;
};

typedef unsigned __attribute__((may_alias)) word;

/* The only question asked, so that a comparison such as `a > b` works here as it does there. */
static bool out_of_order(const struct sort *sort, const char *earlier, const char *later)
{
    return sort->compare(earlier, later, sort->argument) > 0;
}

static void copy(const struct sort *sort, char *to, const char *from, size_t bytes)
{
    if (sort->in_words)
        for (size_t at = 0; at < bytes; at += sizeof(word))
            *(word *)(to + at) = *(const word *)(from + at);
    else
        for (size_t at = 0; at < bytes; at++)
            to[at] = from[at];
}

#define SWAP_ALL(type)                                                                            \
    for (type *left = (type *)one, *right = (type *)other; left < (type *)(one + bytes);) {       \
        type kept = *left;                                                                        \
        *left++ = *right;                                                                         \
        *right++ = kept;                                                                          \
    }

static void swap(const struct sort *sort, char *one, char *other, size_t bytes)
{
    if (sort->in_words)
        SWAP_ALL(word)
    else
        SWAP_ALL(char)
}

/* Has the parts before and after `middle` change places. */
static void rotate(const struct sort *sort, char *start, char *middle, char *end)
{
    while (start < middle && middle < end) {
        size_t before = middle - start, after = end - middle;
        size_t bytes = before < after ? before : after;
        swap(sort, start, middle, bytes);
        start += bytes;
        if (start == middle)
            middle += bytes;
    }
}

static void merge_in_spare(struct sort *sort, char *start, char *middle, char *end)
{
    char *left = start, *right = middle, *spare = sort->spare, *next = spare;
    for (; left < middle; next += sort->size) {
        char **from = right < end && out_of_order(sort, left, right) ? &right : &left;
        copy(sort, next, *from, sort->size);
        *from += sort->size;
    }
    copy(sort, start, spare, next - spare);
}

/* Where `item` belongs in the other part, which is from `start` to `end`. */
static char *place_of(const struct sort *sort, const char *item, char *start, char *end)
{
    while (start < end) {
        char *probe = start + (end - start) / sort->size / 2 * sort->size;
        if (item < start ? out_of_order(sort, item, probe) : !out_of_order(sort, probe, item))
            start = probe + sort->size;
        else
            end = probe;
    }
    return start;
}

/* Two sorted parts that are too long for the spare room become two shorter pairs. */
static void merge(struct sort *sort, char *start, char *middle, char *end)
{
    size_t size = sort->size;
    while (start < middle && middle < end && out_of_order(sort, middle - size, middle)) {
        if ((size_t)(end - start) <= sort->room)
            return merge_in_spare(sort, start, middle, end);
        /* The middle item of the longer part goes to its last place, between the pairs. */
        bool from_left = middle - start >= end - middle;
        char *left = start + (middle - start) / size / 2 * size;
        char *right = middle + (end - middle) / size / 2 * size;
        if (from_left) {
            right = place_of(sort, left, middle, end);
        } else {
            left = place_of(sort, right, start, middle);
            right += size;
        }
        rotate(sort, left, middle, right);
        char *placed = left + (right - middle) - (from_left ? 0 : size);
        /* Only the shorter pair takes stack. */
        if (placed - start < end - placed) {
            merge(sort, start, left, placed);
            start = placed + size, middle = right;
        } else {
            merge(sort, placed + size, right, end);
            middle = left, end = placed;
        }
    }
}

/* In rounds of doubling length, which take no stack. */
static void sort_items(char *items, size_t count, size_t size,
                       int (*compare)(const void *, const void *, void *), void *argument)
{
    word on_stack[64];
    size_t total = count * size;
    int saved = errno;
    char *on_heap = total > sizeof on_stack ? malloc(total) : NULL;
    errno = saved;
    struct sort sort = {
        size, compare, argument, ((uintptr_t)items | size) % sizeof(word) == 0,
        on_heap ? on_heap : (char *)on_stack, on_heap ? total : sizeof on_stack,
    };
    for (size_t run = size; run < total; run *= 2)
        for (size_t at = 0; at + run < total; at += 2 * run)
            merge(&sort, items + at, items + at + run,
                  items + (total - at > 2 * run ? at + 2 * run : total));
    free(on_heap);
}

REPLACEMENT void qsort_r(void *items, size_t count, size_t size,
                         int (*compare)(const void *, const void *, void *), void *argument)
{
    sort_items(items, count, size, compare, argument);
}

static int compare_plainly(const void *one, const void *other, void *compare)
{
    return ((int (*)(const void *, const void *))compare)(one, other);
}

REPLACEMENT void qsort(void *items, size_t count, size_t size,
                       int (*compare)(const void *, const void *))
{
    sort_items(items, count, size, compare_plainly, compare);
}
