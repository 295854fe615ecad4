/* config.toml moves each device of the short calls. */
//@ config = """
//@ c.uart1 = { uart = "uart3", baud = 9600, format = "7E1" }
//@ c.spi1 = { cs = "PG8", mode = 3, rate = 100000 }
//@ c.i2c1 = { bus = "i2c1", rate = 400000, address = 0x68 }
//@ c.microwire = { kind = "93c66", width = 8, cs = 36, sk = 22, di = 26, do = 40 }
//@ c.lcd = { size = "20x4", rs = 11, e = 12, data = [13, 15, 16, 18] }
//@ c.timer1.period_us = 250
//@ part.far = { kind = "serial", uart = "uart3", baud = 9600, format = "7E1" }
//@ part.echo = { kind = "spi-echo", cs = 32, mode = 3 }
//@ part.gyro = { kind = "i2c-registers", bus = "i2c1", address = 0x68, values = { 0x75 = 0x68 } }
//@ part.big = { kind = "93c66", width = 8, cs = 36, sk = 22, di = 26, do = 40 }
//@ part.wide = { kind = "lcd-pins", size = "20x4", rs = 11, e = 12, data = [13, 15, 16, 18] }
//@ """
//@ workbench = ['^\[uart3\] !$', '^\[(lcd|wide)\] .*\| {20}\| {17}end\|$']
//@ reject = ['failed']
#include "support/devices.h"

static volatile int ticks;

static void tick(void)
{
    ticks++;
}

int main(void)
{
    uart1_send('!');
    uart1_send('\n');
    spi1_select();
    spi1_send(0x5a);
    EQUAL(spi1_recv(), 0x5a);
    spi1_deselect();
    EQUAL(i2c1_recv(0x75), 0x68);
    microwire_write(511, 0xa5);
    EQUAL(microwire_read(511), 0xa5);
    OK(lcd_move_to(17, 3));
    OK(lcd_printf("end"));

    timer1_set_handler(tick);
    init_timer1();
    enable_int_timer1();
    usleep(10100);
    EQUAL(ticks, 40);
}
