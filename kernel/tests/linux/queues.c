/* Message queues among processes, and between one and a linked application. */
//@ apps = ["../c/support/queue_partner.c"]
//@ expect = ['^all is as on Linux$']
#define _GNU_SOURCE
#include "support/family.h"

#include <mqueue.h>
#include <poll.h>
#include <semaphore.h>
#include <sys/resource.h>
#include <time.h>

static char text[100];
static sem_t told;

static int events(mqd_t queue, int timeout)
{
    struct pollfd wanted = { queue, timeout ? POLLIN : POLLIN | POLLOUT, 0 };
    assert(poll(&wanted, 1, timeout) >= 0);
    return wanted.revents;
}

static void receive(mqd_t queue, const char *message, unsigned priority)
{
    unsigned found;
    EQUAL(mq_receive(queue, text, sizeof text, &found), strlen(message));
    OK(memcmp(text, message, strlen(message)) || found != priority);
}

static void tell(union sigval semaphore)
{
    OK(sem_post(semaphore.sival_ptr));
}

static void among_processes(void)
{
    struct mq_attr sizes = { .mq_maxmsg = 2, .mq_msgsize = sizeof text }, now;
    struct timespec soon;
    FAILS(mq_open("/own", O_RDWR), ENOENT);
    FAILS(mq_open("/own", O_RDWR | O_CREAT, 0, &(struct mq_attr){ .mq_msgsize = 1 }), EINVAL);
    struct mq_attr huge = { .mq_maxmsg = 1 << 20, .mq_msgsize = 1 << 20 };
    FAILS(mq_open("/own", O_RDWR | O_CREAT, 0, &huge), EMFILE);
    mqd_t queue = mq_open("/own", O_RDWR | O_CREAT, 0, &sizes), reader = mq_open("/own", O_RDONLY);
    FAILS(mq_open("/own", O_RDWR | O_CREAT | O_EXCL, 0, NULL), EEXIST);
    OK(mq_unlink("/own"));
    FAILS(mq_unlink("/own"), ENOENT);

    FAILS(mq_send(reader, "", 0, 0), EBADF);
    FAILS(mq_send(1, "", 0, 0), EBADF);
    FAILS(mq_send(queue, (char *)&among_processes, sizeof text + 1, 0), EMSGSIZE);
    OK(mq_send(queue, "late", 4, 1) || mq_send(queue, "soon", 4, 2) || mq_getattr(reader, &now));
    assert(now.mq_curmsgs == 2 && now.mq_maxmsg == 2 && events(queue, 0) == POLLIN);
    OK(clock_gettime(CLOCK_REALTIME, &soon));
    FAILS(mq_timedsend(queue, "", 0, 0, &soon), ETIMEDOUT);
    FAILS(mq_receive(reader, text, sizeof text - 1, NULL), EMSGSIZE);
    FAILS(mq_receive(reader, (char *)&among_processes, sizeof text, NULL), EFAULT);

    /* A sender that is killed as it waits leaves nothing behind. */
    pid_t child = CHILD(mq_send(queue, "lost", 4, 9));
    OK(usleep(2000) || kill(child, SIGKILL));
    EQUAL(outcome(child), -SIGKILL);
    child = CHILD(OK(mq_send(queue, "last", 4, 0)));
    usleep(2000);
    receive(reader, "soon", 2), receive(reader, "late", 1), receive(reader, "last", 0);
    OK(outcome(child) || mq_setattr(reader, &(struct mq_attr){ .mq_flags = O_NONBLOCK }, NULL));
    FAILS(mq_receive(reader, text, sizeof text, NULL), EAGAIN);
    EQUAL(events(queue, 0), POLLOUT);

    siginfo_t info;
    sigset_t set = block(SIGUSR1);
    struct sigevent wish = { .sigev_signo = SIGUSR1, .sigev_value.sival_int = 7 };
    OK(outcome(CHILD(OK(mq_notify(queue, &wish)))) || mq_notify(queue, &wish));
    child = CHILD(FAILS(mq_notify(queue, &wish), EBUSY); OK(mq_send(queue, "", 0, 0)));
    EQUAL(sigwaitinfo(&set, &info), SIGUSR1);
    assert(info.si_code == SI_MESGQ && info.si_pid == child && info.si_int == 7);
    OK(outcome(child));
    receive(reader, "", 0);

    /* The first message is for the process that waits, so the second finds the queue empty. */
    child = CHILD(receive(queue, "its", 0));
    OK(usleep(20000) || mq_notify(queue, &wish) || mq_send(queue, "its", 3, 0));
    FAILS(mq_receive(reader, text, sizeof text, NULL), EAGAIN);
    OK(mq_send(queue, "ours", 4, 0) || outcome(child));
    EQUAL(sigtimedwait(&set, &info, &(struct timespec){ 0 }), SIGUSR1);
    receive(reader, "ours", 0);

    /* Closing any descriptor ends the wish, and the next is for a thread. */
    OK(mq_notify(queue, &wish) || close(dup(reader)) || sem_init(&told, 0, 0));
    wish = (struct sigevent){ .sigev_notify = SIGEV_THREAD, .sigev_notify_function = tell, .sigev_value.sival_ptr = &told };
    OK(mq_notify(queue, &wish) || mq_notify(queue, NULL) || mq_send(queue, "", 0, 0) || usleep(2000));
    FAILS(sem_trywait(&told), EAGAIN);
    receive(reader, "", 0);
    OK(mq_notify(queue, &wish) || mq_send(queue, "", 0, 0) || sem_wait(&told));

    /* All queues share the limit, until they have neither a name nor a descriptor. */
    struct mq_attr half = { .mq_maxmsg = 5, .mq_msgsize = 100000 };
    mqd_t large = mq_open("/large", O_RDWR | O_CREAT, 0, &half);
    OK(mq_unlink("/large"));
    FAILS(mq_open("/large", O_RDWR | O_CREAT, 0, &half), EMFILE);
    OK(mq_close(large) || mq_close(mq_open("/large", O_RDWR | O_CREAT, 0, &half)) || mq_unlink("/large"));
}

