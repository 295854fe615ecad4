/* Making children, and learning how they end. */
#pragma once

#include "../../c/support/check.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

/* Runs the statements in a child, which then exits with 0. Gives its id. */
#define CHILD(...)                                                                                \
    ({                                                                                            \
        pid_t child_ = fork();                                                                    \
        assert(child_ >= 0);                                                                      \
        if (child_ == 0) {                                                                        \
            __VA_ARGS__;                                                                          \
            _exit(0);                                                                             \
        }                                                                                         \
        child_;                                                                                   \
    })

/* Its exit code, or minus the signal that killed it. */
static inline int outcome(pid_t child)
{
    int status;
    EQUAL(waitpid(child, &status, 0), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

/* A pipe that carries numbers, by which two processes take turns. */
struct line {
    int ends[2];
};

static inline struct line new_line(void)
{
    struct line line;
    OK(pipe(line.ends));
    return line;
}

static inline void say(struct line line, int number)
{
    EQUAL(write(line.ends[1], &number, sizeof number), sizeof number);
}

static inline int hear(struct line line)
{
    int number;
    EQUAL(read(line.ends[0], &number, sizeof number), sizeof number);
    return number;
}

static inline void hang_up(struct line line)
{
    OK(close(line.ends[0]) || close(line.ends[1]));
}

static inline sigset_t block(int number)
{
    sigset_t set;
    OK(sigemptyset(&set) || sigaddset(&set, number) || sigprocmask(SIG_BLOCK, &set, NULL));
    return set;
}

/* For a process that is no child of the caller. */
static inline void await_gone(pid_t process)
{
    while (kill(process, 0) == 0)
        usleep(1000);
    EQUAL(errno, ESRCH);
}
