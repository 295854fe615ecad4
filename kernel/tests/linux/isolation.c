/* A process reaches nothing but its own pages, finds no old bytes in them, and can write its code. */
//@ expect = ['^done$']
//@ board = ["orangepi-pc", "virt"]
//@ cores = [4]
#include "support/pages.h"

#include <pthread.h>
#include <sys/syscall.h>

enum { LOWEST = 0x8000, END = 0x40000000, MOST_MAPPINGS = 16384 };

static void run(void *address) { ((void (*)(void))address)(); }

static void expect_out_of_reach(uintptr_t number, int ends[2])
{
    void *address = (void *)number;
    EXPECT(attempt(load, address), UNMAPPED);
    EXPECT(attempt(store, address), UNMAPPED);
    EXPECT(attempt(run, address), UNMAPPED);
    FAILS(syscall(SYS_write, ends[1], address, 1), EFAULT);
    FAILS(syscall(SYS_read, ends[0], address, 1), EFAULT);
    FAILS(syscall(SYS_access, address, F_OK), EFAULT);
    FAILS(mprotect(address, PAGE, RW), ENOMEM);
    MAP_FAILS(mmap(address, PAGE, RW, ZEROS | MAP_FIXED, -1, 0), number < LOWEST ? EPERM : ENOMEM);
}

static void the_kernel_and_the_devices_are_out_of_reach(void)
{
    /* The kernel's image, the frames, its stacks, and the last page. */
    static const uintptr_t addresses[] = { 0, LOWEST - PAGE, END, 0x42000000, 0x7ffff000, 0x80010000, 0xc0000000, -PAGE };
    int ends[2];
    EXPECT(pipe(ends) == 0 && write(ends[1], "x", 1) == 1, 1);
    for (size_t i = 0; i < sizeof addresses / sizeof *addresses; i++) expect_out_of_reach(addresses[i], ends);

    /* The UART of each board. On the other board that address is an ordinary one. */
    int devices = 0;
    for (uintptr_t *uart = (uintptr_t[]){ 0x01c28000, 0x09000000, 0 }; *uart; uart++) {
        if (mmap((void *)*uart, PAGE, RW, ZEROS, -1, 0) == (void *)*uart) continue;
        expect_out_of_reach(*uart, ends);
        EXPECT(munmap((void *)*uart, PAGE), 0);
        devices++;
    }
    EXPECT(devices, 1);
}

static int is_zeros(const char *bytes, size_t length) { return !bytes[0] && !memcmp(bytes, bytes + 1, length - 1); }

static void no_page_has_old_bytes(void)
{
    /* Free frames are reused latest first, so all that follows gets these. */
    EXPECT(reap(CHILD(memset(map(2 * MB, RW, ZEROS, -1), 'x', 2 * MB))), 0);
    int file = lettered_file(1);
    EXPECT(is_zeros(map(64 * PAGE, RW, ZEROS, -1), 64 * PAGE), 1);
    EXPECT(is_zeros(map(64 * PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1), 64 * PAGE), 1);
    char *shared = map(64 * PAGE, RW, MAP_SHARED, file);
    EXPECT(is_zeros(shared + 1, PAGE - 1), 1);
    shared[1] = 'x'; /* past the end */
    EXPECT(ftruncate(file, 64 * PAGE), 0);
    EXPECT(is_zeros(shared + 1, 64 * PAGE - 1), 1);

    int program = open("/proc/self/exe", O_RDONLY);
    size_t length = lseek(program, 0, SEEK_END);
    EXPECT(is_zeros(map(length, PROT_READ, MAP_PRIVATE, program) + length, -length % PAGE), 1);
}

static int emit_and_run(uint32_t *code, uint32_t *view, int value)
{
    code[0] = 0xe3a00000 | value; /* mov r0, #value */
    code[1] = 0xe12fff1e; /* bx lr */
    __builtin___clear_cache((char *)view, (char *)(view + 2));
    return ((int (*)(void))view)();
}

