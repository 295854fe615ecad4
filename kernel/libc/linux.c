/* Calls of Linux's own that programs with threads often make. */
#include "runtime.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

REPLACEMENT long syscall(long number, ...)
{
    switch (number) {
    case SYS_getpid:
        return getpid();
    case SYS_gettid:
        return __pepita_task_id();
    }
    errno = ENOSYS;
    return -1;
}

REPLACEMENT pid_t gettid(void)
{
    return __pepita_task_id();
}
