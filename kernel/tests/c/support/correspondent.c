/* Answers one message, and ends with a queue open, a notice asked for and a timer running. */
#include "timing.h"

#include <mqueue.h>
#include <unistd.h>

static void tick(union sigval queue)
{
    mq_send(queue.sival_int, "tick", 4, 0);
}

int main(void)
{
    char text[8];
    timer_t timer;
    struct mq_attr shape = { .mq_maxmsg = 1, .mq_msgsize = sizeof text };
    mqd_t in = mq_open("/question", O_RDONLY | O_CREAT, 0600, &shape);
    mqd_t out = mq_open("/answer", O_WRONLY | O_CREAT, 0600, &shape);
    EQUAL(mq_receive(in, text, sizeof text, NULL), 4);
    struct sigevent event = { .sigev_notify = SIGEV_THREAD, .sigev_notify_function = tick };
    event.sigev_value.sival_int = out;
    OK(mq_notify(in, &event));
    OK(timer_create(CLOCK_MONOTONIC, &event, &timer));
    OK(timer_settime(timer, 0, &(struct itimerspec){ SPEC(MS), SPEC(MS) }, NULL));
    EQUAL(mq_receive(in, text, sizeof text, NULL), 3);
    return 0;
}
