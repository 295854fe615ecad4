/* mmap and its relatives give Linux's results. This passes on Linux too. */
//@ expect = ['^done$']
//@ cores = [4]
#include "support/pages.h"

#include <sys/stat.h>
#include <sys/syscall.h>

static void bad_arguments_are_refused(void)
{
    char *m = map(2 * PAGE, RW, ZEROS, -1);
    int ends[2], reading = open("/proc/self/exe", O_RDONLY), folder = open("/tmp", O_RDONLY);
    EXPECT(pipe(ends), 0);
    MAP_FAILS(mmap(NULL, 0, RW, ZEROS, -1, 0), EINVAL);
    MAP_FAILS(mmap(NULL, -PAGE, RW, ZEROS, -1, 0), ENOMEM);
    MAP_FAILS(mmap(NULL, -1, RW, ZEROS, -1, 0), ENOMEM);
    MAP_FAILS(mmap(NULL, PAGE, RW, MAP_ANONYMOUS, -1, 0), EINVAL);
    MAP_FAILS(mmap(m + 1, PAGE, RW, ZEROS | MAP_FIXED, -1, 0), EINVAL);
    MAP_FAILS(mmap(m, PAGE, RW, ZEROS | MAP_FIXED_NOREPLACE, -1, 0), EEXIST);
    MAP_FAILS(mmap(NULL, PAGE, RW, MAP_PRIVATE, 99, 0), EBADF);
    MAP_FAILS(mmap(NULL, PAGE, RW, MAP_SHARED, reading, 0), EACCES);
    MAP_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, ends[0], 0), ENODEV);
    MAP_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, ends[1], 0), EACCES);
    MAP_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, folder, 0), ENODEV);
    FAILS(mprotect(map(PAGE, PROT_READ, MAP_SHARED, reading), PAGE, RW), EACCES);
    FAILS(mprotect(m + 1, PAGE, RW), EINVAL);
    FAILS(mprotect(m, PAGE, 0x100), EINVAL);
    FAILS(munmap(m, 0), EINVAL);
    FAILS(madvise(m, PAGE, 999), EINVAL);
    FAILS(msync(m, PAGE, MS_SYNC | MS_ASYNC), EINVAL);
    MAP_FAILS(mremap(m, PAGE, 0, 0), EINVAL);
    MAP_FAILS(mremap(m, 0, PAGE, MREMAP_MAYMOVE), EINVAL);
    MAP_FAILS(mremap(m, 2 * PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, m + PAGE), EINVAL);

    EXPECT(munmap(m + PAGE, PAGE) | munmap(m + PAGE, PAGE), 0);
    MAP_FAILS(mremap(m + PAGE, PAGE, 2 * PAGE, MREMAP_MAYMOVE), EFAULT);
    MAP_FAILS(mremap(m, 2 * PAGE, 3 * PAGE, MREMAP_MAYMOVE), EFAULT);
    FAILS(msync(m, 2 * PAGE, MS_SYNC), ENOMEM);
    FAILS(madvise(m, 2 * PAGE, MADV_WILLNEED), ENOMEM);
    FAILS(mlock(m, 2 * PAGE), ENOMEM);
    FAILS(mincore(m, 2 * PAGE, (unsigned char[2]){ 0 }), ENOMEM);
    FAILS(mincore(m, PAGE, (unsigned char *)m + PAGE), EFAULT);
    FAILS(mprotect(m, 2 * PAGE, PROT_NONE), ENOMEM);
    EXPECT(attempt(load, m), FORBIDDEN);
}

