/* TCP and UDP between processes on the loopback, and glibc's lookup of names. Without an argument
   it passes on Linux too. */
//@ args = ["names"]
//@ only = true
//@ config = 'net = { address = "10.0.2.15/24", dns = "10.0.2.15" }'
//@ expect = ['^done$']
#define _GNU_SOURCE
#include "support/children.h"

#include <arpa/inet.h>
#include <poll.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/socket.h>

static char text[200 * 1000];
static struct sockaddr_in own, other;
static socklen_t length = sizeof own;

static int bound(int style)
{
    int new = socket(AF_INET, style, 0);
    own = (struct sockaddr_in){ .sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
    OK(bind(new, &own, sizeof own));
    OK(getsockname(new, &own, &length));
    return new;
}

/* A socket that is emptied and filled again has a new edge, even for a wait that began while it was full. */
static void edges(void)
{
    int listener = bound(SOCK_STREAM), client = socket(AF_INET, SOCK_STREAM, 0), set = epoll_create1(0);
    OK(listen(listener, 1));
    OK(connect(client, &own, sizeof own));
    int server = accept(listener, NULL, NULL);
    struct epoll_event event = { .events = EPOLLIN | EPOLLET };
    OK(epoll_ctl(set, EPOLL_CTL_ADD, server, &event));
    EQUAL(write(client, "a", 1), 1);
    EQUAL(epoll_wait(set, &event, 1, 1000), 1);
    OK(epoll_wait(set, &event, 1, 20));
    pid_t other_user = CHILD(usleep(5000); EQUAL(read(server, text, 1), 1); EQUAL(write(client, "b", 1), 1));
    EQUAL(epoll_wait(set, &event, 1, -1), 1);
    OK(outcome(other_user));
}

static void streams(void)
{
    int listener = bound(SOCK_STREAM), client = socket(AF_INET, SOCK_STREAM, 0);
    OK(listen(listener, 1));
    /* The connection outlives the process that made it. */
    OK(outcome(CHILD(OK(connect(client, &own, sizeof own)))));
    int server = accept4(listener, &other, &length, SOCK_CLOEXEC);
    EQUAL(fcntl(server, F_GETFD), FD_CLOEXEC);
    OK(getsockname(client, &own, &length));
    EQUAL(other.sin_port, own.sin_port);

    memset(text, 'x', sizeof text);
    pid_t writer = CHILD(EQUAL(write(client, text, sizeof text), sizeof text));
    OK(close(client));
    memset(text, 0, sizeof text);
    EQUAL(recv(server, text, sizeof text, MSG_WAITALL), sizeof text);
    EQUAL(text[sizeof text - 1], 'x');
    /* Its last descriptor goes with the writer. */
    OK(read(server, text, 1));
    OK(outcome(writer));
    OK(shutdown(server, SHUT_WR));
    FAILS(send(server, "x", 1, MSG_NOSIGNAL), EPIPE);
    EQUAL(outcome(CHILD(EQUAL(write(server, "x", 1), 0))), -SIGPIPE);
}

static void datagrams(void)
{
    int sender = socket(AF_INET, SOCK_DGRAM, 0), receiver = bound(SOCK_DGRAM | SOCK_NONBLOCK);
    FAILS(recv(receiver, text, 1, 0), EAGAIN);
    EQUAL(sendto(sender, "abc", 3, 0, &own, sizeof own), 3);
    EQUAL(poll(&(struct pollfd){ receiver, POLLIN, 0 }, 1, -1), 1);
    EQUAL(recvfrom(receiver, text, sizeof text, 0, &other, &length), 3);
    OK(getsockname(sender, &own, &length));
    EQUAL(other.sin_port, own.sin_port);
    FAILS(sendto(sender, text, sizeof text, 0, &own, sizeof own), EMSGSIZE);
    FAILS(bind(sender, &own, 3), EINVAL);
}

/* Answers each question about an IPv4 address with 127.0.0.1, and others with nothing. */
static void serve_names(int server)
{
    static const char ANSWER[] = { 0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 9, 0, 4, 127, 0, 0, 1 };
    for (;;) {
        int count = recvfrom(server, text, 512, 0, &other, &length), is_known = text[count - 3] == 1;
        text[2] |= 0x80, text[3] = 0x80, text[7] = is_known;
        memcpy(text + count, ANSWER, sizeof ANSWER);
        sendto(server, text, count + is_known * sizeof ANSWER, 0, &other, length);
    }
}

/* /etc/resolv.conf names the board's server, which is our own. */
static void names(void)
{
    int server = socket(AF_INET, SOCK_DGRAM, 0);
    own.sin_port = htons(53);
    own.sin_addr.s_addr = htonl(INADDR_ANY);
    OK(bind(server, &own, sizeof own));
    pid_t child = CHILD(serve_names(server));
    int listener = bound(SOCK_STREAM);
    OK(listen(listener, 1));
    snprintf(text, sizeof text, "%d", ntohs(own.sin_port));
    pid_t caller = CHILD(execlp("nc", "nc", "board.example", text, "-e", "echo", "found", NULL));
    OK(outcome(caller));
    EQUAL(recv(accept(listener, NULL, NULL), text, 99, MSG_WAITALL), sizeof "found");
    OK(kill(child, SIGKILL));
}

int main(int count, char **arguments)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    edges();
    streams();
    datagrams();
    if (count > 1 && !strcmp(arguments[1], "names"))
        names();
    puts("done");
}
