/* BSD sockets, with the example `echo-server` as the peer. */
#include "../c/support/check.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/select.h>
#include <unistd.h>

static struct sockaddr_in place = { .sin_family = AF_INET };
static socklen_t length = sizeof place;
#define PLACE (struct sockaddr *)&place

static int dial(void)
{
    struct addrinfo *found, hints = { .ai_socktype = SOCK_STREAM };
    OK(getaddrinfo("localhost", "7007", &hints, &found));
    EQUAL(found->ai_next == NULL, 1);
    int client = socket(found->ai_family, found->ai_socktype, found->ai_protocol);
    OK(connect(client, found->ai_addr, found->ai_addrlen));
    FAILS(connect(client, found->ai_addr, found->ai_addrlen), EISCONN);
    freeaddrinfo(found);
    return client;
}

static void *talk(void *seed)
{
    enum { SIZE = 50000 };
    char *sent = malloc(SIZE), *echoed = malloc(SIZE);
    for (int i = 0; i < SIZE; i++)
        sent[i] = rand_r(seed);
    int client = dial();
    EQUAL(send(client, sent, SIZE, 0), SIZE);
    OK(shutdown(client, SHUT_WR));
    FAILS(write(client, "x", 1), EPIPE);
    EQUAL(recv(client, echoed, SIZE, MSG_WAITALL), SIZE);
    OK(memcmp(sent, echoed, SIZE));
    EQUAL(read(client, echoed, 1), 0);
    OK(close(client));
    return NULL;
}

static void many_clients(void)
{
    pthread_t threads[12];
    unsigned seeds[COUNT(threads)];
    for (int i = 0; i < COUNT(threads); i++) {
        seeds[i] = i;
        OK(pthread_create(&threads[i], NULL, talk, &seeds[i]));
    }
    for (int i = 0; i < COUNT(threads); i++)
        OK(pthread_join(threads[i], NULL));
}

static void readiness(void)
{
    char bytes[8];
    int quiet = dial(), client = dial();
    struct pollfd set[] = { { quiet, POLLIN, 0 }, { client, POLLIN, 0 }, { -1, POLLIN, 0 } };
    EQUAL(poll(set, 3, 20), 0);
    FAILS(recv(client, bytes, 1, MSG_DONTWAIT), EAGAIN);
    OK(setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ 0, 5000 }, sizeof(struct timeval)));
    FAILS(read(client, bytes, 1), EAGAIN);
    OK(setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int)));
    EQUAL(write(client, "hi", 2), 2);
    EQUAL(poll(set, 3, -1), 1);
    EQUAL(set[1].revents, POLLIN);

    fd_set readable, writable;
    FD_ZERO(&readable);
    FD_SET(quiet, &readable);
    FD_SET(client, &readable);
    writable = readable;
    EQUAL(select(FD_SETSIZE, &readable, &writable, NULL, NULL), 3);
    EQUAL(FD_ISSET(quiet, &readable), 0);
    EQUAL(recv(client, bytes, 8, MSG_PEEK), 2);
    EQUAL(read(client, bytes, 8), 2);
    OK(close(client));
    FAILS(close(client), EBADF);
    FAILS(select(client + 1, &readable, NULL, NULL, NULL), EBADF);
    EQUAL(select(0, NULL, NULL, NULL, &(struct timeval){ 0, 1000 }), 0);

    set[1].fd = STDIN_FILENO;
    EQUAL(poll(set, 2, -1), 1);
    EQUAL(read(STDIN_FILENO, bytes, 8), 6);
    FILE *stream = fdopen(quiet, "r+");
    EQUAL(fputs("line\n", stream) < 0 || fflush(stream) || !fgets(bytes, 8, stream), 0);
    OK(strcmp(bytes, "line\n"));
    OK(fclose(stream));
}

static void ignore(int signal) { (void)signal; }

static void *wait_for_client(void *server)
{
    accept(*(int *)server, NULL, NULL);
    return NULL;
}