static void fork_copies_what_is_private(void)
{
    char *own = map(4 * PAGE, RW, ZEROS, -1), *shared = map(2 * PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
    char *zero = map(PAGE, RW, MAP_SHARED, open("/dev/zero", O_RDWR));
    int ends[2];
    memset(own, 'p', 4 * PAGE);
    shared[0] = 'p';
    EXPECT(pipe(ends) | mprotect(own + PAGE, PAGE, PROT_NONE), 0);
    EXPECT(madvise(own + 2 * PAGE, PAGE, MADV_DONTFORK) | madvise(own + 3 * PAGE, PAGE, MADV_WIPEONFORK), 0);
    pid_t child = CHILD(
        /* The kernel's stores copy too. */
        EXPECT(read(ends[0], own + 1, 1), 1);
        EXPECT(own[0], 'p');
        EXPECT(mprotect(own + PAGE, PAGE, RW), 0);
        EXPECT(own[PAGE]++, 'p');
        EXPECT(attempt(load, own + 2 * PAGE), UNMAPPED);
        EXPECT(own[3 * PAGE], 0);
        shared[0] = shared[PAGE] = zero[0] = 'c');
    EXPECT(write(ends[1], "x", 1), 1);
    EXPECT(reap(child), 0);
    EXPECT(mprotect(own + PAGE, PAGE, PROT_READ), 0);
    EXPECT(own[1] == 'p' && own[PAGE] == 'p' && own[3 * PAGE] == 'p', 1);
    EXPECT(shared[0] == 'c' && shared[PAGE] == 'c' && zero[0] == 'c', 1);

    child = CHILD(EXPECT(read(ends[0], shared, 1), 1); EXPECT(own[0], 'p'));
    own[0] = 'q';
    EXPECT(write(ends[1], "x", 1), 1);
    EXPECT(reap(child), 0);
}

static void files_and_their_mappings_agree(void)
{
    int file = lettered_file(2 * PAGE + 10);
    char *shared = map(4 * PAGE, RW, MAP_SHARED, file), *own = map(4 * PAGE, RW, MAP_PRIVATE, file), byte;
    char *later = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, file, PAGE);
    EXPECT(later[0], 'b');
    own[0] = 'o', shared[PAGE] = 's';
    EXPECT(shared[0] == 'a' && own[PAGE] == 's' && later[0] == 's', 1);
    EXPECT(pread(file, &byte, 1, PAGE) == 1 && byte == 's', 1);
    EXPECT(pwrite(file, "w", 1, 1) == 1 && shared[1] == 'w' && own[1] == 0, 1);
    EXPECT(madvise(own, PAGE, MADV_DONTNEED) | madvise(shared, 2 * PAGE, MADV_DONTNEED), 0);
    EXPECT(own[0] == 'a' && shared[PAGE] == 's', 1);
    EXPECT(msync(shared, 4 * PAGE, MS_SYNC), 0);

    EXPECT(shared[3 * PAGE - 1], 0);
    EXPECT(attempt(load, shared + 3 * PAGE), NO_PAGE);
    EXPECT(attempt(store, own + 3 * PAGE), NO_PAGE);
    FAILS(pwrite(file, shared + 3 * PAGE, 1, 0), EFAULT);

    own[2 * PAGE] = 'o';
    EXPECT(ftruncate(file, PAGE), 0);
    EXPECT(attempt(load, shared + PAGE), NO_PAGE);
    EXPECT(attempt(load, later), NO_PAGE);
    EXPECT(attempt(load, own + 2 * PAGE), NO_PAGE);
    EXPECT(ftruncate(file, 1) | ftruncate(file, 4 * PAGE) | close(file), 0);
    EXPECT(shared[0] == 'a' && shared[1] == 0 && shared[PAGE] == 0 && own[2 * PAGE] == 0, 1);
    shared[PAGE] = 'n';
    EXPECT(later[0], 'n');

    char *view = mremap(shared + PAGE, 0, PAGE, MREMAP_MAYMOVE);
    EXPECT(view != shared + PAGE && view[0] == 'n', 1);
    shared[2 * PAGE] = 'm';
    EXPECT(((char *)mremap(later, PAGE, 2 * PAGE, MREMAP_MAYMOVE))[PAGE], 'm');
}

static void a_files_times_follow_its_mappings(void)
{
    struct stat status;
    int file = lettered_file(PAGE);
    EXPECT(futimens(file, (struct timespec[]){ { 7, 7 }, { 7, 7 } }), 0);
    char *shared = map(PAGE, RW, MAP_SHARED, file);
    load(shared);
    EXPECT(fstat(file, &status) == 0 && status.st_atim.tv_nsec != 7 && status.st_mtim.tv_nsec == 7, 1);
    store(shared);
    EXPECT(fstat(file, &status) == 0 && status.st_mtim.tv_nsec != 7, 1);
}