static mqd_t nameless(long message_size)
{
    mqd_t queue = mq_open("/brief", O_RDWR | O_CREAT, 0, &(struct mq_attr){ .mq_maxmsg = 1, .mq_msgsize = message_size });
    OK(queue >= 0 && mq_unlink("/brief"));
    return queue;
}

static void tiny_queues(void)
{
    struct rlimit usual;
    OK(getrlimit(RLIMIT_MSGQUEUE, &usual) || setrlimit(RLIMIT_MSGQUEUE, &(struct rlimit){ 64, usual.rlim_max }));
    FAILS(nameless(1), EMFILE);
    OK(setrlimit(RLIMIT_MSGQUEUE, &usual));
    mqd_t last = -1;
    for (int count = 0; count < 256; count++)
        assert((last = nameless(1)) >= 0);
    FAILS(nameless(1), ENOSPC);
    OK(mq_close(last) || nameless(1) < 0);
}

static void fill_the_heap(void)
{
    OK(setrlimit(RLIMIT_MSGQUEUE, &(struct rlimit){ RLIM_INFINITY, RLIM_INFINITY }));
    for (long size = 16 << 20; size >= 32 << 10; size /= 2) {
        while (nameless(size) >= 0) {}
        EQUAL(errno, ENOMEM);
    }
}

static void with_a_linked_application(void)
{
    mqd_t questions, answers;
    while ((questions = mq_open("/questions", O_WRONLY)) < 0)
        usleep(1000);
    answers = mq_open("/answers", O_RDONLY);
    receive(answers, "ready", 0);
    siginfo_t info;
    sigset_t set = block(SIGUSR2);
    OK(mq_notify(answers, &(struct sigevent){ .sigev_signo = SIGUSR2 }));
    /* The listener gets its thread and its large stack, though processes have no memory left. */
    OK(outcome(CHILD(fill_the_heap(); OK(mq_send(questions, "first", 5, 3)))));
    EQUAL(sigwaitinfo(&set, &info), SIGUSR2);
    assert(info.si_code == SI_MESGQ && info.si_pid == 0);
    receive(answers, "tsrif", 4);
    /* So many that the linked sender leaves their waking to another thread. */
    pid_t crowd[4];
    for (int index = 0; index < 4; index++)
        crowd[index] = CHILD(EQUAL(events(answers, -1), POLLIN));
    OK(usleep(20000) || mq_send(questions, "second", 6, 5));
    for (int index = 0; index < 4; index++)
        OK(outcome(crowd[index]));
    receive(answers, "dnoces", 6);

    /* The partner uses a queue while a process waits to send to it, and then to receive. */
    mqd_t narrow = mq_open("/narrow", O_RDWR);
    OK(mq_send(narrow, "full", 4, 0));
    pid_t child = CHILD(OK(mq_send(narrow, "waited", 6, 0)));
    OK(usleep(20000) || mq_send(questions, "", 0, 0) || outcome(child));
    receive(narrow, "waited", 0);
    child = CHILD(receive(narrow, "left", 0));
    OK(usleep(20000) || mq_send(questions, "", 0, 0) || outcome(child));
    receive(answers, "done", 0);
}

int main(void)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    OK(outcome(CHILD(tiny_queues())));
    among_processes();
    with_a_linked_application();
    puts("all is as on Linux");
}
