/* Unix sockets with names, the files that they pass, and pseudo-terminals. Without an argument it
   passes on Linux too. */
//@ args = ["limits"]
//@ cores = [4]
//@ expect = ['^done$']
#define _GNU_SOURCE
#include "support/children.h"

#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <utmp.h>

static char text[256 * 1024];
static struct sockaddr_un own, other;
static socklen_t own_length, length;
static int ends[2], master, slave;

static void close_all(void)
{
    OK(close_range(3, ~0U, 0));
}

static int events(int file)
{
    struct pollfd request = { file, POLLIN | POLLOUT, 0 };
    poll(&request, 1, 0);
    return request.revents;
}

static void reads(int file, const char *wanted)
{
    size_t done = 0;
    for (ssize_t count; done < strlen(wanted); done += count)
        EQUAL((count = read(file, text + done, strlen(wanted) - done)) > 0, 1);
    OK(memcmp(text, wanted, done));
}

static void writes(int file, const char *bytes)
{
    EQUAL(write(file, bytes, strlen(bytes)), strlen(bytes));
}

/* A name that starts with @ is abstract. */
static int bound(int style, const char *name)
{
    int new = socket(AF_UNIX, style, 0);
    own.sun_family = AF_UNIX;
    own_length = offsetof(struct sockaddr_un, sun_path) + sprintf(own.sun_path, "%s%d", name, getpid());
    if (name[0] == '@')
        own.sun_path[0] = 0;
    OK(bind(new, &own, own_length));
    return new;
}

static int dialled(int style)
{
    int new = socket(AF_UNIX, style, 0);
    return connect(new, &own, own_length) < 0 ? -1 : new;
}

static void connections(int style, const char *name)
{
    struct ucred peer;
    int listener = bound(style, name);
    FAILS(bind(socket(AF_UNIX, style, 0), &own, own_length), EADDRINUSE);
    FAILS(dialled(style), ECONNREFUSED);
    OK(listen(listener, 1));
    OK(events(listener));
    pid_t caller = CHILD(int line = dialled(style); writes(line, "one"); writes(line, "two"); reads(line, "!"));
    length = sizeof other;
    int server = accept(listener, &other, &length);
    EQUAL(length, sizeof other.sun_family);
    length = sizeof peer;
    OK(getsockopt(server, SOL_SOCKET, SO_PEERCRED, &peer, &length));
    EQUAL(peer.pid, caller);
    await_sleep(caller);
    EQUAL(recv(server, text, 9, MSG_PEEK), style == SOCK_STREAM ? 6 : 3);
    EQUAL(read(server, text, 2), 2);
    reads(server, style == SOCK_STREAM ? "etwo" : "two");
    writes(server, "!");
    OK(outcome(caller));
    EQUAL(events(server), POLLIN | POLLOUT | POLLHUP);
    OK(read(server, text, 1));
    FAILS(send(server, "x", 1, MSG_NOSIGNAL), EPIPE);

    /* The backlog fills, and those in it are reset when the listener goes. */
    int first = dialled(style);
    length = sizeof other;
    OK(getpeername(first, &other, &length));
    EQUAL(length, own_length + (name[0] != '@'));
    OK(memcmp(&other, &own, own_length));
    EQUAL(dialled(style) > 0, 1);
    FAILS(dialled(style | SOCK_NONBLOCK), EAGAIN);
    EQUAL(events(listener), POLLIN);
    OK(close(listener));
    FAILS(read(first, text, 1), ECONNRESET);
    FAILS(dialled(style), ECONNREFUSED);
    if (name[0] != '@') {
        OK(unlink(own.sun_path));
        FAILS(dialled(style), ENOENT);
    }
    close_all();
}

static void datagrams(void)
{
    struct stat status;
    int server = bound(SOCK_DGRAM, "/tmp/log"), client = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    OK(stat(own.sun_path, &status) || !S_ISSOCK(status.st_mode));
    FAILS(dialled(SOCK_STREAM), EPROTOTYPE);
    FAILS(write(client, "x", 1), ENOTCONN);
    OK(bind(client, &own, sizeof own.sun_family));
    EQUAL(sendto(client, "asked", 5, 0, &own, own_length), 5);
    length = sizeof other;
    EQUAL(recvfrom(server, text, 2, MSG_TRUNC, &other, &length), 5);
    EQUAL(length, sizeof other.sun_family + 6);
    EQUAL(sendto(server, "told", 4, 0, &other, length), 4);
    reads(client, "told");
    OK(connect(client, &own, own_length));
    while (write(client, text, 1000) == 1000) {}
    EQUAL(errno, EAGAIN);
    OK(events(client));
    OK(close(server) || unlink(own.sun_path));
    FAILS(write(client, "x", 1), ECONNREFUSED);
    close_all();
}

static union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(2 * sizeof(int))];
} control;
static struct iovec piece;
static struct msghdr message;

