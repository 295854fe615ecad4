/* The calls of <signal.h> that are built from the kernel's. */
#include "runtime.h"

#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

static int through_errno(int error)
{
    if (error)
        errno = error;
    return error ? -1 : 0;
}

/* Zero for a number that is no signal. */
static sigset_t bit(int number)
{
    return number > 0 && number < NSIG ? (sigset_t)1 << (number - 1) : 0;
}

REPLACEMENT int sigemptyset(sigset_t *set)
{
    *set = 0;
    return 0;
}

REPLACEMENT int sigfillset(sigset_t *set)
{
    *set = ~(sigset_t)0;
    return 0;
}

REPLACEMENT int sigaddset(sigset_t *set, int number)
{
    *set |= bit(number);
    return through_errno(bit(number) ? 0 : EINVAL);
}

REPLACEMENT int sigdelset(sigset_t *set, int number)
{
    *set &= ~bit(number);
    return through_errno(bit(number) ? 0 : EINVAL);
}

REPLACEMENT int sigismember(const sigset_t *set, int number)
{
    return bit(number) ? (*set & bit(number)) != 0 : through_errno(EINVAL);
}

REPLACEMENT int sigprocmask(int how, const sigset_t *set, sigset_t *old)
{
    return through_errno(pthread_sigmask(how, set, old));
}

REPLACEMENT int raise(int number)
{
    return through_errno(pthread_kill(pthread_self(), number));
}

/* As on Linux, the handler stays and calls are restarted. */
REPLACEMENT void (*signal(int number, void (*handler)(int)))(int)
{
    struct sigaction action = { .sa_handler = handler, .sa_flags = SA_RESTART };
    return sigaction(number, &action, &action) ? SIG_ERR : action.sa_handler;
}

REPLACEMENT void abort(void)
{
    __pepita_offer_abort();
    __pepita_abort("abort was called", NULL, NULL, 0);
}

struct __sigjmp *__sigsetjmp_mask(sigjmp_buf place, int save_mask)
{
    place->__has_mask = save_mask && pthread_sigmask(SIG_BLOCK, NULL, &place->__mask) == 0;
    return place;
}

REPLACEMENT void siglongjmp(sigjmp_buf place, int value)
{
    if (place->__has_mask)
        pthread_sigmask(SIG_SETMASK, &place->__mask, NULL);
    longjmp(place->__registers, value);
}

REPLACEMENT char *strsignal(int number)
{
    static char *const names[] = {
        [SIGHUP] = "Hangup",
        [SIGINT] = "Interrupt",
        [SIGQUIT] = "Quit",
        [SIGILL] = "Illegal instruction",
        [SIGTRAP] = "Trace/breakpoint trap",
        [SIGABRT] = "Aborted",
        [SIGBUS] = "Bus error",
        [SIGFPE] = "Floating point exception",
        [SIGKILL] = "Killed",
        [SIGUSR1] = "User defined signal 1",
        [SIGSEGV] = "Segmentation fault",
        [SIGUSR2] = "User defined signal 2",
        [SIGPIPE] = "Broken pipe",
        [SIGALRM] = "Alarm clock",
        [SIGTERM] = "Terminated",
        [SIGSTKFLT] = "Stack fault",
        [SIGCHLD] = "Child exited",
        [SIGCONT] = "Continued",
        [SIGSTOP] = "Stopped (signal)",
        [SIGTSTP] = "Stopped",
        [SIGTTIN] = "Stopped (tty input)",
        [SIGTTOU] = "Stopped (tty output)",
        [SIGURG] = "Urgent I/O condition",
        [SIGXCPU] = "CPU time limit exceeded",
        [SIGXFSZ] = "File size limit exceeded",
        [SIGVTALRM] = "Virtual timer expired",
        [SIGPROF] = "Profiling timer expired",
        [SIGWINCH] = "Window changed",
        [SIGPOLL] = "I/O possible",
        [SIGPWR] = "Power failure",
        [SIGSYS] = "Bad system call",
    };
    static _Thread_local char numbered[sizeof "Unknown signal -2147483648"];
    if ((unsigned)number < sizeof names / sizeof *names && names[number])
        return names[number];
    if (number >= SIGRTMIN && number <= SIGRTMAX)
        snprintf(numbered, sizeof numbered, "Real-time signal %d", number - SIGRTMIN);
    else
        snprintf(numbered, sizeof numbered, "Unknown signal %d", number);
    return numbered;
}

REPLACEMENT void psignal(int number, const char *prefix)
{
    prefix = prefix ? prefix : "";
    fprintf(stderr, "%s%s%s\n", prefix, *prefix ? ": " : "", strsignal(number));
}
