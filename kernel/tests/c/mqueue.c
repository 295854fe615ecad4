/* Message queues keep order, lose nothing, and are shared between applications. */
//@ clock = "both"
//@ config = "kernel.quantum_ms = 1"
//@ apps = ["support/correspondent.c"]
#include "support/threads.h"

#include <limits.h>
#include <mqueue.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#define SIZE 200

static mqd_t queue;
static char text[SIZE];
static atomic_int notices;

static mqd_t make(const char *name, long capacity, long size)
{
    struct mq_attr shape = { .mq_maxmsg = capacity, .mq_msgsize = size };
    return mq_open(name, O_RDWR | O_CREAT, 0600, &shape);
}

static long held(mqd_t which)
{
    struct mq_attr state;
    OK(mq_getattr(which, &state));
    return state.mq_curmsgs;
}

static void names_and_misuse(void)
{
    FAILS(mq_open("/q", O_RDWR), ENOENT);
    FAILS(make("/q", 0, 1), EINVAL);
    FAILS(make("/q", LONG_MAX, LONG_MAX), ENOMEM);
    mqd_t old = make("/q", 2, 4), readers[100];
    FAILS(mq_open("/q", O_RDWR | O_CREAT | O_EXCL, 0, NULL), EEXIST);
    for (int i = 0; i < COUNT(readers); i++)
        readers[i] = mq_open("/q", O_RDONLY | O_NONBLOCK);
    FAILS(mq_send(readers[0], "", 0, 0), EBADF);
    FAILS(mq_receive(readers[0], text, SIZE, NULL), EAGAIN);
    FAILS(mq_send(old, "12345", 5, 0), EMSGSIZE);
    FAILS(mq_send(old, "1", 1, MQ_PRIO_MAX), EINVAL);
    OK(mq_send(old, "1", 1, 0));
    FAILS(mq_receive(old, text, 3, NULL), EMSGSIZE);
    FAILS(mq_send(old, "1", 1, UINT_MAX), EINVAL);
    mqd_t writer = mq_open("/q", O_WRONLY);
    FAILS(mq_receive(writer, text, SIZE, NULL), EBADF);
    OK(mq_close(writer));
    OK(mq_unlink("/q"));
    queue = make("/q", 6, SIZE);
    EQUAL(held(queue), 0);
    OK(mq_close(old));
    FAILS(mq_close(old), EBADF);
    EQUAL(mq_receive(readers[99], text, SIZE, NULL), 1);
    for (int i = 0; i < COUNT(readers); i++)
        OK(mq_close(readers[i]));
    /* Together these are larger than the heap. */
    for (int i = 0; i < 20; i++) {
        OK(mq_close(make("/large", 1, 100 << 20)));
        OK(mq_unlink("/large"));
    }
}

static void order_and_timeouts(void)
{
    const unsigned priorities[] = { 1, 0, 1, 32767, 0, 5 };
    for (int i = 0; i < 6; i++)
        OK(mq_send(queue, &"abcdef"[i], 1, priorities[i]));
    long long due = now(CLOCK_REALTIME) + 2 * MS;
    FAILS(mq_timedsend(queue, "", 0, 0, &SPEC(due)), ETIMEDOUT);
    assert(now(CLOCK_REALTIME) >= due);
    OK(mq_setattr(queue, &(struct mq_attr){ .mq_flags = O_NONBLOCK }, NULL));
    FAILS(mq_send(queue, "", 0, 0), EAGAIN);
    OK(mq_setattr(queue, &(struct mq_attr){ 0 }, NULL));
    for (const char *next = "dfacbe"; *next; next++) {
        unsigned priority;
        EQUAL(mq_receive(queue, text, SIZE, &priority), 1);
        EQUAL(text[0], *next);
        EQUAL(priority, priorities[*next - 'a']);
    }
    FAILS(mq_timedreceive(queue, text, SIZE, NULL, &(struct timespec){ -1, 0 }), ETIMEDOUT);
    FAILS(mq_timedreceive(queue, text, SIZE, NULL, &(struct timespec){ 0, -1 }), EINVAL);
}

/* Random sends and receives, so that an urgent message overtakes at every fill of the ring. */
static void order_matches_a_model(int capacity)
{
    struct { unsigned serial, priority; } model[8];
    int held = 0;
    mqd_t ring = make("/model", capacity, sizeof(unsigned));
    srand(capacity);
    for (unsigned serial = 0; serial < 1000; serial++) {
        if (held == 0 || (held < capacity && rand() % 2)) {
            unsigned priority = rand() % 4;
            OK(mq_send(ring, (char *)&serial, sizeof serial, priority));
            int place = held++;
            for (; place > 0 && model[place - 1].priority < priority; place--)
                model[place] = model[place - 1];
            model[place].serial = serial;
            model[place].priority = priority;
        } else {
            unsigned received, priority;
            EQUAL(mq_receive(ring, (char *)&received, sizeof received, &priority), sizeof received);
            EQUAL(received, model[0].serial);
            EQUAL(priority, model[0].priority);
            memmove(model, model + 1, --held * sizeof *model);
        }
    }
    OK(mq_close(ring));
    OK(mq_unlink("/model"));
}

static void *receive_one(void *argument)
{
    (void)argument;
    return (void *)(mq_receive(queue, text, SIZE, NULL) < 0 ? errno : 0);
}

