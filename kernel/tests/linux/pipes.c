/* Pipes, FIFOs and pairs of sockets, and waiting for them. Without an argument it passes on
   Linux too. */
//@ args = ["limits"]
//@ cores = [4]
//@ expect = ['^done$']
#define _GNU_SOURCE
#include "support/children.h"

#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

enum { PAGE = 4096, CAPACITY = 65536 };

static _Alignas(PAGE) char text[3 * CAPACITY];
static int ends[2];
static volatile sig_atomic_t caught;

static void note(int signal)
{
    caught = signal;
}

static int events(int file, short wanted)
{
    struct pollfd request = { file, wanted, 0 };
    int count = poll(&request, 1, 0);
    EQUAL(count, request.revents != 0);
    return request.revents;
}

static void close_all(void)
{
    OK(close_range(3, ~0U, 0));
}

static void sizes(void)
{
    int count;
    OK(pipe2(ends, O_NONBLOCK));
    FAILS(read(ends[0], text, 1), EAGAIN);
    OK(read(ends[0], text, 0));
    FAILS(write(ends[0], text, 1), EBADF);
    FAILS(lseek(ends[0], 0, SEEK_CUR), ESPIPE);
    FAILS(pread(ends[0], text, 1, 0), ESPIPE);
    EQUAL(fcntl(ends[0], F_GETPIPE_SZ), CAPACITY);
    EQUAL(write(ends[1], text, sizeof text), CAPACITY);
    OK(events(ends[1], POLLOUT));
    EQUAL(events(ends[0], POLLRDNORM), POLLRDNORM);
    FAILS(fcntl(ends[0], F_SETPIPE_SZ, PAGE), EBUSY);
    EQUAL(fcntl(ends[0], F_SETPIPE_SZ, CAPACITY + 1), 2 * CAPACITY);
    EQUAL(write(ends[1], text, CAPACITY - 9), CAPACITY - 9);
    FAILS(write(ends[1], text, 10), EAGAIN);
    OK(ioctl(ends[0], FIONREAD, &count));
    EQUAL(count, 2 * CAPACITY - 9);
    close_all();
}

/* Writes of PIPE_BUF are never mixed, though each lies across two pages and in two pieces. */
static void atomic_writes(void)
{
    enum { WRITERS = 3, EACH = 40 };
    char *start = text + PAGE - 100;
    struct iovec pieces[] = { { start, 1000 }, { start + 1000, PIPE_BUF - 1000 } };
    OK(pipe(ends));
    for (int writer = 0; writer < WRITERS; writer++) {
        memset(start, 'a' + writer, PIPE_BUF);
        CHILD(for (int round = 0; round < EACH; round++) EQUAL(writev(ends[1], pieces, 2), PIPE_BUF));
    }
    OK(close(ends[1]));
    for (int record = 0; record < WRITERS * EACH; record++) {
        for (int done = 0; done < PIPE_BUF;)
            done += read(ends[0], text + done, PIPE_BUF - done < 999 ? PIPE_BUF - done : 999);
        OK(memcmp(text, text + 1, PIPE_BUF - 1));
    }
    OK(read(ends[0], text, 1));
    EQUAL(events(ends[0], POLLIN), POLLHUP);
    for (int status; wait(&status) > 0;)
        OK(status);
    close_all();
}

static void *read_one(void *unused)
{
    (void)unused;
    return (void *)read(ends[0], text, 1);
}

