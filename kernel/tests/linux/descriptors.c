/* Descriptors, stored files and their locks. All of it holds on Linux too. */
//@ cores = [4]
//@ expect = ['^done$']
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64
#include "support/children.h"

#include <poll.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/uio.h>

enum { PAGE = 4096, LONG = 150 * 1000 };

static char text[LONG + 1];
static char *edge; /* The first byte of a page that is not there. */

static int create(const char *name, int flags, const char *contents)
{
    int file = open(name, O_RDWR | O_CREAT | O_TRUNC | flags, 0600);
    EQUAL(write(file, contents, strlen(contents)), strlen(contents));
    OK(lseek(file, 0, SEEK_SET));
    return file;
}

static int holds(int file, const char *contents)
{
    return pread(file, text, LONG, 0) == (ssize_t)strlen(contents) && !memcmp(text, contents, strlen(contents));
}

static void numbers(void)
{
    EQUAL(dup(1), 3);
    EQUAL(fcntl(1, F_DUPFD_CLOEXEC, 10), 10);
    EQUAL(fcntl(10, F_GETFD), FD_CLOEXEC);
    EQUAL(dup2(10, 12), 12);
    OK(fcntl(12, F_GETFD));
    FAILS(dup3(3, 3, 0), EINVAL);
    FAILS(dup2(9, 9), EBADF);
    FAILS(dup2(1, -1), EBADF);
    OK(close_range(11, ~0U, CLOSE_RANGE_CLOEXEC));
    EQUAL(fcntl(12, F_GETFD), FD_CLOEXEC);
    OK(ioctl(12, FIONCLEX));
    OK(fcntl(12, F_GETFD));
    OK(close_range(3, 10, 0));
    FAILS(close(10), EBADF);
    OK(close(12));
    FAILS(close_range(4, 3, 0), EINVAL);
    FAILS(fcntl(1, 9999), EINVAL);

    int ends[2];
    OK(outcome(CHILD(OK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 4, 4 }));
        FAILS(pipe(ends), EMFILE);
        EQUAL(dup(1), 3);
        FAILS(open("/dev/null", O_RDONLY), EMFILE);
        FAILS(dup2(1, 4), EBADF);
        FAILS(fcntl(1, F_DUPFD, 4), EINVAL);
        OK(outcome(CHILD(FAILS(dup(1), EMFILE)))))));

    struct pollfd place = { open(".", O_PATH), POLLIN, 0 };
    EQUAL(fcntl(place.fd, F_GETFL) & (O_PATH | O_ACCMODE), O_PATH);
    FAILS(read(place.fd, text, 1), EBADF);
    FAILS(fsync(place.fd), EBADF);
    EQUAL(poll(&place, 1, 0), 1);
    EQUAL(place.revents, POLLNVAL);
    OK(close(place.fd));
}

static void positions(void)
{
    int file = create("a", 0, "0123456789");
    char first[3], second[4];
    struct iovec pieces[] = { { first, 3 }, { NULL, 0 }, { second, 4 } };
    EQUAL(readv(file, pieces, 3), 7);
    OK(memcmp(second, "3456", 4));
    EQUAL(preadv(file, pieces, 3, 5), 5);
    EQUAL(pwritev(file, pieces, 1, 0), 3);
    EQUAL(pwritev2(file, pieces, 1, 0, RWF_DSYNC | RWF_HIPRI), 3);
    FAILS(pwritev2(file, pieces, 1, 0, 1 << 30), EOPNOTSUPP);
    EQUAL(lseek(file, 0, SEEK_CUR), 7);
    EQUAL(writev(file, pieces + 1, 2), 4);
    EQUAL(holds(file, "56734568956"), 1);
    FAILS(pread(file, text, 1, -1), EINVAL);
    FAILS(lseek(file, -12, SEEK_END), EINVAL);
    EQUAL(lseek(file, 2, SEEK_HOLE), 11);
    FAILS(lseek(file, 11, SEEK_DATA), ENXIO);
    EQUAL(lseek(file, 3LL << 30, SEEK_SET), 3LL << 30);
    OK(read(file, text, 1));

    /* A bad address takes nothing from a file, and gives it nothing. */
    OK(lseek(file, 0, SEEK_SET));
    pieces[2].iov_base = edge;
    EQUAL(readv(file, pieces, 3), 3);
    FAILS(write(file, edge, 1), EFAULT);
    EQUAL(lseek(file, 0, SEEK_CUR), 3);

    OK(fcntl(file, F_SETFL, O_APPEND));
    EQUAL(fcntl(file, F_GETFL) & (O_APPEND | O_ACCMODE), O_APPEND | O_RDWR);
    EQUAL(pwrite(file, "x", 1, 0), 1);
    EQUAL(lseek(file, 0, SEEK_CUR), 3);
    EQUAL(write(file, "y", 1), 1);
    EQUAL(holds(file, "56734568956xy"), 1);
    OK(fallocate(file, 0, 10, 20));
    OK(fallocate(file, 0, 0, 1));
    EQUAL(lseek(file, 0, SEEK_END), 30);
    OK(fdatasync(file));
    OK(posix_fadvise(file, 0, 0, POSIX_FADV_SEQUENTIAL));
    EQUAL(posix_fadvise(file, 0, 0, 99), EINVAL);
    FAILS(ioctl(file, TIOCGWINSZ, text), ENOTTY);

    EQUAL(outcome(CHILD(OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 32, 32 }));
        EQUAL(write(file, "abc", 3), 2);
        EQUAL(write(file, "c", 1), 0))), -SIGXFSZ);
    OK(close(file));
}