static int pass(int line, int first, int second)
{
    piece = (struct iovec){ "f", 1 };
    message = (struct msghdr){ .msg_iov = &piece, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control };
    control.header = (struct cmsghdr){ CMSG_LEN(2 * sizeof(int)), SOL_SOCKET, SCM_RIGHTS };
    memcpy(CMSG_DATA(&control.header), (int[]){ first, second }, 2 * sizeof(int));
    return sendmsg(line, &message, 0);
}

/* Returns the first descriptor that came. */
static int fetch(int line, size_t room, int count)
{
    piece = (struct iovec){ text, 9 };
    message.msg_controllen = room;
    EQUAL(recvmsg(line, &message, MSG_CMSG_CLOEXEC), count);
    return *(int *)CMSG_DATA(&control.header);
}

static void passing(void)
{
    int pipes[2], more[2];
    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) || socketpair(AF_UNIX, SOCK_STREAM, 0, more) || pipe(pipes));
    FAILS(pass(ends[0], 99, 0), EBADF);
    writes(ends[0], "a");
    EQUAL(pass(ends[0], pipes[1], more[0]), 1);
    writes(ends[0], "z");
    OK(close(pipes[1]) || close(more[0]) || events(pipes[0]));
    /* A read ends with the bytes that the files came with. Those that do not fit are closed. */
    int passed = fetch(ends[1], CMSG_LEN(sizeof(int)), 2);
    EQUAL(message.msg_flags & MSG_CTRUNC, MSG_CTRUNC);
    EQUAL(fcntl(passed, F_GETFD), FD_CLOEXEC);
    OK(read(more[1], text, 1));
    writes(passed, "through");
    reads(pipes[0], "through");
    /* So are those that no one fetches. */
    EQUAL(pass(ends[0], passed, passed), 1);
    OK(close(passed) || events(pipes[0]) || close(ends[1]));
    EQUAL(events(pipes[0]), POLLHUP);
    close_all();
}

/* A reader that asks who wrote gets the bytes of one writer at a time. */
static void credentials(void)
{
    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) || setsockopt(ends[1], SOL_SOCKET, SO_PASSCRED, &(int){ 1 }, sizeof(int)));
    /* A call with a timeout comes first, which starts the thread's record of its call anew. */
    pid_t child = CHILD(OK(select(0, NULL, NULL, NULL, &(struct timeval){ 0, 1 })); writes(ends[0], "ab"));
    OK(outcome(child));
    EQUAL(send(ends[0], "c", 1, 0), 1);
    EQUAL(fetch(ends[1], CMSG_LEN(sizeof(pid_t)), 2), child);
    EQUAL(control.header.cmsg_type, SCM_CREDENTIALS);
    EQUAL(message.msg_flags & MSG_CTRUNC, MSG_CTRUNC);
    EQUAL(fetch(ends[1], CMSG_LEN(sizeof(pid_t)), 1), getpid());
    close_all();
}