static void code_can_be_written(void)
{
    enum { CACHEFLUSH = 0xf0002 };
    uint32_t *code = (uint32_t *)map(PAGE, RW | PROT_EXEC, ZEROS, -1);
    for (int value = 1; value < 4; value++) EXPECT(emit_and_run(code, code, value), value);
    EXPECT(mprotect(code, PAGE, RW), 0);
    EXPECT(attempt(run, code), FORBIDDEN);
    EXPECT(mprotect(code, PAGE, PROT_READ | PROT_EXEC), 0);
    EXPECT(attempt(run, code), FINE);
    EXPECT(attempt(store, code), FORBIDDEN);
    EXPECT(attempt(run, &(uint32_t){ 0xe12fff1e }), FORBIDDEN);

    int file = lettered_file(PAGE);
    uint32_t *view = (uint32_t *)map(PAGE, PROT_READ | PROT_EXEC, MAP_SHARED, file);
    code = (uint32_t *)map(PAGE, RW, MAP_SHARED, file);
    for (int value = 1; value < 4; value++) EXPECT(emit_and_run(code, view, value), value);
    FAILS(syscall(CACHEFLUSH, view + 1, view, 0), EINVAL);
    FAILS(syscall(CACHEFLUSH, END, END + PAGE, 0), EFAULT);
}

static void reservations_are_free_and_mappings_are_limited(void)
{
    long before = figure("/proc/meminfo", "MemAvailable:");
    char *reserved = map(600 * MB, PROT_NONE, ZEROS, -1);
    BETWEEN(before - figure("/proc/meminfo", "MemAvailable:"), 0, 32);
    FAILS(munmap(reserved, END), EINVAL);
    MAP_FAILS(mmap(NULL, 600 * MB, PROT_NONE, ZEROS, -1, 0), ENOMEM);
    int count = 0;
    while (munmap(reserved + (2 * count + 1) * PAGE, PAGE) == 0) count++;
    EXPECT(errno, ENOMEM);
    BETWEEN(count, MOST_MAPPINGS - 16, MOST_MAPPINGS);
    EXPECT(munmap(reserved, 600 * MB), 0);
    MAP_FAILS(mmap(NULL, 600 * MB, RW, ZEROS, -1, 0), ENOMEM);
    map(600 * MB, RW, ZEROS | MAP_NORESERVE, -1)[599 * MB] = 1;
}

static volatile unsigned *counter;
static volatile int has_counted_enough;

static void *count_on(void *unused)
{
    unsigned own = 0;
    while (!has_counted_enough) {
        EXPECT(*counter, own);
        *counter = ++own;
        if (own % 256 == 0) sched_yield();
        __asm__ volatile("yield"); /* As in any spin loop. Cores that run in turns need it. */
    }
    return unused;
}

static void a_thread_loses_no_store_to_a_fork(void)
{
    pthread_t thread;
    counter = (unsigned *)map(PAGE, RW, ZEROS, -1);
    EXPECT(pthread_create(&thread, NULL, count_on, NULL), 0);
    for (int round = 0; round < 20; round++) {
        EXPECT(reap(CHILD(unsigned seen = *counter; usleep(100); EXPECT(*counter, seen))), 0);
    }
    has_counted_enough = 1;
    EXPECT(pthread_join(thread, NULL) == 0 && *counter > 0, 1);
}

int main(void)
{
    catch_faults();
    EXPECT(reap(CHILD(the_kernel_and_the_devices_are_out_of_reach())), 0);
    EXPECT(reap(CHILD(no_page_has_old_bytes())), 0);
    EXPECT(reap(CHILD(code_can_be_written())), 0);
    EXPECT(reap(CHILD(reservations_are_free_and_mappings_are_limited())), 0);
    EXPECT(reap(CHILD(a_thread_loses_no_store_to_a_fork())), 0);
    puts("done");
    return failures;
}