static void mappings_move_with_their_pages(void)
{
    char *m = map(12 * MB, RW, ZEROS, -1), *target = map(12 * MB, RW, ZEROS, -1);
    for (int at = 0; at < 12 * MB; at += MB) m[at] = 1 + at / MB, target[at + PAGE] = 't';
    EXPECT(mremap(m + MB, 9 * MB, 10 * MB, MREMAP_MAYMOVE | MREMAP_FIXED, target) == target, 1);
    for (int at = 0; at < 10 * MB; at += MB) {
        EXPECT(target[at], at < 9 * MB ? 2 + at / MB : 0);
        EXPECT(target[at + PAGE], 0);
    }
    EXPECT(attempt(load, m + MB), UNMAPPED);
    EXPECT(m[0] == 1 && m[10 * MB] == 11 && target[10 * MB + PAGE] == 't', 1);
    EXPECT(mremap(m, MB, 2 * MB, 0) == m && m[MB] == 0, 1);
    EXPECT(munmap(m, 12 * MB) | munmap(target, 12 * MB), 0);
}

static void pages_come_when_used_or_locked(void)
{
    char *m = map(4 * PAGE, RW, ZEROS, -1);
    unsigned char in[4];
    m[PAGE] = 1;
    EXPECT(mlock(m + 3 * PAGE + 1, 1) | mincore(m, 4 * PAGE, in), 0);
    EXPECT(memcmp(in, (char[]){ 0, 1, 0, 1 }, 4), 0);
    FAILS(madvise(m + 3 * PAGE, PAGE, MADV_DONTNEED), EINVAL);
    FAILS(msync(m, 4 * PAGE, MS_INVALIDATE), EBUSY);
    EXPECT(munlock(m, 4 * PAGE) | madvise(m, 4 * PAGE, MADV_DONTNEED) | mincore(m, 4 * PAGE, in), 0);
    EXPECT(memcmp(in, (char[4]){ 0 }, 4) == 0 && m[PAGE] == 0, 1);
    EXPECT(mincore(map(PAGE, RW, ZEROS | MAP_POPULATE, -1), PAGE, in) == 0 && in[0] == 1, 1);

    m = map(PAGE, RW, ZEROS, -1);
    EXPECT(mlockall(MCL_CURRENT | MCL_FUTURE), 0);
    EXPECT(mincore(m, PAGE, in) | mincore(map(PAGE, RW, ZEROS, -1), PAGE, in + 1), 0);
    EXPECT(munlockall() | mincore(map(PAGE, RW, ZEROS, -1), PAGE, in + 2), 0);
    EXPECT(memcmp(in, (char[]){ 1, 1, 0 }, 3), 0);
}

static void advice_brings_pages_and_frees_shared_ones(void)
{
    char *m = map(4 * PAGE, RW, ZEROS, -1), byte;
    unsigned char in[4];
    EXPECT(madvise(m + PAGE, PAGE, MADV_POPULATE_WRITE) | madvise(m + 2 * PAGE, 1, MADV_POPULATE_READ), 0);
    EXPECT(mincore(m, 4 * PAGE, in) | memcmp(in, (char[]){ 0, 1, 1, 0 }, 4), 0);
    FAILS(madvise(m, PAGE, MADV_REMOVE), EINVAL);
    EXPECT(mprotect(m, PAGE, PROT_READ) | munmap(m + 3 * PAGE, PAGE), 0);
    FAILS(madvise(m, PAGE, MADV_POPULATE_WRITE), EINVAL);
    FAILS(madvise(m, 4 * PAGE, MADV_POPULATE_READ), ENOMEM);

    int file = lettered_file(4 * PAGE);
    char *shared = map(5 * PAGE, RW, MAP_SHARED, file), *own = map(4 * PAGE, RW, MAP_PRIVATE, file);
    FAILS(madvise(shared, 5 * PAGE, MADV_POPULATE_READ), EFAULT);
    own[2 * PAGE] = own[PAGE];
    FAILS(madvise(own, PAGE, MADV_REMOVE), EACCES);
    EXPECT(reap(CHILD(EXPECT(madvise(shared + PAGE, 2 * PAGE, MADV_REMOVE), 0))), 0);
    EXPECT(shared[0] == 'a' && shared[PAGE] == 0 && shared[2 * PAGE] == 0 && shared[3 * PAGE] == 'd', 1);
    EXPECT(own[PAGE] == 0 && own[2 * PAGE] == 'b', 1);
    EXPECT(pread(file, &byte, 1, PAGE) == 1 && byte == 0 && lseek(file, 0, SEEK_END) == 4 * PAGE, 1);
    m = map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
    m[0] = 1;
    EXPECT(madvise(m, PAGE, MADV_REMOVE) == 0 && m[0] == 0, 1);
}