/* Only what happens after O_ASYNC is set is signalled. */
static void owners(void)
{
    sigset_t awaited;
    siginfo_t info;
    OK(sigemptyset(&awaited) || sigaddset(&awaited, SIGIO) || sigaddset(&awaited, SIGRTMIN));
    OK(sigprocmask(SIG_BLOCK, &awaited, NULL) || socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    writes(ends[0], "a");
    OK(fcntl(ends[1], F_SETOWN, getpid()) || ioctl(ends[1], FIOASYNC, &(int){ 1 }));
    EQUAL(fcntl(ends[1], F_GETOWN), getpid());
    EQUAL(fcntl(ends[1], F_GETFL) & O_ASYNC, O_ASYNC);
    FAILS(sigtimedwait(&awaited, NULL, &(struct timespec){ 0, 5000000 }), EAGAIN);
    writes(ends[0], "b");
    EQUAL(sigwaitinfo(&awaited, NULL), SIGIO);
    OK(fcntl(ends[1], F_SETSIG, SIGRTMIN));
    writes(ends[0], "c");
    EQUAL(sigwaitinfo(&awaited, &info), SIGRTMIN);
    OK(info.si_fd != ends[1] || info.si_code != POLL_IN || fcntl(ends[1], F_SETFL, 0));
    close_all();
}

static void long_stream(void)
{
    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    pid_t writer = CHILD(for (size_t at = 0; at < sizeof text; at++) text[at] = at % 101;
        for (int round = 0; round < 3; round++) EQUAL(write(ends[0], text, sizeof text), sizeof text));
    for (int round = 0; round < 3; round++) {
        EQUAL(recv(ends[1], text, sizeof text, MSG_WAITALL), sizeof text);
        for (size_t at = 0; at < sizeof text; at += 7)
            EQUAL(text[at], at % 101);
    }
    OK(outcome(writer));
    close_all();
}

static void lines(void)
{
    struct termios settings;
    struct winsize size = { 10, 20, 0, 0 };
    char name[32];
    master = posix_openpt(O_RDWR | O_NOCTTY);
    FAILS(open(ptsname(master), O_RDWR | O_NOCTTY), EIO);
    OK(close(master) || openpty(&master, &slave, name, NULL, &size));
    OK(strcmp(ttyname(slave), name) || ioctl(slave, TIOCGWINSZ, &size) || size.ws_col != 20);
    writes(master, "ab\177c\r\4");
    reads(slave, "ac\n");
    OK(read(slave, text, 1));
    writes(slave, "out\n");
    reads(master, "ab\b \bc\r\nout\r\n");

    /* Each side waits for the other, and nothing is lost. */
    OK(tcgetattr(master, &settings));
    cfmakeraw(&settings);
    OK(cfsetspeed(&settings, B0) || tcsetattr(slave, TCSAFLUSH, &settings) || tcdrain(slave));
    enum { MUCH = 40 * 1000 };
    static char much[MUCH + 1];
    for (int at = 0; at < MUCH; at++)
        much[at] = 1 + at % 251;
    pid_t echoer = CHILD(reads(slave, much); writes(slave, much));
    OK(close(slave));
    writes(master, much);
    reads(master, much);
    OK(outcome(echoer));
    FAILS(read(master, text, 1), EIO);
    EQUAL(events(master) & POLLHUP, POLLHUP);

    slave = open(name, O_RDWR | O_NOCTTY);
    OK(events(master) & POLLHUP);
    OK(close(master));
    OK(read(slave, text, 1));
    FAILS(write(slave, "x", 1), EIO);
    FAILS(access(name, F_OK), ENOENT);
    close_all();
}

static void packets(void)
{
    master = posix_openpt(O_RDWR | O_NOCTTY);
    OK(unlockpt(master) || ioctl(master, TIOCPKT, &(int){ 1 }));
    slave = ioctl(master, TIOCGPTPEER, O_RDWR | O_NOCTTY);
    OK(strcmp(ttyname(slave), ptsname(master)) || tcsendbreak(slave, 0) || tcflush(slave, TCIFLUSH));
    EQUAL(read(master, text, 9) * text[0], TIOCPKT_FLUSHREAD);
    OK(tcflow(slave, TCOOFF) || !(events(master) & POLLIN));
    EQUAL(read(master, text, 9) * text[0], TIOCPKT_STOP);
    OK(tcflow(slave, TCOON));
    EQUAL(read(master, text, 9) * text[0], TIOCPKT_START);
    writes(slave, "a");
    EQUAL(read(master, text, 9), 2);
    OK(memcmp(text, "\0a", 2));
    close_all();
}

static void sessions(void)
{
    OK(prctl(PR_SET_CHILD_SUBREAPER, 1));
    for (int hangs_up = 0; hangs_up < 2; hangs_up++) {
        pid_t leader = forkpty(&master, NULL, NULL, NULL);
        if (leader == 0) {
            int job = outcome(CHILD(setpgid(0, 0); reads(0, "never")));
            writes(open("/dev/tty", O_WRONLY), job == -SIGTTIN ? "ready" : "wrong");
            for (;;)
                pause();
        }
        reads(master, "ready");
        EQUAL(tcgetpgrp(master), leader);
        if (hangs_up)
            OK(close(master));
        else
            writes(master, "\3");
        EQUAL(outcome(leader), hangs_up ? -SIGHUP : -SIGINT);
        /* Its stopped job is hung up on in turn, and has the terminal open until it has ended. */
        int status;
        EQUAL(wait(&status) > 0 && status == SIGHUP, 1);
        close_all();
    }
}

static void limits(void)
{
    /* Sockets that would keep only each other open are not sent. */
    int more[2], count = 0;
    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) || socketpair(AF_UNIX, SOCK_STREAM, 0, more));
    FAILS(pass(ends[0], ends[1], 0), ETOOMANYREFS);
    EQUAL(pass(ends[0], more[1], 0), 1);
    FAILS(pass(more[0], ends[1], 0), ETOOMANYREFS);
    fetch(ends[1], sizeof control, 1);
    EQUAL(pass(more[0], ends[1], 0), 1);

    while (open("/dev/ptmx", O_RDWR) >= 0)
        count++;
    EQUAL(errno, ENOSPC);
    EQUAL(count, 64);
    OK(access("/dev/pts/63", F_OK));
}

int main(int count, char **arguments)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    close_all();
    connections(SOCK_STREAM, "/tmp/socket");
    connections(SOCK_SEQPACKET, "@socket");
    datagrams();
    passing();
    credentials();
    owners();
    long_stream();
    lines();
    packets();
    sessions();
    if (count > 1 && !strcmp(arguments[1], "limits"))
        limits();
    puts("done");
}
