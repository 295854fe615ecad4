/* When memory is full, clean pages go and then the largest process; afterwards all memory is back. */
//@ config = 'linux.memory = "16M"'
//@ expect = ['^Pepita: out of memory, so the largest process is killed: hog \(pid \d+\), with \d{5} KB', '^done$']
//@ reject = ['killed: (shortage|small)']
//@ cores = [4]
#include "support/pages.h"

#include <arpa/inet.h>
#include <sys/prctl.h>

static long kilobytes(const char *name) { return figure("/proc/meminfo", name); }

static char *fill(const char *name, size_t length, int flags)
{
    char *start = map(length, RW, flags | MAP_ANONYMOUS | MAP_NORESERVE, -1);
    prctl(PR_SET_NAME, name);
    for (size_t at = 0; at < length; at += PAGE) start[at] = 1;
    return start;
}

/* It is stopped or asleep when this returns. */
static pid_t idle_hog(size_t length, int stops)
{
    int ends[2];
    EXPECT(pipe(ends), 0);
    pid_t hog = CHILD(fill("hog", length, MAP_PRIVATE); close(ends[1]); stops ? raise(SIGSTOP) : pause());
    EXPECT(close(ends[1]) | read(ends[0], &(char){ 0 }, 1) | close(ends[0]), 0);
    if (stops) EXPECT(waitpid(hog, NULL, WUNTRACED), hog);
    return hog;
}

static void the_largest_dies(void)
{
    EXPECT(reap(CHILD(fill("hog", 64 * MB, MAP_PRIVATE))), -SIGKILL);
    EXPECT(reap(CHILD(fill("hog", 64 * MB, MAP_SHARED))), -SIGKILL);
    EXPECT(reap(CHILD(prctl(PR_SET_NAME, "hog"); mlock(map(64 * MB, RW, ZEROS | MAP_NORESERVE, -1), 64 * MB))), -SIGKILL);
    for (int stops = 0; stops <= 1; stops++) {
        pid_t hog = idle_hog(10 * MB, stops);
        EXPECT(reap(CHILD(fill("small", 5 * MB, MAP_PRIVATE))), 0);
        EXPECT(reap(hog), -SIGKILL);
    }
    pid_t hogs[4];
    for (int i = 0; i < 4; i++) hogs[i] = CHILD(fill("hog", 64 * MB, MAP_PRIVATE));
    for (int i = 0; i < 4; i++) EXPECT(reap(hogs[i]), -SIGKILL);
}

/* Clean pages of a sparse file stand in for code: there are more than fit, and all are mapped. */
static void clean_pages_go_first(void)
{
    int file = lettered_file(2 * PAGE);
    EXPECT(ftruncate(file, 24 * MB), 0);
    char *own = fill("small", 4 * MB, MAP_PRIVATE), *m = map(24 * MB, RW, MAP_PRIVATE | MAP_NORESERVE, file);
    char *shared = map(24 * MB, RW, MAP_SHARED, file);
    unsigned char in[2];
    m[PAGE] = 'o', shared[2 * PAGE] = 's';
    EXPECT(mlock(shared + 3 * PAGE, PAGE) | shared[4 * PAGE], 0);
    for (int at = 5 * PAGE; at < 24 * MB; at += PAGE) EXPECT(m[at], 0);
    EXPECT(mincore(shared + 3 * PAGE, 2 * PAGE, in) == 0 && in[0] == 1 && in[1] == 0, 1);
    EXPECT(m[0] == 'a' && m[PAGE] == 'o' && m[2 * PAGE] == 's' && own[0] == 1, 1);
}

/* A copy of these tables needs more frames than are free, and more than a search usually finds. */
static void a_fork_with_no_room_ends(void)
{
    char *sparse = map(840 * MB, RW, ZEROS | MAP_NORESERVE, -1);
    prctl(PR_SET_NAME, "hog");
    for (int at = 0; at < 840 * MB; at += 4 * MB) sparse[at] = 1;
    for (char *next = sparse; kilobytes("MemAvailable:") > 720;) {
        for (int i = 0; i < 16; i++) *(next += PAGE) = 1;
    }
    CHILD();
}

