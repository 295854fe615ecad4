/* Sockets: TCP and UDP over IPv4, and pairs in memory. */
#pragma once
#include <stdint.h>
#include <sys/cdefs.h>
#include <sys/time.h>
#include <sys/types.h>
#include <sys/uio.h>

_BEGIN_STD_C

typedef unsigned socklen_t;
typedef unsigned short sa_family_t;

struct sockaddr {
    sa_family_t sa_family;
    char sa_data[14];
};

struct sockaddr_storage {
    sa_family_t ss_family;
    char __rest[126];
} __attribute__((aligned(8)));

struct msghdr {
    void *msg_name;
    socklen_t msg_namelen;
    struct iovec *msg_iov;
    size_t msg_iovlen;
    /* There are no control messages. */
    void *msg_control;
    size_t msg_controllen;
    int msg_flags;
};

struct linger {
    int l_onoff, l_linger;
};

#define AF_UNSPEC 0
#define AF_UNIX 1
#define AF_LOCAL AF_UNIX
#define AF_INET 2
/* So that portable code compiles. There are no such sockets. */
#define AF_INET6 10
#define PF_UNSPEC AF_UNSPEC
#define PF_UNIX AF_UNIX
#define PF_LOCAL AF_UNIX
#define PF_INET AF_INET
#define PF_INET6 AF_INET6

#define SOCK_STREAM 1
#define SOCK_DGRAM 2
#define SOCK_SEQPACKET 5
#define SOCK_NONBLOCK 0x4000
#define SOCK_CLOEXEC 0x40000
#define SOMAXCONN 32

#define SOL_SOCKET 1
#define SO_REUSEADDR 2
#define SO_TYPE 3
#define SO_ERROR 4
#define SO_BROADCAST 6
#define SO_SNDBUF 7
#define SO_RCVBUF 8
#define SO_KEEPALIVE 9
#define SO_LINGER 13
#define SO_REUSEPORT 15
#define SO_RCVTIMEO 20
#define SO_SNDTIMEO 21

#define MSG_PEEK 2
#define MSG_TRUNC 0x20
#define MSG_DONTWAIT 0x40
#define MSG_WAITALL 0x100
#define MSG_CONFIRM 0x800
#define MSG_NOSIGNAL 0x4000
#define MSG_MORE 0x8000

#define SHUT_RD 0
#define SHUT_WR 1
#define SHUT_RDWR 2

int socket(int __family, int __type, int __protocol);
int socketpair(int __family, int __type, int __protocol, int __ends[2]);
int bind(int, const struct sockaddr *, socklen_t);
int listen(int, int __backlog);
int accept(int, struct sockaddr *, socklen_t *);
int accept4(int, struct sockaddr *, socklen_t *, int __flags);
int connect(int, const struct sockaddr *, socklen_t);
int shutdown(int, int __how);

ssize_t send(int, const void *, size_t, int __flags);
ssize_t sendto(int, const void *, size_t, int __flags, const struct sockaddr *, socklen_t);
ssize_t sendmsg(int, const struct msghdr *, int __flags);
ssize_t recvmsg(int, struct msghdr *, int __flags);
ssize_t recv(int, void *, size_t, int __flags);
ssize_t recvfrom(int, void *, size_t, int __flags, struct sockaddr *, socklen_t *);

int getsockname(int, struct sockaddr *, socklen_t *);
int getpeername(int, struct sockaddr *, socklen_t *);
int setsockopt(int, int __level, int __name, const void *, socklen_t);
int getsockopt(int, int __level, int __name, void *, socklen_t *);

_END_STD_C
