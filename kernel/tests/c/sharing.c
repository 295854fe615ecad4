/* Two C applications and one in Rust share the buses, and name each other as owners. */
//@ apps = ["support/neighbour", "../../../apps/blink"]
//@ endless = true
//@ expect = ['^all free again$']
//@ workbench = ['^\[lcd\] \|one two +\|']
#include "support/devices.h"

int main(void)
{
    usleep(150000);
    REFUSED(gpio_output(PIN_GREEN_LED, 0), EBUSY, "blink has it as an output, so application shar");
    REFUSED(gpio_input(PIN_26, GPIO_PULL_UP), EBUSY, "application neighbour has it");
    EQUAL(gpio_write(PIN_26, 0), -EPERM);
    EQUAL(interrupt_detach(INTERRUPT_TIMER1), -EPERM);
    init_uart1();
    REFUSED(uart1_status(), EBUSY, "application neighbour has it as TX");
    disable_int_timer1();
    REFUSED(timer1_status(), EBUSY, "application neighbour has it");
    init_spi1();
    EQUAL(spi1_status(), -EBUSY);
    EQUAL(microwire_read(1), 0x1234);
    i2c1_send(0x08);
    OK(i2c1_status());
    init_lcd();
    lcd_printf("two");

    usleep(300000);
    OK(gpio_input(PIN_26, GPIO_PULL_UP));
    OK(interrupt_attach(INTERRUPT_TIMER1, 0, free, NULL));
    init_uart1();
    init_timer1();
    spi1_select();
    spi1_send(0x9f);
    EQUAL(spi1_recv(), 0xef);
    EQUAL(microwire_read(1), 0x1234);
    OK(uart1_status() | timer1_status() | spi1_status());
    puts("all free again");
}
