/* Endless forks meet the limit on threads and recover, and forks and execs leak nothing.
 * An argument sets how many of those there are. */
//@ expect = ['^nothing leaked$']
//@ cores = [4]
#define _GNU_SOURCE
#include "support/family.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

enum { DEFAULT_LIMIT = 96 };

static struct sysinfo figures(void)
{
    struct sysinfo figures;
    OK(sysinfo(&figures));
    return figures;
}

/* In kilobytes: what the kernel keeps for processes, beside their pages. */
static long kernel_memory(void)
{
    static char text[4096];
    int file = open("/proc/meminfo", O_RDONLY);
    assert(read(file, text, sizeof text - 1) > 0 && close(file) == 0);
    return atol(strstr(text, "Slab:") + strlen("Slab:"));
}

static void zombies_count(void)
{
    int made = 0;
    for (pid_t child; (child = fork()) >= 0; made++) {
        if (child == 0)
            _exit(0);
        OK(waitid(P_PID, child, NULL, WEXITED | WNOWAIT));
    }
    EQUAL(errno, EAGAIN);
    EQUAL(made, DEFAULT_LIMIT - 1);
    assert(wait(NULL) > 0);
    OK(outcome(CHILD()));
    while (wait(NULL) > 0)
        made--;
    EQUAL(made, 1);
}

/* Each member forks and dies, so that the group is never the same while it is being killed. */
static void bomb(void)
{
    struct line full = new_line();
    pid_t group = CHILD(OK(setpgid(0, 0)); for (int round = 0;; round++) {
        pid_t child = fork();
        if (child == 0)
            round = 0;
        if (child < 0) {
            EQUAL(errno, EAGAIN);
            say(full, 0);
            usleep(1000);
        } else if (round >= 2) {
            break;
        }
    });
    hear(full);
    OK(kill(-group, SIGKILL));
    outcome(group);
    await_gone(-group);
    hang_up(full);
    EQUAL(figures().procs, 1);
}

static void live_and_die(int rounds, char *self)
{
    char *arguments[] = { self, "0", NULL };
    for (int round = 0; round < rounds; round++) {
        pid_t child;
        if (round % 4 == 0)
            OK(posix_spawn(&child, self, NULL, NULL, arguments, environ));
        else
            child = CHILD(new_line(); execv("/etc/passwd", arguments);
                          execv(self, arguments); abort());
        if (round % 4 == 1 && kill(child, SIGKILL) == 0)
            outcome(child);
        else
            OK(outcome(child));
    }
}

int main(int argc, char **argv)
{
    int rounds = argc > 1 ? atoi(argv[1]) : 100;
    if (rounds == 0)
        return 0;
    /* The first pass fills the caches, and touches all of our own pages. */
    long pages = 0, kernel = 0;
    for (int pass = 0; pass < 2; pass++) {
        kernel = kernel_memory(), pages = figures().freeram;
        zombies_count();
        bomb();
        live_and_die(pass == 0 ? 8 : rounds, argv[0]);
    }
    EQUAL(kernel_memory(), kernel);
    EQUAL(figures().freeram, pages);
    puts("nothing leaked");
}
