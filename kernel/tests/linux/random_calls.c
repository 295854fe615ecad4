/* System calls with random arguments never fault or hang the kernel, and all memory comes back.
 *
 * Its arguments are the number of calls and the first seed. Each seed is a round: a worker and its
 * descendants make calls until they have all ended or stalled, and then are killed. */
//@ cores = [4]
//@ config = 'linux.memory = "32M"'
//@ expect = ['^\d+ calls in \d+ rounds']
#include "support/call_shapes.h"
#include "support/random_arguments.h"

#include <dirent.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/timerfd.h>

enum { CALLS_OF_WORKER = 250, CALLS_OF_CHILD = 12, LAST_NUMBER = 470 };
enum { WARM_UP = 1000, USUAL_CALLS = 3000, ROOM_FOR_TABLES = 8192 };

static struct { atomic_uint made, succeeded; } *tally;
static pid_t supervisor;

/* A child that shares our memory would spoil our stack, so that one exits at once. */
static long call(long number, const long arguments[6])
{
    long shares = number == SYS_vfork || (number == SYS_clone && arguments[0] & CLONE_VM), result;
    __asm__ volatile("mov ip, r7\n mov r7, %2\n ldm %1, {r0-r5}\n svc #0\n"
                     "cmp r0, #0\n bne 1f\n cmp %3, #0\n beq 1f\n mov r7, %4\n svc #0\n 1: mov r7, ip\n mov %0, r0"
                     : "=r"(result) : "r"(arguments), "r"(number), "r"(shares), "i"(SYS_exit)
                     : "r0", "r1", "r2", "r3", "r4", "r5", "r7", "ip", "cc", "memory");
    return result;
}

/* Keeps a call off the supervisor, and off the network. */
static void confine(long number, long arguments[6])
{
    switch (number) {
    case SYS_kill: case SYS_tkill: case SYS_tgkill: case SYS_rt_sigqueueinfo: case SYS_rt_tgsigqueueinfo:
    case SYS_prlimit64: case SYS_sched_setscheduler: case SYS_sched_setparam: case SYS_sched_setattr: case SYS_pidfd_open:
        if (*arguments == supervisor || *arguments == -supervisor || *arguments == -1) *arguments = 0;
        break;
    case SYS_socket:
        if (*arguments != AF_UNSPEC) *arguments = AF_UNIX;
        break;
    case SYS_clone3: arguments[1] = 0; break;
    case SYS_reboot: *arguments = 0;
    }
}

static void make_calls(void)
{
    for (int left = CALLS_OF_WORKER; left > 0; left--) {
        long arguments[6];
        unsigned row = below(COUNT(shapes));
        long number = below(10) ? shapes[row].number : (long)below(LAST_NUMBER);
        const char *shape = shapes[row].shape;
        for (int i = 0; i < 6; i++, shape += *shape != 0) arguments[i] = below(12) ? argument(*shape) : anything();
        confine(number, arguments);
        tally->made++;
        long result = call(number, arguments);
        tally->succeeded += (unsigned long)result < -4095ul;
        if (result == 0 && (number == SYS_fork || number == SYS_clone)) {
            state ^= (uint64_t)left << 40;
            left = (left < CALLS_OF_CHILD ? left : CALLS_OF_CHILD);
        }
    }
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)context;
    if (info->si_code > 0 && (number == SIGSEGV || number == SIGBUS || number == SIGILL)) _exit(0);
}

