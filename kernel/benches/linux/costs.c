/* What a process pays for Linux's basic calls, and how late it wakes at SCHED_FIFO.
 *
 * It runs on Linux unchanged. Its figures are nanoseconds, which the deterministic clock makes
 * instructions. An argument is a number of sleeps, in place of the default. */
//@ timeout = 300
//@ config = 'app.costs.cflags = ["-O2"]'
#define _GNU_SOURCE
#include <assert.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PAGE = 4096, BILLION = 1000000000 };
enum { UNTIMED = 16, CALLS = 2000, PAGES = 2048, THREADS = 200, FORKS = 40 };
enum { SLEEPS = 1000, SHORTEST_SLEEP = 100000, STRIDE = 7919, URGENT = 90 };

static const char FILE_NAME[] = "/tmp/process_costs.tmp";

#define ALWAYS_INLINE static inline __attribute__((always_inline))

static long long nanoseconds(void)
{
    struct timespec time;
    assert(!clock_gettime(CLOCK_MONOTONIC, &time));
    return time.tv_sec * (long long)BILLION + time.tv_nsec;
}

/* Inlined with its operation, so that a round has only a count and a branch besides. */
ALWAYS_INLINE void row(const char *name, int rounds, void (*operation)(void))
{
    for (int left = UNTIMED; left; left--)
        operation();
    long long began = nanoseconds();
    for (int left = rounds; left; left--)
        operation();
    printf("bench %s %.0f\n", name, (double)(nanoseconds() - began) / rounds);
}

static void wait_for(pid_t child)
{
    int status = -1;
    assert(waitpid(child, &status, 0) == child && status == 0);
}

ALWAYS_INLINE void hundred_nops(void) { __asm__ volatile(".rept 100; nop; .endr"); }
ALWAYS_INLINE void ask_for_parent(void) { getppid(); }
ALWAYS_INLINE void ask_for_time(void) { nanoseconds(); }

static int source, sink;

ALWAYS_INLINE void take_byte(void)
{
    char byte;
    assert(read(source, &byte, 1) == 1);
}

ALWAYS_INLINE void open_and_close(void) { assert(!close(open(FILE_NAME, O_RDONLY))); }

ALWAYS_INLINE void ask_for_status(void)
{
    struct stat status;
    assert(!stat(FILE_NAME, &status));
}

static void file_rows(void)
{
    source = open("/dev/zero", O_RDONLY);
    row("process read", CALLS, take_byte);
    assert(!close(source) && !close(creat(FILE_NAME, S_IRUSR | S_IWUSR)));
    row("process open and close", CALLS, open_and_close);
    row("process stat", CALLS, ask_for_status);
    assert(!unlink(FILE_NAME));
}

ALWAYS_INLINE void bounce_byte(void)
{
    static char ball;
    assert(write(sink, &ball, 1) == 1);
    take_byte();
}

static void pipe_row(void)
{
    int there[2], home[2];
    assert(!pipe(there) && !pipe(home));
    pid_t partner = fork();
    if (!partner) {
        close(there[1]);
        for (char ball; read(there[0], &ball, 1) > 0;)
            assert(write(home[1], &ball, 1) == 1);
        _exit(0);
    }
    source = home[0];
    sink = there[1];
    assert(!close(there[0]) && !close(home[1]));
    row("process pipe ping-pong", CALLS, bounce_byte);
    assert(!close(sink) && !close(source));
    wait_for(partner);
}

static pid_t own_id;
static volatile sig_atomic_t handled;

static void handle(int number) { handled += number == SIGUSR1; }
ALWAYS_INLINE void signal_itself(void) { kill(own_id, SIGUSR1); }

static void signal_row(void)
{
    struct sigaction action = { .sa_handler = handle };
    own_id = getpid();
    assert(!sigaction(SIGUSR1, &action, NULL));
    row("process signal", CALLS, signal_itself);
    assert(handled == UNTIMED + CALLS);
}

static char *untouched;

ALWAYS_INLINE void *fresh_pages(int count)
{
    int flags = MAP_ANONYMOUS | MAP_PRIVATE;
    void *pages = mmap(NULL, count * PAGE, PROT_READ | PROT_WRITE, flags, -1, 0);
    assert(pages != MAP_FAILED);
    return pages;
}

