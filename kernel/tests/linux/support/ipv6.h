/* The part of sockets.c that is about IPv6. */
#pragma once

#include "children.h"

#include <arpa/inet.h>
#include <sys/socket.h>

static int option(int socket, int level, int name)
{
    int value;
    OK(getsockopt(socket, level, name, &value, &(socklen_t){ sizeof value }));
    return value;
}

static int choose(int socket, int level, int name, int value)
{
    return setsockopt(socket, level, name, &value, sizeof value);
}

static struct sockaddr_in6 six(const char *host, in_port_t port)
{
    struct sockaddr_in6 address = { .sin6_family = AF_INET6, .sin6_port = port };
    EQUAL(inet_pton(AF_INET6, host, &address.sin6_addr), 1);
    return address;
}

/* Binds it, and gives its port. */
static in_port_t bind_six(int socket, const char *host, in_port_t port)
{
    struct sockaddr_in6 address = six(host, port);
    OK(bind(socket, &address, sizeof address) || getsockname(socket, &address, &(socklen_t){ sizeof address }));
    return address.sin6_port;
}

/* A call to `host` must come out at `listener`, and from that same address. */
static void reaches(const char *host, in_port_t port, int listener)
{
    struct sockaddr_in6 address = six(host, port), caller;
    int client = socket(AF_INET6, SOCK_STREAM, 0);
    OK(connect(client, &address, sizeof address));
    int server = accept(listener, &caller, &(socklen_t){ sizeof caller });
    OK(server < 0 || close(server) || close(client));
    if (caller.sin6_family == AF_INET6)
        OK(memcmp(&caller.sin6_addr, &address.sin6_addr, sizeof address.sin6_addr));
}

static void both_versions(void)
{
    int both = socket(AF_INET6, SOCK_STREAM, 0), four = socket(AF_INET, SOCK_STREAM, 0);
    in_port_t port = bind_six(both, "::", 0);
    struct sockaddr_in any = { .sin_family = AF_INET, .sin_port = port };
    OK(listen(both, 1));
    reaches("::1", port, both);
    reaches("::ffff:127.0.0.1", port, both);
    FAILS(bind(four, &any, sizeof any), EADDRINUSE);
    FAILS(choose(both, IPPROTO_IPV6, IPV6_V6ONLY, 1), EINVAL);

    /* One that keeps to IPv6 leaves IPv4 and its port to another. */
    int only = socket(AF_INET6, SOCK_STREAM, 0);
    OK(choose(only, IPPROTO_IPV6, IPV6_V6ONLY, 1));
    any.sin_port = port = bind_six(only, "::", 0);
    OK(listen(only, 1));
    struct sockaddr_in6 mapped = six("::ffff:127.0.0.1", port), foreign = six("2001:db8::1", port);
    FAILS(connect(socket(AF_INET6, SOCK_STREAM, 0), &mapped, sizeof mapped), ECONNREFUSED);
    FAILS(bind(socket(AF_INET6, SOCK_STREAM, 0), &foreign, sizeof foreign), EADDRNOTAVAIL);
    OK(bind(four, &any, sizeof any) || listen(four, 1));
    reaches("::1", port, only);
    reaches("::ffff:127.0.0.1", port, four);
}

static void marked_datagrams(void)
{
    int receiver = socket(AF_INET6, SOCK_DGRAM, 0), sender = socket(AF_INET6, SOCK_DGRAM, 0);
    struct sockaddr_in6 address = six("::1", bind_six(receiver, "::1", 0));
    OK(choose(receiver, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1) || choose(sender, IPPROTO_IPV6, IPV6_UNICAST_HOPS, 7));
    EQUAL(sendto(sender, "a", 1, 0, &address, sizeof address), 1);
    union { struct cmsghdr header; char room[CMSG_SPACE(sizeof(int))]; } control;
    struct msghdr message = { .msg_control = &control, .msg_controllen = sizeof control };
    OK(recvmsg(receiver, &message, 0));
    EQUAL(message.msg_flags, MSG_TRUNC);
    EQUAL(control.header.cmsg_type, IPV6_HOPLIMIT);
    EQUAL(*(int *)CMSG_DATA(&control.header), 7);
}

/* UDP-Lite has ports of its own, and a receiver may insist on a checksum that covers more. */
static void lite_datagrams(void)
{
    int receiver = socket(AF_INET6, SOCK_DGRAM, 0);
    struct sockaddr_in6 address = six("::1", bind_six(receiver, "::1", 0));
    enum { SEND_COVERAGE = 10, RECEIVE_COVERAGE };
    int lite = socket(AF_INET6, SOCK_DGRAM, IPPROTO_UDPLITE);
    char text[16] = "";
    bind_six(lite, "::1", address.sin6_port);
    OK(choose(lite, IPPROTO_UDPLITE, RECEIVE_COVERAGE, 12));
    for (int coverage = 11; coverage <= 12; coverage++) {
        OK(choose(lite, IPPROTO_UDPLITE, SEND_COVERAGE, coverage));
        EQUAL(sendto(lite, text, coverage, 0, &address, sizeof address), coverage);
    }
    EQUAL(read(lite, text, sizeof text), 12);
    FAILS(recv(receiver, text, 1, MSG_DONTWAIT), EAGAIN);
}
