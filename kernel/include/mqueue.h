/* Message queues. All applications see the same names. */
#pragma once
#include <fcntl.h>
#include <signal.h>
#include <sys/cdefs.h>
#include <sys/types.h>
#include <time.h>

_BEGIN_STD_C

typedef int mqd_t;

struct mq_attr {
    long mq_flags;
    long mq_maxmsg;
    long mq_msgsize;
    long mq_curmsgs;
};

/* With O_CREAT, also give a mode_t and a struct mq_attr *, which may be null. */
mqd_t mq_open(const char *__name, int __flags, ...);
int mq_close(mqd_t);
int mq_unlink(const char *__name);

int mq_send(mqd_t, const char *, size_t, unsigned __priority);
int mq_timedsend(mqd_t, const char *, size_t, unsigned __priority, const struct timespec *);
ssize_t mq_receive(mqd_t, char *, size_t, unsigned *__priority);
ssize_t mq_timedreceive(mqd_t, char *, size_t, unsigned *__priority, const struct timespec *);

int mq_getattr(mqd_t, struct mq_attr *);
int mq_setattr(mqd_t, const struct mq_attr *, struct mq_attr *__old);
int mq_notify(mqd_t, const struct sigevent *);

_END_STD_C
