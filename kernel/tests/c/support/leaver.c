/* Ends with handlers that point into its stacks, and with all that it has opened. */
#include "devices.h"

#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>

static void count(void *counter)
{
    ++*(volatile int *)counter;
}

static void *lend(void *number)
{
    int counter = 0;
    OK(interrupt_attach((uintptr_t)number, 1, count, &counter));
    for (;;)
        pause();
}

int main(void)
{
    pthread_t thread;
    pthread_attr_t large;
    OK(pthread_attr_init(&large) | pthread_attr_setstacksize(&large, 64 << 10));
    OK(pthread_create(&thread, NULL, lend, (void *)1));
    OK(pthread_create(&thread, &large, lend, (void *)2));
    usleep(10000);
    init_i2c1();
    init_microwire();
    OK(i2c1_status() | microwire_status());
    int log = open("log.txt", O_CREAT | O_WRONLY, 0666);
    EQUAL(write(log, "last ", 5), 5);
    EQUAL(write(log, "words\n", 6), 6);
    OK(sem_post(sem_open("ready", O_CREAT, 0, 0)));
    OK(sem_wait(sem_open("go", O_CREAT, 0, 0)));
}
