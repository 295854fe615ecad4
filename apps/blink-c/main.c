/* Blinks the green LED once a second, as `blink` does. */
#include <pepita.h>
#include <unistd.h>

int main(void)
{
    if (gpio_output(PIN_GREEN_LED, 1) < 0) {
        printk("%s\n", pepita_error());
        return 1;
    }
    for (;;) {
        usleep(500000);
        gpio_toggle(PIN_GREEN_LED);
    }
}