static void endings(void)
{
    /* A signal cuts a long write short, and a reader's end kills the writer. */
    OK(pipe(ends));
    pid_t writer = CHILD(signal(SIGUSR1, note); EQUAL(write(ends[1], text, sizeof text), CAPACITY));
    await_sleep(writer);
    OK(kill(writer, SIGUSR1));
    OK(outcome(writer));
    writer = CHILD(close(ends[0]); EQUAL(write(ends[1], text, 1), 0));
    await_sleep(writer);
    OK(close(ends[0]));
    EQUAL(outcome(writer), -SIGPIPE);
    signal(SIGPIPE, note);
    FAILS(write(ends[1], text, 1), EPIPE);
    EQUAL(caught, SIGPIPE);
    EQUAL(events(ends[1], 0), POLLERR);
    close_all();

    /* A call in progress outlasts its descriptor. */
    pthread_t reader;
    void *count;
    OK(pipe(ends));
    OK(pthread_create(&reader, NULL, read_one, NULL));
    usleep(200 * 1000);
    OK(close(ends[0]));
    EQUAL(write(ends[1], "x", 1), 1);
    OK(pthread_join(reader, &count));
    EQUAL((long)count, 1);
    FAILS(write(ends[1], "x", 1), EPIPE);
    close_all();
}

static void fifos(void)
{
    char name[32];
    snprintf(name, sizeof name, "/tmp/fifo%d", getpid());
    OK(mkfifo(name, 0600));
    FAILS(open(name, O_WRONLY | O_NONBLOCK), ENXIO);
    int early = open(name, O_RDONLY | O_NONBLOCK);
    OK(events(early, POLLIN));
    OK(read(early, text, 1));
    OK(outcome(CHILD(EQUAL(write(open(name, O_WRONLY), "lost", 4), 4))));
    EQUAL(events(early, POLLIN), POLLIN | POLLHUP);
    OK(close(early));

    pid_t reader = CHILD(EQUAL(read(open(name, O_RDONLY), text, 9), 2));
    await_sleep(reader);
    EQUAL(write(open(name, O_WRONLY), "hi", 2), 2);
    OK(outcome(reader));
    close_all();
    int both = open(name, O_RDWR);
    EQUAL(write(both, "x", 1), 1);
    EQUAL(events(both, POLLIN | POLLOUT), POLLIN | POLLOUT);
    OK(unlink(name));

    OK(pipe(ends));
    snprintf(name, sizeof name, "/dev/fd/%d", ends[1]);
    int again = open(name, O_WRONLY);
    OK(close(ends[1]));
    OK(events(ends[0], POLLIN));
    OK(close(again));
    EQUAL(events(ends[0], POLLIN), POLLHUP);
    close_all();
}

static void waiting(void)
{
    fd_set readable, writable;
    struct timeval limit = { 0, 20 * 1000 };
    OK(pipe(ends));
    FD_ZERO(&readable);
    FD_SET(ends[0], &readable);
    writable = readable;
    OK(select(ends[0] + 1, &writable, NULL, NULL, &limit));
    OK(FD_ISSET(ends[0], &writable) || limit.tv_usec);
    FD_SET(dup2(ends[1], 70), &writable);
    EQUAL(write(70, "x", 1), 1);
    limit.tv_sec = 9;
    EQUAL(select(FD_SETSIZE, &readable, &writable, NULL, &limit), 2);
    EQUAL(FD_ISSET(ends[0], &readable) && FD_ISSET(70, &writable) && limit.tv_sec == 8, 1);
    FD_SET(9, &readable);
    FAILS(select(10, &readable, NULL, NULL, NULL), EBADF);
    FAILS(select(-1, NULL, NULL, NULL, NULL), EINVAL);
    FAILS(syscall(SYS_poll, NULL, 1, 0), EFAULT);
    EQUAL(read(ends[0], text, 1), 1);

    struct pollfd requests[] = { { -1, POLLIN, 7 }, { ends[0], POLLIN, 0 } };
    pid_t poller = CHILD(EQUAL(poll(requests, 2, -1), 1); OK(requests[0].revents));
    await_sleep(poller);
    OK(kill(poller, SIGSTOP));
    EQUAL(outcome(poller), -SIGSTOP);
    OK(kill(poller, SIGCONT));
    EQUAL(write(70, "x", 1), 1);
    OK(outcome(poller));

    /* The mask lets a signal through for the time of the wait only. */
    sigset_t none, blocked;
    sigemptyset(&none);
    blocked = none;
    sigaddset(&blocked, SIGUSR1);
    signal(SIGUSR1, note);
    OK(sigprocmask(SIG_BLOCK, &blocked, NULL));
    OK(raise(SIGUSR1));
    caught = 0;
    EQUAL(ppoll(requests, 2, NULL, &none), 1);
    OK(caught);
    FAILS(ppoll(NULL, 0, &(struct timespec){ 0, 0 }, &none), EINTR);
    EQUAL(caught, SIGUSR1);
    caught = 0;
    OK(raise(SIGUSR1) || caught);
    FAILS(pselect(0, NULL, NULL, NULL, NULL, &none), EINTR);
    EQUAL(caught, SIGUSR1);
    FAILS(ppoll(NULL, 0, &(struct timespec){ 0, -1 }, NULL), EINVAL);
    close_all();
}