static void files_in_ram_get_half(void)
{
    static char block[16 * PAGE];
    int file = lettered_file(0), sparse = lettered_file(0);
    EXPECT(ftruncate(sparse, PAGE), 0);
    pid_t hog = idle_hog(10 * MB, 0);
    while (write(file, block, sizeof block) > 0) continue;
    EXPECT(errno, ENOSPC);
    EXPECT(reap(hog), -SIGKILL);
    BETWEEN(lseek(file, 0, SEEK_CUR) / 1024, kilobytes("MemTotal:") / 2 - 4, kilobytes("MemTotal:") / 2);
    char *hole = map(PAGE, RW, MAP_SHARED, sparse);
    EXPECT(attempt(store, hole), NO_PAGE);
    EXPECT(close(file), 0);
    EXPECT(attempt(store, hole), FINE);
}

/* A socket that is its own peer, or -1 on a board without the network. */
static int echo_socket(void)
{
    struct sockaddr_in own = { .sin_family = AF_INET, .sin_port = htons(7), .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
    int new = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    if (new >= 0) EXPECT(bind(new, (void *)&own, sizeof own) | connect(new, (void *)&own, sizeof own), 0);
    return new;
}

static int echoes(int echo)
{
    static char datagram[8 * PAGE];
    EXPECT(write(echo, datagram, sizeof datagram), sizeof datagram);
    return read(echo, datagram, 1) == 1;
}

/* Regions are the kernel's memory, of which processes have a sixteenth. */
static void the_heap_ends_in_an_error(void)
{
    enum { SHARED_HERE = MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED };
    int forks = 0, file = lettered_file(0), echo = echo_socket();
    if (echo >= 0) EXPECT(echoes(echo), 1);
    char *reserved = map(128 * MB, PROT_NONE, ZEROS, -1), *unread = map(4 * MB, PROT_READ, MAP_PRIVATE, file);
    EXPECT(ftruncate(file, 4 * MB), 0);
    for (int count = 0; count < 4000; count++) EXPECT(munmap(reserved + 2 * count * PAGE, PAGE), 0);
    EXPECT(setpgid(0, 0), 0);
    while (CHILD(pause()) > 0) forks++;
    EXPECT(errno, ENOMEM);
    BETWEEN(forks, 2, 8);

    /* Small blocks take what is left, and yet pages can be read in. Each mapping takes the place
       of another, so that no large block is wanted for more regions. */
    for (char *next = reserved + PAGE; mmap(next, PAGE, RW, SHARED_HERE, -1, 0) == next;) next += 2 * PAGE;
    EXPECT(errno, ENOMEM);
    for (int at = 0; at < 4 * MB; at += PAGE) EXPECT(unread[at], 0);
    /* A datagram is dropped, rather than kept in the heap of linked applications. */
    if (echo >= 0) EXPECT(echoes(echo), 0);
    change_mask(SIG_BLOCK, SIGTERM);
    EXPECT(kill(0, SIGTERM), 0);
    while (wait(NULL) > 0) forks--;
    EXPECT(forks, 0);
    EXPECT(munmap(reserved, 128 * MB), 0);
    EXPECT(reap(CHILD()), 0);
}

int main(void)
{
    catch_faults();
    /* The network keeps what it starts with, and the first time touches pages that stay. */
    close(echo_socket());
    long frames = 0, heap = 0;
    for (int i = 0; i < 2; i++) frames = kilobytes("MemAvailable:"), heap = kilobytes("Slab:");
    EXPECT(reap(CHILD(the_largest_dies())), 0);
    EXPECT(reap(CHILD(clean_pages_go_first())), 0);
    EXPECT(reap(CHILD(a_fork_with_no_room_ends())), -SIGKILL);
    EXPECT(reap(CHILD(files_in_ram_get_half())), 0);
    EXPECT(reap(CHILD(the_heap_ends_in_an_error())), 0);
    /* The last thread may still be on its way out. */
    usleep(10000);
    EXPECT(kilobytes("MemAvailable:"), frames);
    BETWEEN(kilobytes("Slab:"), heap - 4, heap + 4);
    puts("done");
    return failures;
}