static void the_break_moves_within_limits(void)
{
    char *start = (char *)((syscall(SYS_brk, 0) + PAGE - 1) & -PAGE);
    EXPECT(brk(start + 2 * PAGE), 0);
    start[PAGE] = 1;
    EXPECT(brk(start + 1), 0);
    EXPECT(attempt(load, start + PAGE), UNMAPPED);
    EXPECT(brk(start + 2 * PAGE) == 0 && start[PAGE] == 0, 1);
    EXPECT(mmap(start + 8 * PAGE, PAGE, RW, ZEROS, -1, 0) == start + 8 * PAGE, 1);
    FAILS(brk(start + 9 * PAGE), ENOMEM);
    EXPECT(munmap(start + 8 * PAGE, PAGE), 0);

    limit(RLIMIT_DATA, 4 * MB);
    FAILS(brk(start + 4 * MB), ENOMEM);
    MAP_FAILS(mmap(NULL, 4 * MB, RW, ZEROS, -1, 0), ENOMEM);
    FAILS(mprotect(map(4 * MB, PROT_NONE, ZEROS, -1), 4 * MB, RW), ENOMEM);
    limit(RLIMIT_AS, 16 * MB);
    MAP_FAILS(mmap(NULL, 12 * MB, PROT_NONE, ZEROS, -1, 0), ENOMEM);
    MAP_FAILS(mremap(map(MB, PROT_NONE, ZEROS, -1), MB, 12 * MB, MREMAP_MAYMOVE), ENOMEM);
}

static volatile int depth;

static void descend(void *most)
{
    volatile char frame[16 * 1024];
    frame[0] = 1;
    if (++depth < (intptr_t)most) descend(most);
    frame[1] = frame[0];
}

static void the_stack_grows_to_its_limit(void)
{
    char here, *far_below = (char *)((uintptr_t)&here - MB / 2);
    limit(RLIMIT_STACK, 2 * MB);
    EXPECT(read(open("/dev/zero", O_RDONLY), far_below, 1), 1);
    EXPECT(attempt(descend, (void *)1000), UNMAPPED);
    BETWEEN(depth, 120, 128);
    limit(RLIMIT_STACK, 8 * MB);
    depth = 0;
    EXPECT(attempt(descend, (void *)200), FINE);

    /* It keeps a megabyte from what is below. */
    char *below = (char *)(((uintptr_t)&here - 6 * MB) & -PAGE);
    EXPECT(mmap(below, PAGE, RW, ZEROS | MAP_FIXED_NOREPLACE, -1, 0) == below, 1);
    depth = 0;
    EXPECT(attempt(descend, (void *)1000), UNMAPPED);
    BETWEEN(depth, 315, 320);
}

int main(void)
{
    catch_faults();
    EXPECT(reap(CHILD(bad_arguments_are_refused())), 0);
    EXPECT(reap(CHILD(fork_copies_what_is_private())), 0);
    EXPECT(reap(CHILD(files_and_their_mappings_agree())), 0);
    EXPECT(reap(CHILD(a_files_times_follow_its_mappings())), 0);
    EXPECT(reap(CHILD(mappings_move_with_their_pages())), 0);
    EXPECT(reap(CHILD(pages_come_when_used_or_locked())), 0);
    EXPECT(reap(CHILD(advice_brings_pages_and_frees_shared_ones())), 0);
    EXPECT(reap(CHILD(the_break_moves_within_limits())), 0);
    EXPECT(reap(CHILD(the_stack_grows_to_its_limit())), 0);
    puts("done");
    return failures;
}
