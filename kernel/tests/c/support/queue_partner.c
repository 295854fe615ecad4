/* Gives two messages back reversed: the first when it is told of it, the second as it waits.
 * Then it uses a queue for which a process waits, without waiting for that process. */
#include "check.h"

#include <fcntl.h>
#include <mqueue.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <unistd.h>

static sem_t told;

static void tell(union sigval unused)
{
    (void)unused;
    OK(sem_post(&told));
}

static void answer(mqd_t questions, mqd_t answers)
{
    char question[16], reversed[16];
    unsigned priority;
    int length = (int)mq_receive(questions, question, sizeof question, &priority);
    for (int index = 0; index < length; index++)
        reversed[index] = question[length - 1 - index];
    OK(usleep(2000) || mq_send(answers, reversed, (size_t)length, priority + 1));
}

int main(void)
{
    struct mq_attr sizes = { .mq_maxmsg = 2, .mq_msgsize = 16 };
    struct sigevent wish = { .sigev_notify = SIGEV_THREAD, .sigev_notify_function = tell };
    pthread_attr_t large;
    OK(pthread_attr_init(&large) || pthread_attr_setstacksize(&large, 128 << 10));
    wish.sigev_notify_attributes = &large;
    mqd_t narrow = mq_open("/narrow", O_RDWR | O_CREAT | O_NONBLOCK, 0, &(struct mq_attr){ .mq_maxmsg = 1, .mq_msgsize = 16 });
    mqd_t answers = mq_open("/answers", O_WRONLY | O_CREAT, 0, &sizes);
    mqd_t questions = mq_open("/questions", O_RDONLY | O_CREAT, 0, &sizes);
    OK(sem_init(&told, 0, 0) || mq_notify(questions, &wish) || mq_send(answers, "ready", 5, 0) || sem_wait(&told));
    answer(questions, answers);
    answer(questions, answers);

    char text[16];
    OK(mq_receive(questions, text, sizeof text, NULL));
    EQUAL(mq_receive(narrow, text, sizeof text, NULL), 4);
    OK(mq_send(narrow, "own", 3, 0));
    EQUAL(mq_receive(narrow, text, sizeof text, NULL), 3);

    OK(mq_receive(questions, text, sizeof text, NULL) || mq_send(narrow, "own", 3, 0));
    EQUAL(mq_receive(narrow, text, sizeof text, NULL), 3);
    OK(mq_send(narrow, "left", 4, 0) || mq_send(answers, "done", 4, 0));
}
