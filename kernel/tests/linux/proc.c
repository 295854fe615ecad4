/* The figures of /proc follow what processes do, and busybox's tools can read them. */
//@ cores = [4]
//@ expect = [
//@     '^ *\d+ root +sleep 100$', '^Mem: +[1-9]\d* +[1-9]\d* +[1-9]', '^tmpfs +[1-9].* /tmp$',
//@     '^proc on /proc type proc', ' up .*load average: \d\.\d\d', '^Mem: \d+K used', '^CPU: .*idle', 'sleep 100$',
//@ ]
#include "support/expect.h"

#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

enum { MEGABYTE = 1 << 20 };

static char text[8192];

static const char *path_of(const char *format, ...)
{
    static char path[64];
    va_list rest;
    va_start(rest, format);
    vsnprintf(path, sizeof path, format, rest);
    va_end(rest);
    return path;
}

/* Fills `text`, a few bytes at a time. */
static int load(const char *path)
{
    int file = open(path, O_RDONLY), length = 0;
    for (int count; (count = read(file, text + length, 50)) > 0;) length += count;
    text[length] = 0;
    EXPECT(close(file), 0);
    return length;
}

static long long after(const char *path, const char *label, int base)
{
    const char *place = (load(path), strstr(text, label));
    return place ? strtoll(place + strlen(label), NULL, base) : -1;
}

/* A field of a process's `stat`, from the third on. The third is a letter. */
static long long field(pid_t pid, int number)
{
    char *place = (load(path_of("/proc/%d/stat", pid)), strrchr(text, ')'));
    for (int i = 2; i < number && place; i++) place = strchr(place + 1, ' ');
    return !place ? -99 : number == 3 ? place[1] : atoll(place);
}

static int leads_to(const char *link, const char *target)
{
    char found[64] = "";
    return readlink(link, found, sizeof found - 1) > 0 && strcmp(found, target) == 0;
}

static int entries(const char *path, const char *name)
{
    int count = 0;
    DIR *folder = opendir(path);
    for (struct dirent *entry; (entry = readdir(folder));) count += name ? !strcmp(entry->d_name, name) : *entry->d_name != '.';
    closedir(folder);
    return count;
}

static void itself(const char *name)
{
    EXPECT(leads_to("/proc/self", path_of("%d", getpid())), 1);
    EXPECT(leads_to("/proc/self/exe", "/usr/local/bin/proc"), 1);
    EXPECT(chdir("/tmp") == 0 && leads_to("/proc/self/cwd", "/tmp") && leads_to("/proc/self/root", "/"), 1);
    EXPECT(load("/proc/self/cmdline") == (int)strlen(name) + 1 && !strcmp(text, name), 1);
    EXPECT(load("/proc/self/environ") > 0 && !strcmp(text, *environ), 1);
    EXPECT(dup2(open("file", O_CREAT | O_RDWR, 0600), 40), 40);
    EXPECT(leads_to("/proc/self/fd/40", "/tmp/file") && entries("/proc/self/fd", "40"), 1);
    EXPECT(entries("/proc/self/fd", NULL), 6);
    EXPECT(entries("/proc/self/task", NULL) == 1 && after("/proc/thread-self/status", "\nPid:", 10) == getpid(), 1);
    FAILS(access("/proc/self/fd/39", F_OK), ENOENT);
    FAILS(access(path_of("/proc/0%d", getpid()), F_OK), ENOENT);
    FAILS(open("/proc/uptime", O_WRONLY), EACCES);

    prctl(PR_SET_NAME, "a) b\nc");
    EXPECT(load("/proc/self/comm") && !strcmp(text, "a) b\nc\n"), 1);
    EXPECT(load("/proc/self/status") && strstr(text, "Name:\ta) b\\nc\n"), 1);
    change_mask(SIG_BLOCK, 40), kill(getpid(), 40), signal(SIGHUP, SIG_IGN);
    EXPECT(after("/proc/self/status", "ShdPnd:", 16), 1LL << 39);
    EXPECT(after("/proc/self/status", "SigIgn:", 16), 1);
    signal(SIGHUP, SIG_DFL);
}

