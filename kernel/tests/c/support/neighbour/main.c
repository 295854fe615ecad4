/* Takes what it can, and ends with all of it. */
#include "../devices.h"

static void tick(void)
{
    errno = EDOM;
}

int main(void)
{
    OK(gpio_output(PIN_26, 1));
    init_uart1();
    timer1_set_handler(tick);
    enable_int_timer1();
    spi1_select();
    i2c1_set_device(0x10);
    microwire_write(1, 0x1234);
    init_lcd();
    lcd_printf("one ");
    usleep(200000);
    return uart1_status() | timer1_status() | spi1_status() | microwire_status() | lcd_status();
}