static void *select_for_ever(void *server)
{
    fd_set set;
    FD_ZERO(&set);
    FD_SET(*(int *)server, &set);
    select(FD_SETSIZE, &set, NULL, NULL, NULL);
    return NULL;
}

static void cancel_in(void *(*wait)(void *), int server)
{
    pthread_t thread;
    void *result;
    OK(pthread_create(&thread, NULL, wait, &server));
    usleep(1000);
    OK(pthread_cancel(thread));
    OK(pthread_join(thread, &result));
    EQUAL(result == PTHREAD_CANCELED, 1);
}

/* It moves up as the heap fills, while that has few holes. */
static uintptr_t end_of_heap(void)
{
    void *volatile large = malloc(1 << 20);
    uintptr_t address = (uintptr_t)large;
    free(large);
    return address;
}

static void cancelling_loses_no_memory(void)
{
    int quiet = socket(AF_INET, SOCK_DGRAM, 0);
    cancel_in(select_for_ever, quiet);
    uintptr_t end = end_of_heap();
    for (int i = 0; i < 300; i++)
        cancel_in(select_for_ever, quiet);
    EQUAL(end_of_heap(), end);
    OK(close(quiet));
}

static void interruptions_and_refusals(void)
{
    int server = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0), error;
    OK(listen(server, 1));
    OK(getsockname(server, PLACE, &length));
    FAILS(bind(client, PLACE, length), EADDRINUSE);
    OK(sigaction(SIGALRM, &(struct sigaction){ .sa_handler = ignore }, NULL));
    ualarm(1000, 0);
    FAILS(accept(server, NULL, NULL), EINTR);
    ualarm(1000, 0);
    FAILS(poll(&(struct pollfd){ server, POLLIN, 0 }, 1, -1), EINTR);
    cancel_in(wait_for_client, server);
    OK(close(server));

    FAILS(connect(client, PLACE, length), ECONNREFUSED);
    OK(fcntl(client, F_SETFL, fcntl(client, F_GETFL) | O_NONBLOCK));
    if (connect(client, PLACE, length) == -1 && errno == EINPROGRESS) {
        struct pollfd one = { client, POLLOUT, 0 };
        EQUAL(poll(&one, 1, -1), 1);
        OK(getsockopt(client, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof error }));
        errno = error;
    }
    EQUAL(errno, ECONNREFUSED);
    OK(close(client));
    FAILS(socket(AF_INET6, SOCK_STREAM, 0), EAFNOSUPPORT);
    FAILS(listen(STDOUT_FILENO, 1), ENOTSOCK);
    FAILS(listen(64, 1), EBADF); /* the echo server's */
}

static void datagrams_and_names(void)
{
    char text[INET_ADDRSTRLEN];
    int here = socket(AF_INET, SOCK_DGRAM, 0), there = socket(AF_INET, SOCK_DGRAM, 0);
    memcpy(&place.sin_addr, gethostbyname("localhost")->h_addr, 4);
    OK(bind(there, PLACE, length));
    FAILS(send(here, "x", 1, 0), EDESTADDRREQ);
    EQUAL(sendto(here, "abc", 3, 0, PLACE, length), 3);
    EQUAL(sendto(here, "de", 2, MSG_MORE, PLACE, length), 2);
    OK(connect(here, PLACE, length));
    EQUAL(send(here, "f", 1, 0), 1);
    EQUAL(recvfrom(there, text, 2, 0, PLACE, &length), 2);
    EQUAL(read(there, text, sizeof text), 3);
    OK(memcmp(text, "def", 3));
    OK(getsockname(here, PLACE, &length));
    OK(strcmp(inet_ntop(AF_INET, &place.sin_addr, text, sizeof text), "127.0.0.1"));
    EQUAL(inet_ntop(AF_INET, &place.sin_addr, text, 9) == NULL, 1);
    EQUAL(inet_pton(AF_INET, "1.2.3.256", &place.sin_addr), 0);
    EQUAL(inet_addr("10.0.2.2"), htonl(0x0a000202));
    EQUAL(inet_addr("0x7f.1"), htonl(0x7f000001));
    EQUAL(inet_addr("192.168.001.010"), htonl(0xc0a80108));
    const char *wrong[] = { "", "1.2.3.256", "256.1", "1.2.3.4.5", "1..2", "1.2.3.08", "+1" };
    for (int i = 0; i < COUNT(wrong); i++)
        EQUAL(inet_aton(wrong[i], &place.sin_addr), 0);
    struct addrinfo *found, numeric = { .ai_flags = AI_NUMERICSERV };
    EQUAL(getaddrinfo("localhost", "http", &numeric, &found), EAI_NONAME);
    EQUAL(getaddrinfo("localhost", "nonsense", NULL, &found), EAI_SERVICE);
    EQUAL(getaddrinfo("board.test", "80", NULL, &found), EAI_FAIL);
}