static pthread_t start_receiver(void)
{
    pthread_t thread;
    OK(pthread_create(&thread, NULL, receive_one, NULL));
    for (int turn = 0; turn < 10; turn++)
        OK(usleep(1000));
    return thread;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)number, (void)context;
    notices += info->si_code == SI_MESGQ ? info->si_value.sival_int : 0;
}

static void in_thread(union sigval value) { notices += value.sival_int; }

static void interruptions_and_notices(void)
{
    OK(sigaction(SIGUSR1, &(struct sigaction){ .sa_sigaction = on_signal }, NULL));
    pthread_t thread = start_receiver();
    OK(pthread_kill(thread, SIGUSR1));
    EQUAL(join(thread), EINTR);
    thread = start_receiver();
    OK(pthread_cancel(thread));
    EQUAL(join(thread), (long)PTHREAD_CANCELED);

    struct sigevent event = { .sigev_signo = SIGUSR1, .sigev_value.sival_int = 7 };
    OK(mq_notify(queue, &event));
    FAILS(mq_notify(queue, &event), EBUSY);
    thread = start_receiver();
    OK(mq_send(queue, "", 0, 0));
    OK(join(thread));
    EQUAL(notices, 0);
    for (int i = 0; i < 2; i++) {
        OK(mq_send(queue, "", 0, 0));
        OK(mq_receive(queue, text, SIZE, NULL));
        EQUAL(notices, 7);
    }
    event.sigev_notify = SIGEV_THREAD;
    event.sigev_notify_function = in_thread;
    OK(mq_notify(queue, &event));
    OK(mq_send(queue, "", 0, 0));
    while (notices != 14)
        sched_yield();
    OK(mq_receive(queue, text, SIZE, NULL));
}

#define EACH 1500
static atomic_int total;

/* Lengths on both sides of what is copied under the kernel lock. */
static void *produce(void *argument)
{
    char message[SIZE];
    for (int i = 0; i < EACH; i++) {
        int length = i % SIZE;
        memset(message, length, length);
        OK(mq_send(queue, message, length, i % 3));
    }
    return argument;
}

static void *consume(void *argument)
{
    unsigned char message[SIZE];
    for (int i = 0; i < EACH; i++) {
        int length = mq_receive(queue, (char *)message, SIZE, NULL);
        for (int at = 0; at < length; at++)
            EQUAL(message[at], length);
        total += length;
    }
    return argument;
}

static void crowd(void)
{
    pthread_t threads[6];
    for (int i = 0; i < 6; i++)
        OK(pthread_create(&threads[i], NULL, i % 2 ? produce : consume, NULL));
    for (int i = 0; i < 6; i++)
        OK(join(threads[i]));
    for (int i = 0; i < EACH; i++)
        total -= 3 * (i % SIZE);
    EQUAL(total, 0);
    EQUAL(held(queue), 0);
}

/* The others are closed, beyond the table, or the other application's. */
static void only_these_are_ours(mqd_t first, mqd_t second, mqd_t third)
{
    for (mqd_t number = -1; number < first + 300; number++) {
        if (number != first && number != second && number != third) {
            FAILS(mq_send(number, "", 0, 0), EBADF);
            FAILS(mq_receive(number, text, SIZE, NULL), EBADF);
        }
    }
}

static void another_application(void)
{
    mqd_t out = make("/question", 1, 8), in = make("/answer", 1, 8);
    only_these_are_ours(queue, out, in);
    OK(mq_send(out, "ping", 4, 0));
    for (int i = 0; i < 5; i++)
        EQUAL(mq_receive(in, text, SIZE, NULL), 4);
    struct sigevent silent = { .sigev_notify = SIGEV_NONE };
    FAILS(mq_notify(out, &silent), EBUSY);
    OK(mq_send(out, "end", 3, 0));
    while (mq_notify(out, &silent) != 0)
        OK(usleep(1000));
    if (held(in))
        EQUAL(mq_receive(in, text, SIZE, NULL), 4);
    OK(usleep(10000));
    EQUAL(held(in), 0);
}

/* The copy goes by blocks, words or bytes, and must touch nothing beside the message. */
static void every_length_and_alignment(void)
{
    enum { LONGEST = 70, WORD = 4 };
    _Alignas(WORD) char sent[LONGEST + WORD], received[LONGEST + 2 * WORD];
    mqd_t copier = make("/copier", 1, LONGEST);
    for (int i = 0; i < COUNT(sent); i++)
        sent[i] = (char)(i + 1);
    for (int length = 0; length <= LONGEST; length++) {
        for (int skew = 0; skew < WORD * WORD; skew++) {
            int from = skew / WORD, to = skew % WORD;
            memset(received, 0, sizeof received);
            OK(mq_send(copier, sent + from, (size_t)length, 0));
            EQUAL(mq_receive(copier, received + to, LONGEST, NULL), length);
            for (int i = 0; i < COUNT(received); i++)
                EQUAL(received[i], i >= to && i < to + length ? sent[from + i - to] : 0);
        }
    }
    OK(mq_close(copier));
    OK(mq_unlink("/copier"));
}

int main(void)
{
    names_and_misuse();
    order_and_timeouts();
    for (int capacity = 1; capacity <= 5; capacity++)
        order_matches_a_model(capacity);
    every_length_and_alignment();
    interruptions_and_notices();
    crowd();
    another_application();
    return 0;
}
