/* A load of processes: it forks, executes, faults pages in and fills the memory, round after
 * round, under a timer of 1 us. It writes a byte for each round, and ends once no one reads them. */
#include <assert.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, PAGES = 64, CHILDREN = 8, TOO_MUCH = 256 << 20 };

static volatile char inherited[PAGES * PAGE];

static void touch(volatile char *memory, size_t size)
{
    for (size_t at = 0; at < size; at += PAGE)
        memory[at]++;
}

static void ring(int signal) { (void)signal; }

static void copy_pages(void) { touch(inherited, sizeof inherited); }

static void execute(void)
{
    execl("/proc/self/exe", "churn", "child", NULL);
    abort();
}

static void fill_memory(void)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    char *memory = mmap(NULL, TOO_MUCH, PROT_READ | PROT_WRITE, flags, -1, 0);
    assert(memory != MAP_FAILED);
    touch(memory, TOO_MUCH);
}

static int status_of(void (*work)(void))
{
    int status;
    pid_t child = fork();
    if (child == 0) {
        work();
        _exit(0);
    }
    assert(waitpid(child, &status, 0) == child);
    return status;
}

int main(int count, char **arguments)
{
    (void)arguments;
    if (count > 1)
        return 0;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGALRM, ring);
    setitimer(ITIMER_REAL, &(struct itimerval) { { 0, 1 }, { 0, 1 } }, NULL);
    do {
        for (int child = 0; child < CHILDREN; child++) {
            copy_pages();
            assert(status_of(copy_pages) == 0 && status_of(execute) == 0);
        }
        assert(status_of(fill_memory) == SIGKILL);
    } while (write(STDOUT_FILENO, ".", 1) == 1);
    return 0;
}
