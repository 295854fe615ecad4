/* TCP and UDP between processes on the loopback, the interfaces, and glibc's lookup of names. Without
   an argument it passes on Linux too. */
//@ args = ["names"]
//@ only = true
//@ config = 'net = { address = "10.0.2.15/24", dns = "10.0.2.15" }'
//@ expect = ['^done$']
#define _GNU_SOURCE
#include "support/children.h"
#include "support/interfaces.h"
#include "support/ipv6.h"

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

    OK(getsockname(receiver, &own, &length) || connect(sender, &own, sizeof own));
    EQUAL(write(sender, text, 60000) + write(sender, "a", 1) + write(sender, "bc", 2), 60003);
    EQUAL(recv(receiver, text, 1, MSG_TRUNC), 60000);
    struct mmsghdr several[3];
    struct iovec piece = { text, 9 };
    for (int at = 0; at < COUNT(several); at++)
        several[at].msg_hdr = (struct msghdr){ .msg_iov = &piece, .msg_iovlen = 1 };
    OK(fcntl(receiver, F_SETFL, 0));
    EQUAL(recvmmsg(receiver, several, COUNT(several), MSG_WAITFORONE, NULL), 2);
    EQUAL(several[1].msg_len, 2);
}

/* A failure is told once. */
static void failures(void)
{
    int listener = bound(SOCK_STREAM), client = socket(AF_INET, SOCK_STREAM, 0);
    FAILS(send(client, "x", 1, MSG_NOSIGNAL), EPIPE);
    OK(option(listener, SOL_SOCKET, SO_ACCEPTCONN) || listen(listener, 1) || connect(client, &own, sizeof own));
    EQUAL(option(listener, SOL_SOCKET, SO_ACCEPTCONN), 1);
    int server = accept(listener, NULL, NULL);
    EQUAL(write(server, "abc", 3), 3);
    EQUAL(recv(client, NULL, 2, MSG_TRUNC), 2);
    OK(shutdown(client, SHUT_WR));
    struct pollfd request = { server, POLLRDHUP, 0 };
    EQUAL(poll(&request, 1, -1) * request.revents, POLLRDHUP);

    client = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    FAILS(connect(client, &own, sizeof own), EINPROGRESS);
    server = accept(listener, NULL, NULL);
    OK(connect(client, &own, sizeof own) || fcntl(client, F_SETFL, 0));
    FAILS(connect(client, &own, sizeof own), EISCONN);
    OK(setsockopt(server, SOL_SOCKET, SO_LINGER, &(struct linger){ 1, 0 }, sizeof(struct linger)) || close(server));
    FAILS(read(client, text, 1), ECONNRESET);
    OK(read(client, text, 1) || option(client, SOL_SOCKET, SO_ERROR));
    FAILS(send(client, "x", 1, MSG_NOSIGNAL), EPIPE);
    FAILS(getpeername(client, &other, &length), ENOTCONN);

    OK(close(listener));
    client = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    FAILS(connect(client, &own, sizeof own), EINPROGRESS);
    EQUAL(poll(&(struct pollfd){ client, POLLOUT, 0 }, 1, -1), 1);
    EQUAL(option(client, SOL_SOCKET, SO_ERROR), ECONNREFUSED);
    OK(option(client, SOL_SOCKET, SO_ERROR));

    OK(close(bound(SOCK_DGRAM)));
    client = socket(AF_INET, SOCK_DGRAM, 0);
    OK(connect(client, &own, sizeof own));
    EQUAL(write(client, "x", 1), 1);
    FAILS(read(client, text, 1), ECONNREFUSED);
    FAILS(recv(client, text, 1, MSG_DONTWAIT), EAGAIN);
    OK(connect(client, &(struct sockaddr){ .sa_family = AF_UNSPEC }, sizeof(struct sockaddr)));
    FAILS(write(client, "x", 1), EDESTADDRREQ);
}

static void shared_ports(void)
{
    int first = bound(SOCK_DGRAM), second = socket(AF_INET, SOCK_DGRAM, 0);
    OK(option(second, SOL_SOCKET, SO_REUSEADDR) || choose(second, SOL_SOCKET, SO_REUSEADDR, 1));
    FAILS(bind(second, &own, sizeof own), EADDRINUSE);
    OK(choose(first, SOL_SOCKET, SO_REUSEADDR, 1) || bind(second, &own, sizeof own));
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
    failures();
    shared_ports();
    both_versions();
    marked_datagrams();
    loopback_interface();
    if (count > 1 && !strcmp(arguments[1], "names")) {
        lite_datagrams();
        ethernet_interface();
        names();
    }
    puts("done");
}
