/* Waits until the other application has ended, and takes every slot. */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

static void *wait_long(void *argument)
{
    pause();
    return argument;
}

int main(void)
{
    pthread_t threads[127];
    for (int made = 0; made < 127; usleep(1000)) {
        /* By then the other has made its threads. */
        if (made == 100)
            sleep(1);
        made += pthread_create(&threads[made], NULL, wait_long, NULL) == 0;
    }
    puts("all slots are free");
    return 0;
}