static void work(void)
{
    int ends[2];
    sigset_t none;
    setsid();
    sigemptyset(&none), sigprocmask(SIG_SETMASK, &none, NULL);
    for (int number = 1; number <= SIGRTMAX; number++)
        sigaction(number, &(struct sigaction){ .sa_sigaction = on_signal, .sa_flags = SA_SIGINFO }, NULL);
    EXPECT(chdir(below(4) ? "/tmp" : below(2) ? "/card" : "/"), 0);
    EXPECT(pipe(ends) || socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    EXPECT(write(open("c", O_RDWR | O_CREAT, 0777), buffers, BUFFER_PAGES * PAGE), BUFFER_PAGES * PAGE);
    EXPECT(creat("b", 0666) < 0 || mkdir("a", 0777) || open("a", O_RDONLY) < 0, 0);
    if (failures) return;
    if (symlink("a", "d")) EXPECT(errno, EPERM);
    close_range(0, 2, 0);
    open(".", O_RDONLY), open("/dev/zero", O_RDWR), open("/proc/self/maps", O_RDONLY);
    epoll_create1(0), timerfd_create(CLOCK_MONOTONIC, 0);
    if (below(4) == 0) open("/dev/ttyS1", O_RDWR);
    mmap(playground + 296 * PAGE, 8 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    /* It ends the calls that would wait for ever. */
    setitimer(ITIMER_REAL, &(struct itimerval){ { 0, 1000 }, { 0, 1000 } }, NULL);
    make_calls();
}

/* Depth first, through descriptors, since a worker may have made a path too long to name. */
static void erase(int folder, const char *name)
{
    DIR *inside = fdopendir(openat(folder, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW));
    for (struct dirent *entry; inside && (entry = readdir(inside));)
        if (strcmp(entry->d_name, ".") && strcmp(entry->d_name, "..")) erase(dirfd(inside), entry->d_name);
    if (inside) closedir(inside);
    EXPECT(unlinkat(folder, name, inside ? AT_REMOVEDIR : 0), 0);
}

/* The first time, notes what is in the folders that workers can reach. Later, erases all else. */
static void sweep(void)
{
    static const char *const folders[] = { "/", "/tmp", "/dev", "/card" };
    static char kept[COUNT(folders)][1024];
    for (unsigned i = 0; i < COUNT(folders); i++) {
        int is_first = !*kept[i];
        DIR *folder = opendir(folders[i]);
        for (struct dirent *entry; (entry = readdir(folder));) {
            char name[800];
            snprintf(name, sizeof name, "/%s/", entry->d_name);
            if (is_first) strcat(kept[i], name);
            if (!strstr(kept[i], name)) erase(dirfd(folder), entry->d_name);
        }
        closedir(folder);
    }
}

static void make_links(void)
{
    EXPECT(mkdir("/tmp/links", 0777) || chdir("/tmp/links") || symlink("/dev/zero", "zero"), 0);
    EXPECT(symlink("/dev/null", "null") || symlink("/proc/self", "self") || symlink("/dev/ttyS1", "serial"), 0);
    int script = creat("script", 0777);
    EXPECT(dprintf(script, "#!/bin/true\n") < 0 || close(script) || chdir("/"), 0);
}

static void round_of(unsigned seed)
{
    sigset_t news = set_of(SIGCHLD);
    unsigned earlier = tally->made;
    make_links();
    CHILD(state = seed * 0x9e3779b97f4a7c15u, work());
    for (pid_t ended; (ended = waitpid(-1, NULL, WNOHANG | __WALL)) >= 0;) {
        unsigned before = tally->made;
        int is_quiet = !ended && sigtimedwait(&news, NULL, &(struct timespec){ 0, 30 * MS }) < 0;
        if (is_quiet && tally->made == before && before > earlier) break;
    }
    kill(-1, SIGKILL);
    /* A process that cannot be killed ends the test. */
    alarm(20);
    while (waitpid(-1, NULL, __WALL) > 0) {}
    alarm(0);
    EXPECT(tally->made > earlier, 1);
    /* In a child, so that our own memory stays as it is. */
    EXPECT(reap(CHILD(sweep())), 0);
}

struct memory { long available, heap; };

static long figure(const char *path, const char *label)
{
    char text[1024] = "";
    int file = open(path, O_RDONLY);
    EXPECT(read(file, text, sizeof text - 1) > 0 && close(file) == 0, 1);
    return atol(strstr(text, label) + strlen(label));
}

static struct memory measure(void)
{
    /* A thread lets go of the last of its memory after its parent has heard of its end. */
    sync(), usleep(50000);
    return (struct memory){ figure("/proc/meminfo", "MemAvailable:"), figure("/proc/sys/vm/kernel_heap", "") };
}

static unsigned run(unsigned calls, unsigned first_seed)
{
    unsigned seed = first_seed;
    for (tally->made = tally->succeeded = 0; tally->made < calls && !failures; seed++) round_of(seed);
    if (failures) printf("at the seed %u\n", seed - 1), exit(1);
    return seed - first_seed;
}

int main(int count, char **arguments)
{
    unsigned calls = count > 1 ? (unsigned)atoi(arguments[1]) : USUAL_CALLS, seed = count > 2 ? (unsigned)atoi(arguments[2]) : 1;
    supervisor = getpid();
    tally = mmap((void *)0x30000000, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    buffers = (char *)mmap(NULL, (BUFFER_PAGES + 2) * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + PAGE;
    EXPECT(mprotect(buffers - PAGE, PAGE, PROT_READ) || mprotect(buffers + BUFFER_PAGES * PAGE, PAGE, PROT_NONE), 0);
    EXPECT(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    EXPECT(sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){ 99 }), 0);
    change_mask(SIG_BLOCK, SIGCHLD);
    setvbuf(stdout, NULL, _IONBF, 0);
    sweep();

    /* What the kernel makes once and keeps is no leak. */
    EXPECT(reap(CHILD(execl("/bin/true", "true", NULL))), 0);
    run(WARM_UP, 0);
    struct memory before = measure();
    unsigned rounds = run(calls, seed);
    struct memory after = measure();
    printf("%u calls in %u rounds, of which %u succeeded; the kernel's heap went from %ld bytes to %ld\n",
           tally->made, rounds, tally->succeeded, before.heap, after.heap);
    BETWEEN(tally->succeeded, tally->made / 5, tally->made * 4 / 5);
    EXPECT(after.available, before.available);

    /* A few tables keep the largest size that they have had. Unlike a leak, they do not grow twice for the same calls. */
    BETWEEN(after.heap, 0, before.heap + ROOM_FOR_TABLES);
    run(calls < USUAL_CALLS ? calls : USUAL_CALLS, seed);
    BETWEEN(measure().heap, 0, after.heap);
    return failures;
}
