/* Children for tests: starting one, knowing that it waits, and learning how it ended. */
#pragma once

#include "../../c/support/check.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Runs the statements in a child, which then ends with 0. */
#define CHILD(...)                                                                                \
    ({                                                                                            \
        pid_t child_ = fork();                                                                    \
        if (child_ == 0) {                                                                        \
            __VA_ARGS__;                                                                          \
            _exit(0);                                                                             \
        }                                                                                         \
        child_;                                                                                   \
    })

/* Its exit status, or minus the signal that ended or stopped it. */
static inline int outcome(pid_t child)
{
    int status;
    EQUAL(waitpid(child, &status, WUNTRACED), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -(WIFSTOPPED(status) ? WSTOPSIG(status) : WTERMSIG(status));
}

/* Returns once the process has slept for longer than a page or a mutex would take. */
static inline void await_sleep(pid_t process)
{
    char path[32], line[256];
    snprintf(path, sizeof path, "/proc/%d/stat", process);
    for (int asleep = 0; asleep < 10; usleep(2000)) {
        int file = open(path, O_RDONLY);
        int count = read(file, line, sizeof line - 1);
        EQUAL(count > 0, 1);
        close(file);
        line[count] = 0;
        asleep = strrchr(line, ')')[2] == 'S' ? asleep + 1 : 0;
    }
}