static void memory(void)
{
    long long resident = after("/proc/self/status", "VmRSS:", 10), free = after("/proc/meminfo", "MemFree:", 10);
    long long size = field(getpid(), 23);
    char *block = mmap(NULL, MEGABYTE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (int i = 0; i < MEGABYTE; i += 4096) block[i] = 1;
    EXPECT(field(getpid(), 23) - size, MEGABYTE);
    EXPECT(after("/proc/self/statm", "", 10) * 4096, size + MEGABYTE);
    BETWEEN(after("/proc/self/status", "VmRSS:", 10) - resident, 1024, 1200);
    BETWEEN(free - after("/proc/meminfo", "MemFree:", 10), 1024, 1200);
    EXPECT(mmap(block, 4096, PROT_READ, MAP_SHARED | MAP_FIXED, 40, 8192) == block, 1);
    load("/proc/self/maps");
    char *line = strstr(text, path_of("%08x-%08x r--s 00002000 ", block, block + 4096));
    EXPECT(line && !strncmp(line + 49, "/tmp/file\n", 10), 1);
    EXPECT(strstr(text, "[stack]\n") && strstr(text, " r-xp ") && strstr(text, "/usr/local/bin/proc\n"), 1);
}

static void others(void)
{
    pid_t child = CHILD(setpriority(PRIO_PROCESS, 0, 5), setpgid(0, 0), spin_until(CLOCK_PROCESS_CPUTIME_ID, 32 * MS), pause());
    usleep(5000);
    EXPECT(field(child, 3), 'R');
    EXPECT(after("/proc/stat", "procs_running", 10), 2);
    usleep(50000);
    EXPECT(field(child, 3), 'S');
    EXPECT(field(child, 4) == getpid() && field(child, 5) == child && field(child, 6) == getsid(0), 1);
    EXPECT(field(child, 14), 3);
    EXPECT(field(child, 18) == 25 && field(child, 19) == 5 && field(child, 20) == 1, 1);
    kill(child, SIGSTOP), waitpid(child, NULL, WUNTRACED);
    EXPECT(field(child, 3), 'T');
    kill(child, SIGKILL), waitid(P_PID, child, &(siginfo_t){ 0 }, WEXITED | WNOWAIT);
    EXPECT(field(child, 3) == 'Z' && field(child, 52) == SIGKILL && field(child, 53) == -99, 1);
    EXPECT(load(path_of("/proc/%d/cmdline", child)), 0);
    EXPECT(entries("/proc", path_of("%d", child)), 1);
    int kept = open(path_of("/proc/%d/stat", child), O_RDONLY);
    reap(child);
    EXPECT(entries("/proc", path_of("%d", child)), 0);
    FAILS(read(kept, text, 1), ESRCH);
    EXPECT(field(getpid(), 16), 3);
}

static long long idle_ticks(void)
{
    long long idle = -1;
    return load("/proc/stat"), sscanf(text, "cpu %*d %*d %*d %lld", &idle), idle;
}

static void machine(void)
{
    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    int cores = CPU_COUNT(&allowed);
    EXPECT(text[load("/sys/devices/system/cpu/online") - 2] - '0', cores - 1);
    EXPECT(access(path_of("/sys/devices/system/cpu/cpu%d", cores - 1), F_OK), 0);
    FAILS(access(path_of("/sys/devices/system/cpu/cpu%d", cores), F_OK), ENOENT);
    EXPECT(load("/proc/cpuinfo") && strstr(text, path_of("processor\t: %d\n", cores - 1)), 1);
    EXPECT(after("/proc/cpuinfo", "CPU part\t:", 16), 0xc07);
    long long idle = idle_ticks(), uptime = after("/proc/uptime", "", 10);
    sleep(2);
    BETWEEN(idle_ticks() - idle, 199 * cores, 202 * cores);
    BETWEEN(after("/proc/uptime", "", 10) - uptime, 2, 3);
    BETWEEN(after("/proc/stat", "btime", 10) + nanos_on(CLOCK_MONOTONIC) / (1000 * MS) - time(NULL), -1, 0);

    /* One thread is ready at the second sample, and none at the first. */
    struct timespec before_sample = timespec_of(10005 * MS);
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &before_sample, NULL);
    EXPECT(load("/proc/loadavg") && !strncmp(text, "0.00 0.00 0.00 1/1 ", 19), 1);
    spin_until(CLOCK_MONOTONIC, 10010 * MS);
    EXPECT(load("/proc/loadavg") && !strncmp(text, "0.08 0.02 0.01 1/1 ", 19), 1);
    struct sysinfo summary;
    EXPECT(sysinfo(&summary) == 0 ? summary.loads[0] * 100 / 65536 : 0, 7);
}

int main(int count, char **arguments)
{
    (void)count;
    itself(*arguments), memory(), others(), machine();
    EXPECT(system("sleep 100 & sleep 1; set -e; ps; free; df /tmp; mount; uptime; top -bn1;"
                  "[ $(pidof sleep) = $! ]; killall sleep; wait $! || [ $? = 143 ]"), 0);
    return failures;
}
