/* The short calls of <pepita.h>. None calls another, since an application may replace any. */
#include "devices.h"

#include <pepita.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>

enum family { UART, SPI, I2C, MICROWIRE, LCD, TIMER, FAMILIES };

/* Each family's first failure since this thread last asked. */
static _Thread_local short unasked[FAMILIES];

/* Keeps a failure for the status call, and prints it if it is the first of its kind. */
static int note(enum family family, const char *call, int result)
{
    static _Atomic uint64_t printed[FAMILIES];
    if (result >= 0)
        return result;
    if (!unasked[family])
        unasked[family] = result;
    uint64_t kind = 1ull << -result % 64;
    if (!(atomic_fetch_or(&printed[family], kind) & kind))
        __pepita_complain(FAILURE, call);
    return result;
}
#define NOTE(family, result) note(family, __func__, result)

static int ask(enum family family)
{
    int result = unasked[family];
    unasked[family] = 0;
    return result;
}

REPLACEMENT int uart1_status(void) { return ask(UART); }
REPLACEMENT int spi1_status(void) { return ask(SPI); }
REPLACEMENT int i2c1_status(void) { return ask(I2C); }
REPLACEMENT int microwire_status(void) { return ask(MICROWIRE); }
REPLACEMENT int lcd_status(void) { return ask(LCD); }
REPLACEMENT int timer1_status(void) { return ask(TIMER); }

static bool open_uart(const char *call)
{
    return note(UART, call, __pepita_uart_open(FAILURE, &__pepita_uart1, true)) == 0;
}

REPLACEMENT void init_uart1(void)
{
    open_uart(__func__);
}

REPLACEMENT void uart1_send(uint8_t byte)
{
    if (open_uart(__func__))
        NOTE(UART, __pepita_uart_write(FAILURE, __pepita_uart1.port, &byte, 1));
}

REPLACEMENT uint8_t uart1_recv(void)
{
    static _Atomic size_t losses;
    uint8_t byte = 0;
    if (open_uart(__func__)) {
        NOTE(UART, __pepita_uart_read(FAILURE, __pepita_uart1.port, &byte, 1, PEPITA_FOREVER));
        NOTE(UART, __pepita_uart_check(FAILURE, __pepita_uart1.port, &losses));
    }
    return byte;
}

static _Atomic int spi_device = -1;

static bool open_spi(const char *call)
{
    return spi_device >= 0
        || note(SPI, call, __pepita_spi_open(FAILURE, &__pepita_spi1, &spi_device)) >= 0;
}

REPLACEMENT void init_spi1(void)
{
    open_spi(__func__);
}

REPLACEMENT void spi1_send(uint8_t byte)
{
    if (open_spi(__func__))
        NOTE(SPI, __pepita_spi_transfer(FAILURE, spi_device, &byte, NULL, 1));
}

REPLACEMENT uint8_t spi1_recv(void)
{
    uint8_t byte = UINT8_MAX;
    if (open_spi(__func__))
        NOTE(SPI, __pepita_spi_transfer(FAILURE, spi_device, NULL, &byte, 1));
    return byte;
}

REPLACEMENT void spi1_select(void)
{
    if (open_spi(__func__))
        NOTE(SPI, __pepita_spi_select(FAILURE, spi_device, true));
}

REPLACEMENT void spi1_deselect(void)
{
    if (open_spi(__func__))
        NOTE(SPI, __pepita_spi_select(FAILURE, spi_device, false));
}

/* The current device plus one, so that 0 is no choice: the application's last, and the thread's. */
static _Atomic unsigned last_choice;
static _Thread_local unsigned own_choice;

static struct i2c_wiring current_device(void)
{
    struct i2c_wiring wiring = __pepita_i2c1;
    unsigned choice = own_choice ? own_choice : last_choice;
    if (choice)
        wiring.address = choice - 1;
    return wiring;
}

REPLACEMENT void init_i2c1(void)
{
    NOTE(I2C, __pepita_i2c_open(FAILURE, &__pepita_i2c1));
}

