/* A USB serial adapter, by <pepita.h> and as a terminal. */
//@ config = '''
//@ [usb]
//@ [hdmi]
//@ [part]
//@ echo = { kind = "usb-serial", loopback = true }
//@ '''
//@ script = ['1s echo unplug', '1100ms echo plug', '1600ms echo unplug']
#include "support/adapter.h"
#include "support/devices.h"

int main(void)
{
    char text[8];
    int port = uart_usb(0);
    REFUSED(uart_open(port, 110, NULL), EINVAL, "ttyUSB0: the adapter's chip cannot make");
    REFUSED(uart_open(uart_usb(1), 9600, NULL), ENXIO, "ttyUSB1: no adapter");
    REFUSED(uart_open(uart_usb(8), 9600, NULL), EINVAL, "use 0 to 7");
    EQUAL(uart_open(uart_usb(-4095), 9600, NULL), -EINVAL);
    OK(uart_open(port, 115200, "7E1"));
    FAILS(open("/dev/ttyUSB0", O_RDWR), EBUSY);
    OK(uart_write(port, "hello", 5) || uart_flush(port));
    EQUAL(uart_read(port, text, sizeof text, 100), 5);
    OK(memcmp(text, "hello", 5) || uart_losses(port) || uart_close(port));
    use_adapter();
}
