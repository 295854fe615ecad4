/* Waiting for any of several descriptors. */
#pragma once

#include <sys/cdefs.h>

_BEGIN_STD_C

typedef unsigned nfds_t;

struct pollfd {
    int fd;
    short events;
    short revents;
};

#define POLLIN 1
#define POLLPRI 2
#define POLLOUT 4
#define POLLERR 8
#define POLLHUP 0x10
#define POLLNVAL 0x20
#define POLLRDNORM POLLIN
#define POLLWRNORM POLLOUT

int poll(struct pollfd *, nfds_t, int __milliseconds);

_END_STD_C
