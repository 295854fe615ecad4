/* Shows the sensor's temperature on the display, with the short calls. */
#include <pepita.h>

enum { SENSOR = 0x48, TEMPERATURE_REGISTER = 0, SECOND_ROW = 0xc0 };

int main(void)
{
    init_i2c1();
    i2c1_set_device(SENSOR);
    int8_t degrees = i2c1_recv(TEMPERATURE_REGISTER);
    /* A read that failed gives all ones, which would pass for -1 C. */
    int failed = i2c1_status() < 0;

    init_lcd();
    for (const char *letter = "Hello from C"; *letter; letter++)
        lcd_send_char(*letter);
    lcd_send_cmd(SECOND_ROW);
    if (failed)
        lcd_printf("Sensor error");
    else
        lcd_printf("It is %d C", degrees);
    return failed || lcd_status() < 0;
}
