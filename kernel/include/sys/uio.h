/* Reading and writing several buffers as one. */
#pragma once
#include <sys/cdefs.h>
#include <sys/types.h>

_BEGIN_STD_C

struct iovec {
    void *iov_base;
    size_t iov_len;
};

ssize_t readv(int, const struct iovec *, int __count);
ssize_t writev(int, const struct iovec *, int __count);

_END_STD_C
