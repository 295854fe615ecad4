/* Pepita's own calls for C applications. docs/reference/c-devices.md describes them. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/cdefs.h>

_BEGIN_STD_C

/* The console. */

/* As printf. An interrupt handler may call it too. */
int printk(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Prints the processor's mode, state, masks and byte order, as the banner does. */
void print_cpu_status(void);
/* The calling thread's slot: the small number that traces and crash reports show. */
int pepita_thread_id(void);

/* The date: docs/guides/network.md. */

/* 1 if time() and CLOCK_REALTIME give a real date; 0 while they only count from 2026-01-01. */
int pepita_date_is_set(void);

/* Resets: docs/guides/debugging.md. */

enum pepita_reset {
    PEPITA_RESET_POWER,
    PEPITA_RESET_WATCHDOG,
    PEPITA_RESET_REQUEST,
    PEPITA_RESET_CRASH,
    PEPITA_RESET_ROLL_BACK,
    /* This board cannot tell. */
    PEPITA_RESET_UNKNOWN
};

/* Why the board started: one of the above. */
int pepita_reset_cause(void);
/* Flushes this application's streams, stops all applications, finishes files, sockets and serial
 * ports, and restarts the board. */
void pepita_reboot(void) __attribute__((noreturn));

/* The shell: docs/guides/shell.md. In an image without it, both calls return at once. */

/* Adds a command. Each run is a new thread of this application, and argv[0] is the name.
 * Returns 0, or -EINVAL if `run` is null or the name is not one word. */
int shell_add(const char *name, const char *help, void (*run)(int argc, char **argv));
/* Waits until the shell has ended. Commands work only while their application lasts. */
void shell_wait(void);

/* THE SHORT CALLS
 *
 * [c.uart1] and its like in config.toml say where each device is. A call before init_* does the
 * init itself. *_status returns the calling thread's first failure in that family since it last
 * asked, as a negative errno, or 0. Each kind of failure is also printed, once.
 */

/* UART1 on header pins 38 and 40, at 115200 8N1. */
void init_uart1(void);
void uart1_send(uint8_t byte);
/* Waits for a byte. */
uint8_t uart1_recv(void);
int uart1_status(void);

/* SPI0 on header pins 19, 21, 23 and 24, in mode 0 at 1 MHz. */
void init_spi1(void);
void spi1_send(uint8_t byte);
/* Sends 0xff, and returns what came back. */
uint8_t spi1_recv(void);
/* Chip select stays low from the one to the other. Without them it rises after each byte. */
void spi1_select(void);
void spi1_deselect(void);
int spi1_status(void);

/* I2C0 on header pins 3 and 5, at 100 kHz. */
void init_i2c1(void);
/* Chooses the current device, at first 0x27, for this thread and those that choose none. */
void i2c1_set_device(uint8_t address);
void i2c1_send(uint8_t byte);
/* Reads a register of the current device. */
uint8_t i2c1_recv(uint8_t register_number);
int i2c1_status(void);

/* A 93C46 of 64 words: CS, SK, DI and DO on header pins 29, 31, 33 and 35. */
void init_microwire(void);
uint16_t microwire_read(uint16_t address);
/* Enables writing, writes, waits until it is done, and disables writing. */
void microwire_write(uint16_t address, uint16_t word);
int microwire_status(void);

/* A 16x2 HD44780 behind a PCF8574 at 0x27, on the bus of i2c1. */
void init_lcd(void);
/* From the data sheet: 0x01 clears, 0x80 goes to the first row and 0xc0 to the second. */
void lcd_send_cmd(uint8_t command);
void lcd_send_char(uint8_t code);
int lcd_status(void);

/* Timer 1, with a period of 1 ms and its interrupt disabled. */
void init_timer1(void);
void timer1_set_period_us(uint32_t microseconds);
/* It runs on each expiry while the interrupt is enabled. NULL removes it. */
void timer1_set_handler(void (*handler)(void));
void enable_int_timer1(void);
void disable_int_timer1(void);
/* Forgets an expiry. That is already done when a handler starts. */
void clean_pending_timer1(void);
int timer1_status(void);

/* THE FULLER CALLS
 *
 * Each returns 0 or the number that it names, or else a negative errno. A timeout of 0 does not
 * wait and gives -EAGAIN; one that runs out gives -ETIMEDOUT.
 */

enum { PEPITA_FOREVER = -1 };

/* The message of the calling thread's last failure in any device call. */
const char *pepita_error(void);
/* Waits at least this long, and at most a microsecond more unless something more urgent runs. */
void pepita_delay_us(uint32_t microseconds);

/* PIN_7, PIN_GREEN_LED and the other pins of the board. A header pin is its position. */
#include <bits/pins.h>
enum { PIN_NONE = 0 };
enum gpio_pull { GPIO_PULL_NONE, GPIO_PULL_UP, GPIO_PULL_DOWN };
enum gpio_edge { GPIO_EDGE_RISING, GPIO_EDGE_FALLING, GPIO_EDGE_BOTH };

/* These take a pin, until it is released or the application ends. */
int gpio_input(int pin, enum gpio_pull pull);
int gpio_output(int pin, int level);
int gpio_open_drain(int pin, enum gpio_pull pull);
int gpio_release(int pin);
/* Returns 0 or 1. */
int gpio_read(int pin);
int gpio_write(int pin, int level);
int gpio_toggle(int pin);
/* The level that an output takes when it is released, on a crash and at the end. */
int gpio_set_safe_level(int pin, int level);
/* Edges are counted from the first call, so none is lost between two. */
int gpio_wait_for_edge(int pin, enum gpio_edge edge, int timeout_ms);

/* Sends, and after a repeated start receives. Either length may be 0; with both, it only checks
 * that the device answers. The bus is 0 (header pins 3 and 5) or 1 (27 and 28). */
int i2c_write_read(int bus, int address, const void *sent, size_t sent_length, void *received,
                   size_t received_length);
/* For this application's i2c_write_read. At first it is 100000. */
int i2c_set_rate(int bus, uint32_t hertz);

/* Returns a number for the device. The bus is 0, the mode 0 to 3, and the pin any or PIN_NONE. */
int spi_open(int bus, int select_pin, int mode, uint32_t hertz);
/* Without `sent` it sends 0xff; without `received` it drops the answer. The two may be the same. */
int spi_transfer(int device, const void *sent, void *received, size_t length);
/* Chip select stays low from the one to the other, and other threads wait. */
int spi_select(int device);
int spi_deselect(int device);
int spi_close(int device);

/* The port of a USB serial adapter, from 0 as in /dev/ttyUSB0. It needs [usb] in config.toml. */
int uart_usb(int number);
/* The port is 1 to 3, or that. The format is as "7E2", or NULL for "8N1". */
int uart_open(int port, uint32_t baud, const char *format);
/* Queues all of it, and waits only while the buffer of 1024 bytes is full. */
int uart_write(int port, const void *bytes, size_t length);
/* Waits for a byte, takes as many as have arrived and fit, and returns how many. */
int uart_read(int port, void *buffer, size_t size, int timeout_ms);
/* Waits until the last bit has left. */
int uart_flush(int port);
/* Returns how often input was dropped, for being damaged or not read in time. */
int uart_losses(int port);
int uart_close(int port);

enum {
    INFRARED_NEC,
    INFRARED_NEC_EXTENDED,
    INFRARED_SAMSUNG,
    INFRARED_SAMSUNG_DISC,
    INFRARED_APPLE,
    INFRARED_RC5,
    INFRARED_RC6
};
/* A key of a remote. While it is held it comes again, with `is_repeat` set. */
struct infrared_key {
    int protocol, address, command, is_repeat;
};

/* Takes the infrared receiver, which listens until it is closed or the application ends. */
int infrared_open(void);
int infrared_read(struct infrared_key *key, int timeout_ms);
int infrared_close(void);

/* USB mice, with [usb] in config.toml: docs/guides/usb.md. */

enum { MOUSE_LEFT = 1, MOUSE_RIGHT = 2, MOUSE_MIDDLE = 4, MOUSE_BACK = 8, MOUSE_FORWARD = 16 };

/* Either motion, or a change of the buttons. */
struct mouse_event {
    /* To the right, down, and the wheel's steps up. */
    int dx, dy, wheel;
    /* The buttons that are down, have just gone down, and have just come up. */
    unsigned buttons, pressed, released;
};

/* Waits for the next event of any mouse since boot. */
int mouse_read(struct mouse_event *event, int timeout_ms);

/* More for the display of init_lcd. Their failures also count for lcd_status. */

/* Shows up to 255 bytes of UTF-8. Text wraps, and \n blanks the rest of its row. */
int lcd_printf(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Both count from 0. */
int lcd_move_to(int column, int row);
/* Draws the character with a code from 0 to 7: rows from the top, of five bits each. */
int lcd_define_char(int code, const uint8_t rows[8]);
int lcd_set_backlight(int on);

/* The monitor, with [hdmi] in config.toml: docs/guides/hdmi.md. */

struct hdmi_screen {
    /* A pixel is 0x00RRGGBB, at pixels[y * stride + x]. It shows at once, and is slow to read. */
    uint32_t *pixels;
    int width, height, stride;
};

/* Takes the picture from the console, until it is released or the application ends, and makes it black. */
int hdmi_take(struct hdmi_screen *screen);
int hdmi_release(void);

/* Numbers are the interrupt controller's. 0 to 14 belong to no device. */
enum { INTERRUPT_TIMER1 = 51 };

/* Until it is detached or the application ends. The priority is 0 to 14; larger is more urgent. */
int interrupt_attach(int number, int priority, void (*handler)(void *), void *argument);
int interrupt_detach(int number);
/* Holds an interrupt back, and lets it through again. 0 to 14 cannot be held back. */
int interrupt_disable(int number);
int interrupt_enable(int number);
/* Makes an interrupt pending, as a device would. */
int interrupt_raise(int number);

_END_STD_C