static void pairs(void)
{
    struct iovec pieces[] = { { "ab", 2 }, { "cde", 3 } }, into = { text, 4 };
    struct msghdr message = { .msg_iov = pieces, .msg_iovlen = 2 };
    OK(socketpair(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0, ends));
    EQUAL(fcntl(ends[1], F_GETFD), FD_CLOEXEC);
    EQUAL(sendmsg(ends[0], &message, 0), 5);
    EQUAL(send(ends[0], "f", 1, 0), 1);
    message = (struct msghdr){ .msg_iov = &into, .msg_iovlen = 1 };
    EQUAL(recvmsg(ends[1], &message, 0), 4);
    EQUAL(message.msg_flags, MSG_TRUNC);
    EQUAL(recv(ends[1], text + 4, 9, MSG_PEEK), 1);
    OK(memcmp(text, "abcdf", 5));

    int style;
    socklen_t length = sizeof style;
    struct sockaddr address;
    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    OK(getsockopt(ends[0], SOL_SOCKET, SO_TYPE, &style, &length));
    EQUAL(style, SOCK_STREAM);
    OK(getsockname(ends[0], &address, &length));
    EQUAL(length == sizeof address.sa_family && address.sa_family == AF_UNIX, 1);
    OK(setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ 0, 10000 }, sizeof(struct timeval)));
    FAILS(recv(ends[0], text, 1, 0), EAGAIN);
    pid_t reader = CHILD(EQUAL(recv(ends[1], text, sizeof text, MSG_WAITALL), sizeof text));
    EQUAL(write(ends[0], text, sizeof text), sizeof text);
    OK(outcome(reader));
    OK(shutdown(ends[0], SHUT_WR));
    OK(read(ends[1], text, 1));
    caught = 0;
    FAILS(send(ends[0], "x", 1, MSG_NOSIGNAL), EPIPE);
    OK(caught);
    FAILS(send(ends[0], "x", 1, 0), EPIPE);
    EQUAL(caught, SIGPIPE);
    FAILS(listen(open("/dev/null", O_RDONLY), 1), ENOTSOCK);
    close_all();
}

/* Each generation makes all the pipes that it can, until the system has no more. */
static void use_up_openings(int generation)
{
    int full = 0;
    close_all();
    while (pipe(ends) == 0)
        full += fcntl(ends[0], F_GETPIPE_SZ) == CAPACITY;
    EQUAL(errno, generation < 4 ? EMFILE : ENFILE);
    EQUAL(full, generation == 0 ? 128 : 0);
    EQUAL(fcntl(3, F_SETPIPE_SZ, PAGE), PAGE);
    FAILS(fcntl(3, F_SETPIPE_SZ, 2 * CAPACITY), EPERM);
    EQUAL(write(4, text, PIPE_BUF), PIPE_BUF);
    if (generation < 4)
        OK(outcome(CHILD(use_up_openings(generation + 1))));
}

int main(int count, char **arguments)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    sizes();
    atomic_writes();
    endings();
    fifos();
    waiting();
    pairs();
    /* One that is not open takes none of the pipes' memory. */
    OK(mkfifo("/tmp/unopened", 0600));
    /* Twice, since all must come back. */
    for (int round = 0; round < 2 && count > 1 && !strcmp(arguments[1], "limits"); round++)
        use_up_openings(0);
    OK(unlink("/tmp/unopened"));
    puts("done");
}
