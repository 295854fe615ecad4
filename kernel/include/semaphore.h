#pragma once
#include <fcntl.h>
#include <sys/cdefs.h>
#include <sys/types.h>
#include <time.h>

_BEGIN_STD_C

typedef __PEPITA_OPAQUE(4) sem_t;

#define SEM_FAILED ((sem_t *)0)

int sem_init(sem_t *, int __pshared, unsigned __value);
int sem_destroy(sem_t *);
int sem_wait(sem_t *);
int sem_trywait(sem_t *);
int sem_timedwait(sem_t *, const struct timespec *);
int sem_clockwait(sem_t *, clockid_t, const struct timespec *);
/* Signal handlers and interrupt handlers may call it. */
int sem_post(sem_t *);
int sem_getvalue(sem_t *, int *);

/* All applications see the same names. With O_CREAT, a mode and a value follow. */
sem_t *sem_open(const char *__name, int __flags, ...);
int sem_close(sem_t *);
int sem_unlink(const char *__name);

_END_STD_C
