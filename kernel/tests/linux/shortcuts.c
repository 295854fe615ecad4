/* The quick ways give what the general ones do: the vDSO, the files that a thread used last, short
   copies, names by the word, and the chains of futexes. */
//@ cores = [4]
#include "support/pages.h"

#include <elf.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#define SECOND (1000 * MS)

struct wide { int64_t seconds, nanos; };
struct narrow { int32_t seconds, nanos; };

static void *in_vdso(const char *name)
{
    char *base = (char *)getauxval(AT_SYSINFO_EHDR);
    Elf32_Phdr *segment = (void *)(base + ((Elf32_Ehdr *)base)->e_phoff);
    while (segment->p_type != PT_DYNAMIC) segment++;
    void *tables[DT_SYMTAB + 1] = { 0 };
    Elf32_Verdef *versions = NULL;
    for (Elf32_Dyn *it = (void *)(base + segment->p_offset); it->d_tag; it++) {
        if (it->d_tag <= DT_SYMTAB) tables[it->d_tag] = base + it->d_un.d_ptr;
        if (it->d_tag == DT_VERDEF) versions = (void *)(base + it->d_un.d_ptr);
    }
    /* As Go does, without asking whether there are any. */
    Elf32_Verdef *version = (void *)((char *)versions + versions->vd_next);
    Elf32_Verdaux *title = (void *)((char *)version + version->vd_aux);
    EXPECT(strcmp((char *)tables[DT_STRTAB] + title->vda_name, "LINUX_2.6"), 0);
    Elf32_Sym *symbol = tables[DT_SYMTAB];
    while (strcmp((char *)tables[DT_STRTAB] + symbol->st_name, name)) symbol++;
    return base + symbol->st_value;
}

static long long by_call(clockid_t clock)
{
    struct wide time;
    EXPECT(syscall(SYS_clock_gettime64, clock, &time), 0);
    return time.seconds * SECOND + time.nanos;
}

static void compare_clocks(clockid_t clock)
{
    int (*read_wide)(clockid_t, struct wide *) = in_vdso("__vdso_clock_gettime64");
    int (*read_narrow)(clockid_t, struct narrow *) = in_vdso("__vdso_clock_gettime");
    struct wide wide = { -1, -1 };
    struct narrow narrow;
    long long before = by_call(clock);
    EXPECT(read_wide(clock, &wide) | read_narrow(clock, &narrow), 0);
    long long after = by_call(clock);
    BETWEEN(wide.nanos, 0, SECOND - 1);
    BETWEEN(wide.seconds * SECOND + wide.nanos, before, after);
    if (after / SECOND <= INT32_MAX) BETWEEN(narrow.seconds * SECOND + narrow.nanos, before, after);
    if (before / SECOND > INT32_MAX) EXPECT(narrow.seconds, INT32_MAX);
    EXPECT(read_wide(256 + CLOCK_MONOTONIC, &wide), -EINVAL);
}

static void set_date(long long nanos)
{
    EXPECT(syscall(SYS_clock_settime64, CLOCK_REALTIME, &(struct wide){ nanos / SECOND, nanos % SECOND }), 0);
}

static void the_vdso_agrees_with_the_kernel(void)
{
    for (clockid_t clock = CLOCK_REALTIME; clock <= CLOCK_BOOTTIME; clock++) compare_clocks(clock);
    /* Dates of every size, up to 2262. */
    for (long long date = 1; date < INT64_MAX / 9 * 8; date += date / 8 + 1) {
        set_date(date);
        compare_clocks(CLOCK_REALTIME);
    }
}

