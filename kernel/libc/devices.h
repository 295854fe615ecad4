/* What the device calls share with the kernel's `posix::devices` and with `cargo xtask`. */
#pragma once

#include "runtime.h"

#include <stdbool.h>
#include <stdint.h>

/* A thread's last error. */
struct failure {
    size_t opaque[16];
};
extern _Thread_local struct failure __pepita_failure;
#define FAILURE (&__pepita_failure)

struct uart_wiring {
    unsigned port, baud;
    const char *format;
};
struct spi_wiring {
    unsigned bus, select, mode, rate;
};
struct i2c_wiring {
    unsigned bus, rate, address;
};
struct microwire_wiring {
    unsigned model, width, pins[4];
};
struct timer_wiring {
    unsigned period_us, priority;
};

enum lcd_action { START, RESET, COMMAND, DATA, TEXT, MOVE, DEFINE, LIGHT };
struct lcd_request {
    uint8_t action;
    unsigned numbers[2];
    const void *bytes;
    size_t length;
};
struct lcd_wiring;
typedef int lcd_driver(struct failure *, const struct lcd_wiring *, const struct lcd_request *);
struct lcd_wiring {
    lcd_driver *driver;
    unsigned rows;
    struct i2c_wiring backpack;
    unsigned pins[6];
};

/* `cargo xtask` writes these for each application, from config.toml. */
extern const struct uart_wiring __pepita_uart1;
extern const struct spi_wiring __pepita_spi1;
extern const struct i2c_wiring __pepita_i2c1;
extern const struct microwire_wiring __pepita_microwire;
extern const struct lcd_wiring __pepita_lcd;
extern const struct timer_wiring __pepita_timer1;

size_t __pepita_describe(const struct failure *, char *buffer, size_t size);
void __pepita_complain(const struct failure *, const char *call);
void __pepita_delay_us(uint32_t);

int __pepita_gpio_input(struct failure *, int pin, unsigned pull);
int __pepita_gpio_output(struct failure *, int pin, int level);
int __pepita_gpio_open_drain(struct failure *, int pin, unsigned pull);
int __pepita_gpio_release(struct failure *, int pin);
int __pepita_gpio_read(struct failure *, int pin);
int __pepita_gpio_write(struct failure *, int pin, int level);
int __pepita_gpio_toggle(struct failure *, int pin);
int __pepita_gpio_set_safe_level(struct failure *, int pin, int level);
int __pepita_gpio_wait_for_edge(struct failure *, int pin, unsigned edge, int timeout_ms);

int __pepita_i2c_open(struct failure *, const struct i2c_wiring *);
int __pepita_i2c_write_read(struct failure *, const struct i2c_wiring *, const void *, size_t,
                            void *, size_t);

int __pepita_spi_open(struct failure *, const struct spi_wiring *, _Atomic int *device);
int __pepita_spi_close(struct failure *, int device);
int __pepita_spi_select(struct failure *, int device, bool selected);
int __pepita_spi_transfer(struct failure *, int device, const void *, void *, size_t);

int __pepita_uart_usb(int number);
int __pepita_uart_open(struct failure *, const struct uart_wiring *, bool reuse);
int __pepita_uart_close(struct failure *, int port);
int __pepita_uart_write(struct failure *, int port, const void *, size_t);
int __pepita_uart_flush(struct failure *, int port);
int __pepita_uart_read(struct failure *, int port, void *, size_t, int timeout_ms);
int __pepita_uart_losses(struct failure *, int port);
int __pepita_uart_check(struct failure *, int port, _Atomic size_t *seen);

struct infrared_key;
int __pepita_infrared_open(struct failure *);
int __pepita_infrared_read(struct failure *, struct infrared_key *, int timeout_ms);
int __pepita_infrared_close(struct failure *);

int __pepita_mouse_read(struct failure *, void *event, int timeout_ms);

int __pepita_microwire_open(struct failure *, const struct microwire_wiring *);
int __pepita_microwire_read(struct failure *, const struct microwire_wiring *, uint16_t);
int __pepita_microwire_write(struct failure *, const struct microwire_wiring *, uint16_t, uint16_t);

lcd_driver __pepita_lcd_on_i2c, __pepita_lcd_on_pins;

int __pepita_hdmi_take(struct failure *, void *screen);
int __pepita_hdmi_release(struct failure *);

int __pepita_timer_open(struct failure *, uint32_t period_us);
int __pepita_timer_start(struct failure *, uint32_t period_us);
int __pepita_timer_set_interrupt(struct failure *, uint32_t period_us, bool enabled);
int __pepita_timer_acknowledge(struct failure *, uint32_t period_us);

int __pepita_interrupt_attach(struct failure *, int number, int priority, void (*)(void *), void *,
                              bool replace);
int __pepita_interrupt_detach(struct failure *, int number);
int __pepita_interrupt_enable(struct failure *, int number, bool enabled);
int __pepita_interrupt_raise(struct failure *, int number);
