/* The fuller calls of <pepita.h>. None calls another, since an application may replace any. */
#include "devices.h"

#include <pepita.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum { USUAL_I2C_RATE = 100000, LONGEST_MESSAGE = 255 };

_Thread_local struct failure __pepita_failure;

REPLACEMENT const char *pepita_error(void)
{
    static _Thread_local char message[LONGEST_MESSAGE + 1];
    message[__pepita_describe(FAILURE, message, LONGEST_MESSAGE)] = '\0';
    return message;
}

REPLACEMENT void pepita_delay_us(uint32_t microseconds)
{
    __pepita_delay_us(microseconds);
}

REPLACEMENT int gpio_input(int pin, enum gpio_pull pull)
{
    return __pepita_gpio_input(FAILURE, pin, pull);
}

REPLACEMENT int gpio_output(int pin, int level)
{
    return __pepita_gpio_output(FAILURE, pin, level);
}

REPLACEMENT int gpio_open_drain(int pin, enum gpio_pull pull)
{
    return __pepita_gpio_open_drain(FAILURE, pin, pull);
}

REPLACEMENT int gpio_release(int pin)
{
    return __pepita_gpio_release(FAILURE, pin);
}

REPLACEMENT int gpio_read(int pin)
{
    return __pepita_gpio_read(FAILURE, pin);
}

REPLACEMENT int gpio_write(int pin, int level)
{
    return __pepita_gpio_write(FAILURE, pin, level);
}

REPLACEMENT int gpio_toggle(int pin)
{
    return __pepita_gpio_toggle(FAILURE, pin);
}

REPLACEMENT int gpio_set_safe_level(int pin, int level)
{
    return __pepita_gpio_set_safe_level(FAILURE, pin, level);
}

REPLACEMENT int gpio_wait_for_edge(int pin, enum gpio_edge edge, int timeout_ms)
{
    return __pepita_gpio_wait_for_edge(FAILURE, pin, edge, timeout_ms);
}

/* Each bus's rate, or 0 for the usual one. */
static uint32_t i2c_rates[2];

REPLACEMENT int i2c_set_rate(int bus, uint32_t hertz)
{
    int result = __pepita_i2c_open(FAILURE, &(struct i2c_wiring){bus, hertz, 0});
    if (result == 0 && (size_t)bus < COUNT(i2c_rates))
        i2c_rates[bus] = hertz;
    return result;
}

REPLACEMENT int i2c_write_read(int bus, int address, const void *sent, size_t sent_length,
                               void *received, size_t received_length)
{
    uint32_t hertz = (size_t)bus < COUNT(i2c_rates) ? i2c_rates[bus] : 0;
    struct i2c_wiring wiring = {bus, hertz ? hertz : USUAL_I2C_RATE, address};
    return __pepita_i2c_write_read(FAILURE, &wiring, sent, sent_length, received, received_length);
}

REPLACEMENT int spi_open(int bus, int select_pin, int mode, uint32_t hertz)
{
    _Atomic int device = -1;
    return __pepita_spi_open(FAILURE, &(struct spi_wiring){bus, select_pin, mode, hertz}, &device);
}

REPLACEMENT int spi_transfer(int device, const void *sent, void *received, size_t length)
{
    return __pepita_spi_transfer(FAILURE, device, sent, received, length);
}

REPLACEMENT int spi_select(int device)
{
    return __pepita_spi_select(FAILURE, device, true);
}

REPLACEMENT int spi_deselect(int device)
{
    return __pepita_spi_select(FAILURE, device, false);
}

REPLACEMENT int mouse_read(struct mouse_event *event, int timeout_ms)
{
    return __pepita_mouse_read(FAILURE, event, timeout_ms);
}

REPLACEMENT int spi_close(int device)
{
    return __pepita_spi_close(FAILURE, device);
}

REPLACEMENT int hdmi_take(struct hdmi_screen *screen)
{
    return __pepita_hdmi_take(FAILURE, screen);
}

REPLACEMENT int hdmi_release(void)
{
    return __pepita_hdmi_release(FAILURE);
}

REPLACEMENT int uart_open(int port, uint32_t baud, const char *format)
{
    return __pepita_uart_open(FAILURE, &(struct uart_wiring){port, baud, format}, false);
}

REPLACEMENT int uart_usb(int number)
{
    return __pepita_uart_usb(number);
}

REPLACEMENT int uart_write(int port, const void *bytes, size_t length)
{
    return __pepita_uart_write(FAILURE, port, bytes, length);
}

REPLACEMENT int uart_read(int port, void *buffer, size_t size, int timeout_ms)
{
    return __pepita_uart_read(FAILURE, port, buffer, size, timeout_ms);
}

REPLACEMENT int uart_flush(int port)
{
    return __pepita_uart_flush(FAILURE, port);
}

REPLACEMENT int uart_losses(int port)
{
    return __pepita_uart_losses(FAILURE, port);
}

REPLACEMENT int uart_close(int port)
{
    return __pepita_uart_close(FAILURE, port);
}

REPLACEMENT int infrared_open(void)
{
    return __pepita_infrared_open(FAILURE);
}

REPLACEMENT int infrared_read(struct infrared_key *key, int timeout_ms)
{
    return __pepita_infrared_read(FAILURE, key, timeout_ms);
}

REPLACEMENT int infrared_close(void)
{
    return __pepita_infrared_close(FAILURE);
}

REPLACEMENT int interrupt_attach(int number, int priority, void (*handler)(void *), void *argument)
{
    return __pepita_interrupt_attach(FAILURE, number, priority, handler, argument, false);
}

REPLACEMENT int interrupt_detach(int number)
{
    return __pepita_interrupt_detach(FAILURE, number);
}

REPLACEMENT int interrupt_disable(int number)
{
    return __pepita_interrupt_enable(FAILURE, number, false);
}

REPLACEMENT int interrupt_enable(int number)
{
    return __pepita_interrupt_enable(FAILURE, number, true);
}

REPLACEMENT int interrupt_raise(int number)
{
    return __pepita_interrupt_raise(FAILURE, number);
}