/* In a copy of its page, where the count at boot and the nanoseconds in 2^32 ticks follow the code. */
static void the_vdso_counts_ticks_in_two_words(void)
{
    enum { WRAPS = 1000003 };
    char *page = (char *)getauxval(AT_SYSINFO_EHDR);
    volatile uint64_t *data = (void *)(page + ((Elf32_Phdr *)(page + ((Elf32_Ehdr *)page)->e_phoff))->p_filesz);
    EXPECT(mprotect(page, PAGE, RW | PROT_EXEC), 0);
    data[0] -= (uint64_t)WRAPS << 32;
    long long before = by_call(CLOCK_MONOTONIC), time = nanos_on(CLOCK_MONOTONIC);
    BETWEEN(time - WRAPS * data[1], before, by_call(CLOCK_MONOTONIC));
}

static void a_store_to_the_vdso_reaches_no_other_process(void)
{
    char *page = (char *)getauxval(AT_SYSINFO_EHDR);
    EXPECT(attempt(store, page), FORBIDDEN);
    /* Once where the page is mapped already, and once where it is not. */
    for (int drops = 0; drops < 2; drops++) {
        EXPECT(reap(CHILD(
            EXPECT(mprotect(page, PAGE, RW), 0);
            EXPECT(drops && madvise(page, PAGE, MADV_DONTNEED), 0);
            *(volatile char *)page = 0)), 0);
        EXPECT(page[0], ELFMAG0);
    }
}

static int ends[2];

/* Twice, so that the second time goes the quick way. */
static void open_and_use_pipe(void)
{
    EXPECT(pipe2(ends, O_NONBLOCK), 0);
    for (char byte = 'a'; byte < 'c'; byte++) {
        char got[2] = "";
        EXPECT(write(ends[1], &byte, 1), 1);
        EXPECT(read(ends[0], got, sizeof got) == 1 ? *got : 0, byte);
    }
}

static int has_lost_other_end(int end) { return poll(&(struct pollfd){ end, 0, 0 }, 1, 0); }
static void by_close(int end) { EXPECT(close(end), 0); }
static void by_range(int end) { EXPECT(close_range(end, end, 0), 0); }
static void by_dup(int end) { EXPECT(dup2(open("/", O_PATH), end), end); }
static void *close_for_other(void *end) { return (void *)close((int)end); }

static void by_thread(int end)
{
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, close_for_other, (void *)end) || pthread_join(thread, NULL), 0);
}

static void a_file_that_was_just_used_still_closes(void)
{
    /* The second `by_thread` comes when the process has had a thread. */
    void (*ways[])(int) = { by_close, by_range, by_dup, by_thread, by_thread };
    for (unsigned round = 0; round < 2 * sizeof ways / sizeof *ways; round++) {
        int side = round % 2;
        char byte = 0;
        open_and_use_pipe();
        ways[round / 2](ends[side]);
        EXPECT(has_lost_other_end(ends[!side]), 1);
        FAILS(side ? write(ends[1], &byte, 1) : read(ends[0], &byte, 1), EBADF);
    }
}

static void exec_closes_a_file_that_was_just_used(void)
{
    open_and_use_pipe();
    EXPECT(fcntl(ends[1], F_SETFD, FD_CLOEXEC) | fcntl(ends[0], F_DUPFD, 100), 100);
    execl("/proc/self/exe", "shortcuts", "after", NULL);
    failures = 1;
}