REPLACEMENT void i2c1_set_device(uint8_t address)
{
    last_choice = own_choice = address + 1;
}

REPLACEMENT void i2c1_send(uint8_t byte)
{
    struct i2c_wiring device = current_device();
    NOTE(I2C, __pepita_i2c_write_read(FAILURE, &device, &byte, 1, NULL, 0));
}

REPLACEMENT uint8_t i2c1_recv(uint8_t register_number)
{
    struct i2c_wiring device = current_device();
    uint8_t byte = UINT8_MAX;
    NOTE(I2C, __pepita_i2c_write_read(FAILURE, &device, &register_number, 1, &byte, 1));
    return byte;
}

REPLACEMENT void init_microwire(void)
{
    NOTE(MICROWIRE, __pepita_microwire_open(FAILURE, &__pepita_microwire));
}

REPLACEMENT uint16_t microwire_read(uint16_t address)
{
    int word = NOTE(MICROWIRE, __pepita_microwire_read(FAILURE, &__pepita_microwire, address));
    return word < 0 ? UINT16_MAX : word;
}

REPLACEMENT void microwire_write(uint16_t address, uint16_t word)
{
    NOTE(MICROWIRE, __pepita_microwire_write(FAILURE, &__pepita_microwire, address, word));
}

#define DISPLAY(...)                                                                              \
    NOTE(LCD, __pepita_lcd.driver(FAILURE, &__pepita_lcd, &(struct lcd_request){__VA_ARGS__}))

REPLACEMENT void init_lcd(void)
{
    /* An application's first call spares what another has written. */
    static _Atomic bool again;
    DISPLAY(.action = atomic_exchange(&again, true) ? RESET : START);
}

REPLACEMENT void lcd_send_cmd(uint8_t command)
{
    DISPLAY(COMMAND, .numbers = {command});
}

REPLACEMENT void lcd_send_char(uint8_t code)
{
    DISPLAY(DATA, .numbers = {code});
}

REPLACEMENT int lcd_printf(const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    size_t length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return DISPLAY(TEXT, .bytes = text, .length = length < sizeof text ? length : sizeof text - 1);
}

REPLACEMENT int lcd_move_to(int column, int row)
{
    return DISPLAY(MOVE, .numbers = {column, row});
}

REPLACEMENT int lcd_define_char(int code, const uint8_t rows[8])
{
    return DISPLAY(DEFINE, .numbers = {code}, .bytes = rows, .length = 8);
}

REPLACEMENT int lcd_set_backlight(int on)
{
    return DISPLAY(LIGHT, .numbers = {on});
}

static _Atomic uint32_t chosen_period;

static uint32_t period(void)
{
    return chosen_period ? chosen_period : __pepita_timer1.period_us;
}

REPLACEMENT void init_timer1(void)
{
    NOTE(TIMER, __pepita_timer_start(FAILURE, period()));
}

REPLACEMENT void timer1_set_period_us(uint32_t microseconds)
{
    if (NOTE(TIMER, __pepita_timer_start(FAILURE, microseconds)) == 0)
        chosen_period = microseconds;
}

static void call_plain(void *handler)
{
    ((void (*)(void))handler)();
}

REPLACEMENT void timer1_set_handler(void (*handler)(void))
{
    if (NOTE(TIMER, __pepita_timer_open(FAILURE, period())) == 0)
        NOTE(TIMER, __pepita_interrupt_attach(FAILURE, INTERRUPT_TIMER1, __pepita_timer1.priority,
                                              handler ? call_plain : NULL, handler, true));
}

REPLACEMENT void enable_int_timer1(void)
{
    NOTE(TIMER, __pepita_timer_set_interrupt(FAILURE, period(), true));
}

REPLACEMENT void disable_int_timer1(void)
{
    NOTE(TIMER, __pepita_timer_set_interrupt(FAILURE, period(), false));
}

REPLACEMENT void clean_pending_timer1(void)
{
    NOTE(TIMER, __pepita_timer_acknowledge(FAILURE, period()));
}