/* Each of several writers' long writes stays whole. */
static void long_writes(void)
{
    int file = create("a", O_APPEND, "");
    pid_t writers[3];
    for (int index = 0; index < COUNT(writers); index++)
        writers[index] = CHILD(memset(text, 'a' + index, LONG); EQUAL(write(file, text, LONG), LONG));
    for (int index = 0; index < COUNT(writers); index++)
        OK(outcome(writers[index]));
    for (int index = 0; index < COUNT(writers); index++) {
        EQUAL(pread(file, text, LONG, index * LONG), LONG);
        OK(memcmp(text, text + 1, LONG - 1));
    }
    OK(close(file));
}

static void copies(void)
{
    int from = create("a", 0, "0123456789"), to = create("b", 0, ""), ends[2];
    off_t start = 6, target = 1;
    EQUAL(sendfile(to, from, NULL, 3), 3);
    EQUAL(sendfile(to, from, &start, 99), 4);
    EQUAL(start, 10);
    EQUAL(copy_file_range(from, NULL, to, &target, 2, 0), 2);
    EQUAL(target, 3);
    EQUAL(lseek(from, 0, SEEK_CUR), 5);
    EQUAL(holds(to, "0346789"), 1);
    FAILS(copy_file_range(from, NULL, from, &target, 4, 0), EINVAL);

    /* What the target does not take is not lost. */
    OK(pipe2(ends, O_NONBLOCK));
    EQUAL(fcntl(ends[1], F_SETPIPE_SZ, PAGE), PAGE);
    OK(ftruncate(from, 3 * PAGE));
    OK(lseek(from, 0, SEEK_SET));
    EQUAL(sendfile(ends[1], from, NULL, 3 * PAGE), PAGE);
    FAILS(sendfile(ends[1], from, NULL, PAGE), EAGAIN);
    EQUAL(lseek(from, 0, SEEK_CUR), PAGE);
    FAILS(sendfile(to, ends[0], NULL, 1), EINVAL);
    OK(close_range(3, ~0U, 0));
}

static int lock(int file, int command, short mode, off_t start, off_t length)
{
    return fcntl(file, command, &(struct flock){ .l_type = mode, .l_start = start, .l_len = length });
}

static void locks(void)
{
    int file = create("a", 0, "x"), other = open("a", O_RDWR);
    struct flock asked = { .l_type = F_RDLCK };
    OK(lock(file, F_SETLK, F_WRLCK, 5LL << 32, 7));
    OK(outcome(CHILD(OK(fcntl(file, F_GETLK, &asked));
        EQUAL(asked.l_pid, getppid());
        EQUAL(asked.l_start + asked.l_len, (5LL << 32) + 7);
        FAILS(lock(file, F_SETLK, F_RDLCK, 0, 0), EAGAIN);
        OK(lock(file, F_SETLK, F_WRLCK, 0, 1)))));
    OK(lock(file, F_SETLK, F_WRLCK, 0, 1));

    pid_t waiter = CHILD(OK(lock(file, F_SETLK, F_WRLCK, 1, 1)); OK(lock(file, F_SETLKW, F_WRLCK, 0, 1)));
    await_sleep(waiter);
    FAILS(lock(file, F_SETLKW, F_WRLCK, 1, 1), EDEADLK);
    /* Closing any descriptor of the file gives them up. */
    OK(close(dup(other)));
    OK(outcome(waiter));

    /* These two kinds belong to the opening, and go with its last descriptor. */
    OK(lock(file, F_OFD_SETLK, F_WRLCK, 0, 0));
    OK(flock(file, LOCK_SH));
    OK(flock(other, LOCK_SH));
    FAILS(flock(other, LOCK_EX | LOCK_NB), EAGAIN);
    OK(outcome(CHILD(OK(flock(file, LOCK_EX)))));
    OK(fcntl(other, F_OFD_GETLK, &asked));
    EQUAL(asked.l_pid, -1);
    waiter = CHILD(OK(close(file)); OK(flock(other, LOCK_SH)));
    await_sleep(waiter);
    int copy = dup(file);
    OK(close(file));
    FAILS(lock(other, F_OFD_SETLK, F_RDLCK, 9, 1), EAGAIN);
    OK(close(copy));
    OK(outcome(waiter));
    OK(lock(other, F_OFD_SETLK, F_RDLCK, 9, 1));
    OK(close(other));
}

static void a_full_table_gives_its_lowest_gap(void)
{
    int last = 2;
    for (int next; (next = dup(1)) >= 0;) EQUAL(next, ++last);
    EQUAL(errno, EMFILE);
    EQUAL(last, 1023);
    OK(close(1023) || close(700) || close(64) || close(31));
    EQUAL(fcntl(1, F_DUPFD, 65), 700);
    EQUAL(dup2(1, 31), 31);
    EQUAL(dup(1), 64);
    EQUAL(dup(1), 1023);
    FAILS(fcntl(1, F_DUPFD, 1000), EMFILE);
    OK(close_range(3, ~0U, 0));
}

int main(void)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    edge = (char *)mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + PAGE;
    OK(munmap(edge, PAGE));
    OK(close_range(3, ~0U, 0));
    a_full_table_gives_its_lowest_gap();
    numbers();
    /* In the home, which is on the card, and then in RAM. */
    for (int round = 0; round < 2; round++) {
        char folder[] = "descriptorsXXXXXX";
        OK(chdir(mkdtemp(folder)));
        positions();
        long_writes();
        copies();
        locks();
        OK(unlink("a") || unlink("b") || chdir("..") || rmdir(folder) || chdir("/tmp"));
    }
    puts("done");
}
