/* Interrupt handlers in C, and timer 1. */
//@ expect = ['^in a handler: 1\.5$', '^uart1_send failed: .*handler cannot']
#include "support/devices.h"

#include <semaphore.h>

static _Thread_local int own = 7;
static volatile int ticks, seen, refusal;
static char order[8];

static void inner(void *letter)
{
    strcat(order, letter);
    errno = EDOM;
}

static void outer(void *number)
{
    seen = own++;
    errno = ERANGE;
    OK(interrupt_raise(2));
    pepita_delay_us(5);
    EQUAL(errno, ERANGE);
    strcat(order, "o");
    printk("in a handler: %.1f\n", *(double *)number / 2);
    uart1_send(0);
    refusal = uart1_status();
    OK(gpio_toggle(PIN_RED_LED));
}

static void tick(void)
{
    ticks++;
}

static void tick_by_number(void *step)
{
    ticks += *(int *)step;
}

static int ticks_in(int microseconds)
{
    ticks = 0;
    usleep(microseconds);
    return ticks;
}

static void timer(void)
{
    /* With no handler, nothing happens. */
    init_timer1();
    enable_int_timer1();
    EQUAL(ticks_in(2500), 0);
    disable_int_timer1();

    timer1_set_handler(tick);
    EQUAL(ticks_in(1500), 0);
    /* An interrupt without an expiry is no tick. */
    timer1_set_period_us(1000000);
    OK(interrupt_raise(INTERRUPT_TIMER1));
    usleep(100);
    EQUAL(ticks, 0);
    timer1_set_period_us(1000);
    init_timer1();
    clean_pending_timer1();
    enable_int_timer1();
    EQUAL(ticks_in(10500), 10);
    timer1_set_period_us(100);
    EQUAL(ticks_in(1050), 10);
    REFUSED(interrupt_attach(INTERRUPT_TIMER1, 1, inner, ""), EBUSY, "already has a handler");

    timer1_set_handler(NULL);
    OK(interrupt_attach(INTERRUPT_TIMER1, 3, tick_by_number, &(int){2}));
    init_timer1();
    EQUAL(ticks_in(1050), 20);
    OK(interrupt_disable(INTERRUPT_TIMER1));
    EQUAL(ticks_in(1000), 0);
    OK(interrupt_enable(INTERRUPT_TIMER1));
    assert(ticks_in(1000) >= 20);
    disable_int_timer1();
    EQUAL(ticks_in(1000), 0);
    OK(timer1_status());
}

static void post(void *semaphore)
{
    OK(sem_post(semaphore));
}

static void waking(void)
{
    sem_t semaphore;
    OK(sem_init(&semaphore, 0, 0));
    OK(interrupt_attach(INTERRUPT_TIMER1, 3, post, &semaphore));
    timer1_set_period_us(1000);
    init_timer1();
    enable_int_timer1();
    /* Once with a waiter, and twice without. */
    OK(sem_wait(&semaphore));
    usleep(2500);
    OK(interrupt_detach(INTERRUPT_TIMER1));
    OK(sem_trywait(&semaphore) | sem_trywait(&semaphore));
    FAILS(sem_trywait(&semaphore), EAGAIN);
}

int main(void)
{
    OK(gpio_output(PIN_RED_LED, 0));
    OK(interrupt_attach(1, 4, outer, &(double){3}));
    OK(interrupt_attach(2, 14, inner, "i"));
    own = 100;
    errno = ENOENT;
    OK(interrupt_raise(1));
    usleep(1000);
    EQUAL(errno, ENOENT);
    EQUAL(own, 100);
    EQUAL(seen, 7);
    OK(strcmp(order, "io"));
    EQUAL(refusal, -EPERM);
    OK(uart1_status());
    EQUAL(gpio_read(PIN_RED_LED), 1);

    OK(interrupt_detach(1));
    REFUSED(interrupt_detach(1), EPERM, "no handler");
    REFUSED(interrupt_detach(32), EPERM, "no handler");
    REFUSED(interrupt_attach(32, 0, inner, ""), EBUSY, "already has a handler");
    REFUSED(interrupt_attach(160, 0, inner, ""), EINVAL, "no such interrupt");
    REFUSED(interrupt_attach(1, 15, inner, ""), EINVAL, "no such priority");
    REFUSED(interrupt_attach(1, 0, NULL, ""), EINVAL, "null");
    timer();
    OK(interrupt_detach(INTERRUPT_TIMER1));
    waking();
}
