/* An application's handlers are gone before its slots are free, however long its files take
   to close. Its buses and named semaphores are closed too. */
//@ apps = ["support/leaver.c"]
//@ card = "new"
//@ on_card = [["log.txt", '^last words$']]
#include "support/devices.h"

#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>

static void *take(void *semaphore)
{
    sem_wait(semaphore);
    return NULL;
}

int main(void)
{
    OK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){5}));
    sem_t *ready = sem_open("ready", O_CREAT, 0, 0), *go = sem_open("go", O_CREAT, 0, 0);
    OK(sem_wait(ready));
    REFUSED(gpio_input(PIN_3, GPIO_PULL_UP), EBUSY, "SDA");
    EQUAL(gpio_input(PIN_29, GPIO_PULL_DOWN), -EBUSY);

    pthread_t thread;
    while (pthread_create(&thread, NULL, take, ready) == 0) {}
    OK(sem_post(go));
    while (pthread_create(&thread, NULL, take, ready) != 0)
        usleep(20);
    OK(interrupt_attach(1, 0, free, NULL));
    OK(interrupt_attach(2, 0, free, NULL));

    OK(gpio_input(PIN_3, GPIO_PULL_UP));
    OK(gpio_input(PIN_29, GPIO_PULL_DOWN));
    /* Only the last to have it open is refused while threads wait. */
    FAILS(sem_close(ready), EBUSY);
    OK(sem_close(go));
    FAILS(sem_close(go), EINVAL);
}
