/* picolibc's allocator, replaced by the kernel's. */
#include "runtime.h"

#include <errno.h>
#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static bool is_power_of_two(size_t number)
{
    return number != 0 && (number & (number - 1)) == 0;
}

REPLACEMENT void *malloc(size_t size)
{
    return __pepita_allocate(size, _Alignof(max_align_t));
}

REPLACEMENT void free(void *block)
{
    if (block)
        __pepita_free(block);
}

REPLACEMENT void *calloc(size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        total = SIZE_MAX;
    void *block = __pepita_allocate(total, _Alignof(max_align_t));
    return block ? memset(block, 0, total) : NULL;
}

REPLACEMENT void *realloc(void *old, size_t size)
{
    if (!old)
        return malloc(size);
    if (size == 0) {
        free(old);
        return NULL;
    }
    size_t room = __pepita_block_size(old);
    if (size <= room && size >= room / 2)
        return old;

    /* Growing by at least a quarter keeps a loop that adds one item at a time linear. */
    void *block = NULL;
    int saved = errno;
    if (size > room && size < room + room / 4)
        block = malloc(room + room / 4);
    errno = saved;
    if (!block && !(block = malloc(size)))
        return NULL;
    memcpy(block, old, size < room ? size : room);
    free(old);
    return block;
}

REPLACEMENT size_t malloc_usable_size(void *block)
{
    return block ? __pepita_block_size(block) : 0;
}

REPLACEMENT void *aligned_alloc(size_t alignment, size_t size)
{
    if (is_power_of_two(alignment))
        return __pepita_allocate(size, alignment);
    errno = EINVAL;
    return NULL;
}

REPLACEMENT void *memalign(size_t alignment, size_t size)
{
    return aligned_alloc(alignment, size);
}

REPLACEMENT int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    int saved = errno;
    void *block = __pepita_allocate(size, alignment);
    errno = saved;
    if (!block)
        return ENOMEM;
    *result = block;
    return 0;
}
