/* Threads that are signalled or cancelled in a device's call. */
//@ timeout = 20
//@ workbench = ['command 0x03 is lost']
#include "support/devices.h"
#include "support/threads.h"

enum { SERIAL, EDGE, SELECTED, WAYS };

static atomic_int handled;

static void count(int number)
{
    handled += number == SIGUSR1;
}

static void *victim(void *way)
{
    switch ((intptr_t)way) {
    case SERIAL: uart1_recv(); break;
    case EDGE: gpio_wait_for_edge(PIN_BUTTON, GPIO_EDGE_FALLING, PEPITA_FOREVER); break;
    case SELECTED:
        spi1_select();
        /* The flash chip now waits for an address. */
        spi1_send(0x03);
        for (;;)
            pause();
    }
    return NULL;
}

static void *identify_flash(void *argument)
{
    spi1_select();
    spi1_send(0x9f);
    EQUAL(spi1_recv(), 0xef);
    spi1_deselect();
    OK(spi1_status());
    return argument;
}

int main(void)
{
    signal(SIGUSR1, count);
    OK(gpio_input(PIN_BUTTON, GPIO_PULL_UP));
    for (int way = 0; way < WAYS; way++) {
        pthread_t thread = start_at(1, victim, (void *)way);
        usleep(5000);
        OK(pthread_kill(thread, SIGUSR1));
        EQUAL(handled, way + 1);
        OK(pthread_cancel(thread));
        EQUAL(join(thread), (intptr_t)PTHREAD_CANCELED);
    }
    /* In the slot of the thread that had selected it. */
    OK(join(start_at(1, identify_flash, NULL)));

    /* A signal neither ends a timed wait nor makes it longer. */
    signal(SIGALRM, count);
    long long start = micros();
    ualarm(3000, 0);
    EQUAL(gpio_wait_for_edge(PIN_BUTTON, GPIO_EDGE_FALLING, 5), -ETIMEDOUT);
    EQUAL((micros() - start) / 1000, 5);
}
