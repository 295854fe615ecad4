/* Asking for pins and buses, as Linux's programs do. */
#pragma once
#include "expect.h"

#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/spi/spidev.h>
#include <stdint.h>
#include <sys/ioctl.h>

#define FLAG(name) GPIO_V2_LINE_FLAG_##name
#define EDGES (FLAG(INPUT) | FLAG(EDGE_RISING) | FLAG(EDGE_FALLING))

/* The lines of the first chip, by their places on the header. */
enum { PIN_3 = 12, PIN_12 = 110, PIN_16 = 68, PIN_22 = 2, PIN_24 = 67, PIN_26 = 21, PIN_32 = 200, PIN_37 = 20, PIN_38 = 198 };
enum { SENSOR = 0x48, EEPROM = 0x50 };

static inline int ask_chip(const char *path, unsigned long command, void *argument)
{
    int chip = open(path, O_RDWR), outcome = ioctl(chip, command, argument), error = errno;
    close(chip);
    return errno = error, outcome;
}

static inline int request(struct gpio_v2_line_request asked)
{
    strcpy(asked.consumer, "tester");
    return ask_chip("/dev/gpiochip0", GPIO_V2_GET_LINE_IOCTL, &asked) ?: asked.fd;
}

static inline int take(unsigned line, uint64_t flags)
{
    return request((struct gpio_v2_line_request){ .offsets = { line }, .num_lines = 1, .config.flags = flags });
}

static inline struct gpio_v2_line_info about(unsigned line)
{
    struct gpio_v2_line_info info = { .offset = line };
    EXPECT(ask_chip("/dev/gpiochip0", GPIO_V2_GET_LINEINFO_IOCTL, &info), 0);
    return info;
}

static inline int i2c_at(int address)
{
    int bus = open("/dev/i2c-0", O_RDWR);
    EXPECT(ioctl(bus, I2C_SLAVE, address), 0);
    return bus;
}