static void *drip(void *client)
{
    for (int i = 0; i < 3; i++) {
        usleep(10000);
        EQUAL(write(*(int *)client, "ab", 2), 2);
    }
    return NULL;
}

static void peeking_at_all(void)
{
    char bytes[16];
    pthread_t thread;
    int client = dial();
    OK(pthread_create(&thread, NULL, drip, &client));
    EQUAL(recv(client, bytes, 6, MSG_PEEK | MSG_WAITALL), 6);
    OK(pthread_join(thread, NULL));
    EQUAL(recv(client, bytes, 9, MSG_PEEK | MSG_WAITALL | MSG_DONTWAIT), 6);
    OK(shutdown(client, SHUT_RD));
    EQUAL(recv(client, bytes, 9, MSG_PEEK | MSG_WAITALL), 6);
    EQUAL(read(client, bytes, 9), 6);
    EQUAL(read(client, bytes, 9), 0);
    OK(close(client));
}

static void *accepted(void *it) { return (void *)(accept(*(int *)it, NULL, NULL) < 0 ? -errno : 0); }
static void *received(void *it) { return (void *)(long)read(*(int *)it, &(char){ 0 }, 1); }

static void *connected(void *it)
{
    struct sockaddr_in nobody = { .sin_family = AF_INET, .sin_port = 9, .sin_addr.s_addr = inet_addr("10.0.2.77") };
    return (void *)(connect(*(int *)it, (struct sockaddr *)&nobody, sizeof nobody) ? -errno : 0);
}

static void *hung_up(void *it)
{
    struct pollfd one = { *(int *)it, 0, 0 };
    poll(&one, 1, -1);
    return (void *)(long)one.revents;
}

static long after_shutdown(void *(*wait)(void *), int descriptor)
{
    pthread_t thread;
    void *result;
    OK(pthread_create(&thread, NULL, wait, &descriptor));
    usleep(10000);
    shutdown(descriptor, SHUT_RDWR);
    OK(pthread_join(thread, &result));
    OK(close(descriptor));
    return (long)result;
}

static void shutdown_ends_every_wait(void)
{
    int server = socket(AF_INET, SOCK_STREAM, 0);
    OK(listen(server, 1));
    EQUAL(after_shutdown(accepted, server), -EINVAL);
    EQUAL(after_shutdown(connected, socket(AF_INET, SOCK_STREAM, 0)), -ECONNRESET);
    EQUAL(after_shutdown(received, dial()), 0);
    EQUAL(after_shutdown(received, socket(AF_INET, SOCK_DGRAM, 0)), 0);
    EQUAL(after_shutdown(hung_up, dial()), POLLHUP);
    EQUAL(after_shutdown(hung_up, socket(AF_INET, SOCK_DGRAM, 0)), POLLHUP);
}

int main(void)
{
    usleep(100000);
    cancelling_loses_no_memory();
    many_clients();
    readiness();
    interruptions_and_refusals();
    datagrams_and_names();
    peeking_at_all();
    shutdown_ends_every_wait();
    puts("sockets are right");
}
