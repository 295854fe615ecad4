/* Runs the groups of the Open POSIX Test Suite that its arguments name, on the board.
   What it prints is for log.rs. Each test starts as the first did, whatever the last one left. */
#define _GNU_SOURCE
/* A test may leave the date after 2038. */
#define _FILE_OFFSET_BITS 64
#define _TIME_BITS 64
#include <dirent.h>
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SUITE "/opt/glibc/"
#define WORK "/tmp/work"
#define OUTPUT "/tmp/output"

/* In seconds. The first limit is the suite's own. The other ends a spinning test sooner. */
enum { TICK = 10, MOST_TIME = 240, MOST_CPU_TIME = 30 };
enum { BYTES_SHOWN = 1500, NOT_STARTED = 127 };

static sigset_t only_child;

/* The whole of a text file, after a newline so that any line can be searched for. */
static char *lines_of(const char *path) {
    struct stat status;
    int file = open(path, O_RDONLY);
    if (file < 0 || fstat(file, &status) != 0) return NULL;
    char *text = calloc(status.st_size + 2, 1);
    if (!text || read(file, text + 1, status.st_size) != status.st_size) err(1, "%s", path);
    close(file);
    text[0] = '\n';
    return text;
}

static void empty(const char *path) {
    DIR *folder = opendir(path);
    if (!folder) err(1, "%s", path);
    for (struct dirent *entry; (entry = readdir(folder));) unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
}

static pid_t start(const char *program) {
    empty(WORK);
    empty("/dev/shm");
    /* Tests name their helpers from the top of the suite, and write files where they are. */
    if (symlink(SUITE "conformance", "conformance") != 0) err(1, "symlink");
    pid_t test = fork();
    if (test < 0) err(1, "fork");
    if (test > 0) return test;
    setpgid(0, 0);
    sigprocmask(SIG_UNBLOCK, &only_child, NULL);
    setrlimit(RLIMIT_CPU, &(struct rlimit){MOST_CPU_TIME, MOST_CPU_TIME});
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(open(OUTPUT, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0666), STDOUT_FILENO);
    dup2(STDOUT_FILENO, STDERR_FILENO);
    execl(program, program, NULL);
    err(NOT_STARTED, "%s", program);
}

/* Whether it ended in time. */
static bool await(pid_t test, int *status) {
    for (int waited = 0; waited < MOST_TIME;) {
        for (pid_t ended; (ended = waitpid(-1, status, WNOHANG)) > 0;)
            if (ended == test) return true;
        if (sigtimedwait(&only_child, NULL, &(struct timespec){.tv_sec = TICK}) < 0) {
            puts("@tick");
            waited += TICK;
        }
    }
    return false;
}

static void show_end_of_output(void) {
    char text[BYTES_SHOWN];
    int file = open(OUTPUT, O_RDONLY);
    lseek(file, -BYTES_SHOWN, SEEK_END);
    ssize_t size = read(file, text, sizeof text);
    close(file);
    /* Indented, so that no line of it is taken for a result. */
    for (ssize_t at = 0; at < size; at++) {
        if (at == 0 || text[at - 1] == '\n') putchar('\t');
        putchar(text[at] == '\n' || (text[at] >= ' ' && text[at] <= '~') ? text[at] : ' ');
    }
    if (size > 0 && text[size - 1] != '\n') putchar('\n');
}

static void run(const char *name, const char *program) {
    struct timespec date;
    int status;
    printf("@start %s\n", name);
    clock_gettime(CLOCK_REALTIME, &date);
    time_t began = date.tv_sec;
    bool has_ended = await(start(program), &status);
    /* Nothing else runs on the board, and orphans become children of this. */
    kill(-1, SIGKILL);
    while (wait(NULL) > 0) {}
    clock_gettime(CLOCK_REALTIME, &date);
    if (date.tv_sec < began || date.tv_sec > began + MOST_TIME)
        clock_settime(CLOCK_REALTIME, &(struct timespec){.tv_sec = began});

    if (has_ended && status == 0) {
        printf("PASS: %s\n", name);
        return;
    }
    show_end_of_output();
    if (!has_ended) printf("no end after %d seconds\n", MOST_TIME);
    else if (WIFSIGNALED(status)) printf("ended by signal %d\n", WTERMSIG(status));
    else printf("exit status %d\n", WEXITSTATUS(status));
    printf("FAIL: %s\n", name);
}

/* `list` has a line `GROUP/TEST PROGRAM` for each test, and `wanted` one `GROUP/TEST` for some. */
static void run_group(const char *group, const char *list, const char *wanted) {
    char start_of_line[64], name[64], program[128], line[192];
    printf("@group %s\n", group);
    int length = snprintf(start_of_line, sizeof start_of_line, "\n%s/", group);
    while ((list = strstr(list, start_of_line))) {
        const char *rest = list + length;
        list = strchrnul(rest, '\n');
        snprintf(line, sizeof line, "%.*s", (int)(list - rest), rest);
        if (sscanf(line, "%63s %127s", name, program) != 2) errx(1, "a bad line: %s", line);
        snprintf(line, sizeof line, "%s%s\n", start_of_line, name);
        if (!wanted || strstr(wanted, line)) run(name, program);
    }
}

int main(int count, char **groups) {
    const char *list = lines_of(SUITE "tests"), *wanted = lines_of("/opt/wanted");
    if (!list || mkdir(WORK, 0777) != 0 || chdir(WORK) != 0) err(1, "setting up");
    setlinebuf(stdout);
    sigaddset(&only_child, SIGCHLD);
    sigprocmask(SIG_BLOCK, &only_child, NULL);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    /* So that it can end a real-time test that spins. */
    struct sched_param highest = {.sched_priority = sched_get_priority_max(SCHED_FIFO)};
    if (sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &highest) != 0) err(1, "policy");
    for (int index = 1; index < count; index++) run_group(groups[index], list, wanted);
    puts("@end");
}
