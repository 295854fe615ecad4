/* Threads of one application on the same devices, with no init and no lock. */
//@ script = ['0 sensor set 21']
//@ workbench = ['^\[uart1\] xx$']
#include "support/devices.h"

#include <pthread.h>

static void *work(void *missing)
{
    uart1_send('x');
    i2c1_set_device(missing ? 0x10 : 0x48);
    for (int round = 0; round < 3; round++) {
        spi1_select();
        spi1_send(0x9f);
        usleep(300);
        EQUAL(spi1_recv(), 0xef);
        spi1_deselect();
        EQUAL(i2c1_recv(0), missing ? 0xff : 21);
    }
    EQUAL(i2c1_status(), missing ? -ENXIO : 0);
    SAYS(missing ? "address 0x10" : "no call has failed");
    OK(spi1_status() | uart1_status());
    return NULL;
}

int main(void)
{
    pthread_t other;
    OK(pthread_create(&other, NULL, work, "missing"));
    work(NULL);
    OK(pthread_join(other, NULL));
    uart1_send('\n');
}