ALWAYS_INLINE void touch_page(void)
{
    *(volatile char *)untouched = 1;
    untouched += PAGE;
}

ALWAYS_INLINE void map_and_unmap(void) { assert(!munmap(fresh_pages(1), PAGE)); }

static void memory_rows(void)
{
    char *first = untouched = fresh_pages(UNTIMED + PAGES);
    row("process page fault", PAGES, touch_page);
    assert(!munmap(first, untouched - first));
    row("process mmap and munmap", CALLS, map_and_unmap);
}

static const char *own_path;

static void fork_and_wait(void)
{
    pid_t child = fork();
    if (!child)
        _exit(0);
    wait_for(child);
}

static void execute_and_wait(void)
{
    pid_t child = fork();
    if (!child) {
        execl(own_path, own_path, "0", NULL);
        abort();
    }
    wait_for(child);
}

static sem_t served, returned;

static void *return_serves(void *count)
{
    for (long left = (long)count; left; left--)
        assert(!sem_wait(&served) && !sem_post(&returned));
    return NULL;
}

ALWAYS_INLINE void serve(void) { assert(!sem_post(&served) && !sem_wait(&returned)); }

static void start_and_join(void)
{
    pthread_t thread;
    assert(!pthread_create(&thread, NULL, return_serves, NULL) && !pthread_join(thread, NULL));
}

static void thread_rows(void)
{
    pthread_t partner;
    assert(!sem_init(&served, 0, 0) && !sem_init(&returned, 0, 0));
    assert(!pthread_create(&partner, NULL, return_serves, (void *)(UNTIMED + CALLS)));
    row("process futex ping-pong", CALLS, serve);
    assert(!pthread_join(partner, NULL));
    row("process thread", THREADS, start_and_join);
}

/* The lengths go by a prime stride, so that the deadlines meet a load in all its phases. */
static void lateness_rows(const char *load, int sleeps)
{
    long long sum = 0, most = 0;
    for (int round = 0; round < UNTIMED + sleeps; round++) {
        long long deadline = nanoseconds() + SHORTEST_SLEEP + round * STRIDE % SHORTEST_SLEEP;
        struct timespec until = { deadline / BILLION, deadline % BILLION };
        assert(!clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL));
        long long lateness = nanoseconds() - deadline;
        assert(lateness >= 0);
        if (round >= UNTIMED) {
            sum += lateness;
            most = lateness > most ? lateness : most;
        }
    }
    printf("bench process mean lateness %s %.0f\n", load, (double)sum / sleeps);
    printf("bench process most lateness %s %lld\n", load, most);
}

static void real_time_rows(int sleeps)
{
    int start[2];
    assert(!pipe(start));
    source = start[0];
    pid_t forker = fork();
    if (!forker)
        for (take_byte();;)
            fork_and_wait();
    struct sched_param urgent = { .sched_priority = URGENT };
    assert(forker > 0 && !mlockall(MCL_CURRENT) && !sched_setscheduler(0, SCHED_FIFO, &urgent));
    lateness_rows("when idle", sleeps);
    assert(write(start[1], "", 1) == 1);
    lateness_rows("beside forks", sleeps);
    int status;
    assert(!kill(forker, SIGKILL) && waitpid(forker, &status, 0) == forker && status == SIGKILL);
}

int main(int count, char **arguments)
{
    /* With none to make, it is the program that the row of `exec` runs. */
    if (count > 1 && *arguments[1] == '0')
        return 0;
    own_path = arguments[0];
    setlinebuf(stdout);
    row("calibration", CALLS, hundred_nops);
    row("process getppid", CALLS, ask_for_parent);
    row("process clock_gettime", CALLS, ask_for_time);
    file_rows();
    pipe_row();
    signal_row();
    memory_rows();
    row("process fork", FORKS, fork_and_wait);
    row("process fork and exec", FORKS, execute_and_wait);
    thread_rows();
    real_time_rows(count > 1 ? atoi(arguments[1]) : SLEEPS);
    return 0;
}