static void short_copies_are_exact_and_stop_at_a_page(void)
{
    enum { MOST = 40 };
    char *pages = (char *)map(3 * PAGE, RW, ZEROS, -1), *edge = pages + 2 * PAGE;
    char text[MOST + 4];
    for (unsigned index = 0; index < sizeof text; index++) text[index] = 'A' + index;
    EXPECT(mprotect(edge, PAGE, PROT_READ) | *(volatile char *)edge, 0);
    open_and_use_pipe();
    int zero = open("/dev/zero", O_RDONLY);
    for (int length = 1; length <= MOST; length++) {
        for (char *to = pages + PAGE - length - 3; to <= pages + PAGE; to++) {
            memset(to - 1, '.', length + 2);
            EXPECT(write(ends[1], text + length % 4, length), length);
            EXPECT(read(ends[0], to, length), length);
            EXPECT(memcmp(to, text + length % 4, length) || to[-1] != '.' || to[length] != '.', 0);
        }
        memset(pages, '.', length + 1);
        EXPECT(read(zero, pages, length), length);
        EXPECT(memcmp(pages, edge, length) || pages[length] != '.', 0);
    }
    /* What cannot be given is not taken. */
    EXPECT(write(ends[1], "abc", 3), 3);
    EXPECT(read(ends[0], edge - 1, 1), 1);
    FAILS(read(ends[0], edge, 1), EFAULT);
    EXPECT(read(ends[0], edge - 1, 2) == 1 ? edge[-1] : 0, 'b');
    FAILS(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, edge - 4), EFAULT);
    EXPECT(*edge, 0);
    /* A page that a child shares is copied first. */
    edge[-1] = 'b';
    EXPECT(reap(CHILD(EXPECT(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, edge - 8), 0))), 0);
    EXPECT(edge[-1], 'b');
}

/* Each pair is alone in its folder, which has so few buckets that many pairs share one. */
static void names_that_differ_in_one_byte_are_apart(void)
{
    char name[32];
    EXPECT(mkdir("/tmp/names", 0700) || chdir("/tmp/names"), 0);
    for (int length = 1; length <= 13; length++) {
        memset(name, 'a', length), name[length] = 0;
        EXPECT(mkdir(name, 0700), 0);
        for (int place = 0; place < length; name[place++] = 'a') {
            for (name[place] = 'b'; name[place] <= 'z'; name[place]++) FAILS(access(name, F_OK), ENOENT);
        }
        EXPECT(access(strcat(name, "//."), F_OK), 0);
        name[length] = 0;
        EXPECT(rmdir(name), 0);
    }
    EXPECT(rmdir("/tmp/names"), 0);
}

/* The first and the last share a bucket. */
static int words[65] __attribute__((aligned(PAGE)));
static volatile int woken;

static void *sleep_on_word(void *number)
{
    int which = (int)number;
    struct timespec patience = timespec_of(which == 2 ? 100 * MS : 10 * SECOND);
    if (syscall(SYS_futex, &words[which % 2 * 64], FUTEX_WAIT_PRIVATE, 0, &patience) == 0) woken = which;
    return NULL;
}

static void sleepers_wake_in_turn_though_one_leaves_the_middle(void)
{
    pthread_t threads[6];
    for (int which = 0; which < 6; which++) {
        EXPECT(pthread_create(&threads[which], NULL, sleep_on_word, (void *)which), 0);
        usleep(10000);
    }
    EXPECT(pthread_join(threads[2], NULL), 0);
    static const int order[] = { 1, 0, 4, 3, 5 };
    for (int turn = 0; turn < 5; turn++) {
        EXPECT(syscall(SYS_futex, &words[order[turn] % 2 * 64], FUTEX_WAKE_PRIVATE, 1), 1);
        EXPECT(pthread_join(threads[order[turn]], NULL) == 0 ? woken : -1, order[turn]);
    }
    EXPECT(syscall(SYS_futex, words, FUTEX_WAKE_PRIVATE, 1), 0);
}

int main(int count, char **arguments)
{
    if (count > 1 && !strcmp(arguments[1], "after")) return !has_lost_other_end(100);
    catch_faults();
    APART(a_store_to_the_vdso_reaches_no_other_process);
    APART(a_file_that_was_just_used_still_closes);
    APART(exec_closes_a_file_that_was_just_used);
    APART(short_copies_are_exact_and_stop_at_a_page);
    APART(names_that_differ_in_one_byte_are_apart);
    APART(sleepers_wake_in_turn_though_one_leaves_the_middle);
    APART(the_vdso_counts_ticks_in_two_words);
    APART(the_vdso_agrees_with_the_kernel);
    return failures;
}
