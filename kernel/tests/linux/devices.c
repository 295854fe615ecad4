/* Pins, I2C, SPI and a serial port, by Linux's interfaces. */
//@ config = '''
//@ part.first = { kind = "jumper", pins = [12, 26] }
//@ part.second = { kind = "jumper", pins = [16, 32] }
//@ part.loop = { kind = "jumper", pins = [38, 40] }
//@ part.chip = { kind = "i2c-registers", address = 0x68 }
//@ '''
//@ expect = ['^done$']
//@ workbench = ['^\[led\] green on$', '^\[led\] green off$']
//@ only = true
#include "support/wires.h"

#include <limits.h>
#include <poll.h>
#include <asm/termbits.h>

static int set(int lines, uint64_t bits, uint64_t mask)
{
    return ioctl(lines, GPIO_V2_LINE_SET_VALUES_IOCTL, &(struct gpio_v2_line_values){ bits, mask });
}

static int get(int lines)
{
    struct gpio_v2_line_values values = { .mask = ~0ULL };
    return ioctl(lines, GPIO_V2_LINE_GET_VALUES_IOCTL, &values) ?: (int)values.bits;
}

static int configure(int lines, uint64_t flags, unsigned debounce_us)
{
    struct gpio_v2_line_config config = { .flags = flags, .num_attrs = 1 };
    config.attrs[0].attr = (struct gpio_v2_line_attribute){ .id = GPIO_V2_LINE_ATTR_ID_DEBOUNCE, .debounce_period_us = debounce_us };
    config.attrs[0].mask = ~0ULL;
    return ioctl(lines, GPIO_V2_LINE_SET_CONFIG_IOCTL, &config);
}

static int has_event(int lines, int milliseconds) { return poll(&(struct pollfd){ lines, POLLIN, 0 }, 1, milliseconds); }

static struct gpio_v2_line_event next_event(int lines)
{
    struct gpio_v2_line_event event = { 0 };
    EXPECT(has_event(lines, 20) ? read(lines, &event, sizeof event) : 0, sizeof event);
    return event;
}

static void chips(void)
{
    struct gpiochip_info chip;
    char path[PATH_MAX] = "";
    EXPECT(ask_chip("/dev/gpiochip0", GPIO_GET_CHIPINFO_IOCTL, &chip), 0);
    EXPECT(chip.lines == 224 && !strcmp(chip.name, "gpiochip0") && !strcmp(chip.label, "1c20800.pinctrl"), 1);
    EXPECT(realpath("/sys/dev/char/254:1/subsystem", path) && !strcmp(path, "/sys/bus/gpio"), 1);
    EXPECT(strcmp(about(PIN_12).name, "PD14") || strcmp(about(PIN_22).name, "PA2"), 0);

    struct gpio_v2_line_request led = { .offsets = { 10 }, .num_lines = 1, .config.flags = FLAG(OUTPUT) | FLAG(ACTIVE_LOW) };
    EXPECT(ask_chip("/dev/gpiochip1", GPIO_V2_GET_LINE_IOCTL, &led), 0);
    EXPECT(fcntl(led.fd, F_GETFD), FD_CLOEXEC);
    usleep(1000);
    EXPECT(set(led.fd, 1, 1), 0);
}

static void refusals(void)
{
    enum { CONSOLE_TX = 4, CONSOLE_RX = 5, CARD_CLOCK = 162 };
    FAILS(take(CONSOLE_TX, FLAG(OUTPUT)), EBUSY);
    FAILS(take(CONSOLE_RX, FLAG(INPUT)), EBUSY);
    FAILS(take(CARD_CLOCK, FLAG(OUTPUT)), EBUSY);
    FAILS(take(224, FLAG(INPUT)), EINVAL);
    FAILS(take(UINT_MAX, FLAG(INPUT)), EINVAL);
    FAILS(take(PIN_12, EDGES), ENXIO);
    const uint64_t wrong[] = { FLAG(INPUT) | FLAG(OUTPUT), FLAG(OUTPUT) | FLAG(EDGE_RISING), FLAG(INPUT) | FLAG(OPEN_DRAIN),
        FLAG(BIAS_PULL_UP), FLAG(INPUT) | FLAG(BIAS_PULL_UP) | FLAG(BIAS_DISABLED), FLAG(USED), 1ULL << 40 };
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) FAILS(take(PIN_22, wrong[i]), EINVAL);
    FAILS(request((struct gpio_v2_line_request){ .num_lines = 0 }), EINVAL);
    FAILS(request((struct gpio_v2_line_request){ .num_lines = 65 }), EINVAL);
    FAILS(request((struct gpio_v2_line_request){ .num_lines = 1, .config.num_attrs = 11 }), EINVAL);
    FAILS(request((struct gpio_v2_line_request){ .offsets = { PIN_22, PIN_22 }, .num_lines = 2 }), EBUSY);
    FAILS(ask_chip("/dev/gpiochip0", GPIO_V2_GET_LINE_IOCTL, NULL), EFAULT);
    EXPECT(about(PIN_22).flags | about(PIN_12).flags, FLAG(INPUT));
}

static void owners(void)
{
    int line = take(PIN_3, FLAG(OUTPUT)), copy = dup(line);
    close(line);
    EXPECT(about(PIN_3).flags, FLAG(USED) | FLAG(OUTPUT));
    EXPECT(strcmp(about(PIN_3).consumer, "tester"), 0);
    FAILS(take(PIN_3, FLAG(INPUT)), EBUSY);
    FAILS(open("/dev/i2c-0", O_RDWR), EBUSY);
    close(copy);
    EXPECT(reap(CHILD(i2c_at(0), EXPECT(strcmp(about(PIN_3).consumer, "SDA of I2C0"), 0), failures || raise(SIGKILL))), -SIGKILL);
    EXPECT(about(PIN_3).flags, FLAG(INPUT));
}

static void levels(void)
{
    int out = take(PIN_12, FLAG(OUTPUT)), in = take(PIN_26, FLAG(INPUT) | FLAG(BIAS_PULL_UP));
    EXPECT(get(in), 0);
    EXPECT(set(out, 1, 1) || get(in) != 1 || get(out) != 1, 0);
    FAILS(set(in, 1, 1), EPERM);
    FAILS(set(out, 1, 2), EINVAL);
    EXPECT(configure(in, FLAG(INPUT) | FLAG(ACTIVE_LOW), 0) || get(in), 0);
    EXPECT(configure(out, FLAG(OUTPUT) | FLAG(OPEN_DRAIN), 0) || set(out, 1, 1), 0);
    EXPECT(configure(in, FLAG(INPUT) | FLAG(BIAS_PULL_DOWN), 0) || get(in), 0);
    EXPECT(configure(in, FLAG(INPUT) | FLAG(BIAS_PULL_UP), 0) || !get(in), 0);
    EXPECT(set(out, 0, 1) || get(in), 0);
}

static void edges(void)
{
    int out = request((struct gpio_v2_line_request){ .offsets = { PIN_12, PIN_16 }, .num_lines = 2, .config.flags = FLAG(OUTPUT) });
    int in = request((struct gpio_v2_line_request){ .offsets = { PIN_26, PIN_32 }, .num_lines = 2, .config.flags = EDGES, .event_buffer_size = 4 });
    struct gpio_v2_line_event events[8];
    EXPECT(has_event(in, 1), 0);
    FAILS(read(in, events, sizeof *events - 1), EINVAL);

    pid_t child = CHILD(usleep(2000), set(out, 2, 2));
    long long before = nanos_on(CLOCK_MONOTONIC);
    EXPECT(read(in, events, sizeof events), sizeof *events);
    EXPECT(events->id == GPIO_V2_LINE_EVENT_RISING_EDGE && events->offset == PIN_32 && events->seqno == 1, 1);
    BETWEEN(events->timestamp_ns, before + MS, nanos_on(CLOCK_MONOTONIC));
    EXPECT(reap(child), 0);

    /* Six more, in turns, of which the queue keeps the last four. */
    for (int i = 0; i < 6; i++) set(out, (int[]){ 3, 1, 0, 2 }[i % 4], 3), usleep(200);
    EXPECT(has_event(in, 0) ? read(in, events, sizeof events) : 0, 4 * sizeof *events);
    for (unsigned i = 0; i < 4; i++) {
        EXPECT(events[i].seqno, 4 + i);
        EXPECT(events[i].line_seqno, 2 + (i + 1) / 2);
        EXPECT(events[i].offset, i % 2 ? PIN_32 : PIN_26);
        EXPECT(events[i].id, i % 3 ? GPIO_V2_LINE_EVENT_RISING_EDGE : GPIO_V2_LINE_EVENT_FALLING_EDGE);
    }
    fcntl(in, F_SETFL, O_NONBLOCK);
    FAILS(read(in, events, sizeof events), EAGAIN);

    /* The first line is high. It chatters, and stays low. */
    EXPECT(configure(in, FLAG(INPUT) | FLAG(EDGE_RISING) | FLAG(ACTIVE_LOW), 3000), 0);
    EXPECT(about(PIN_26).attrs[0].debounce_period_us, 3000);
    for (int i = 0; i < 21; i++) set(out, i, 1), usleep(200);
    EXPECT(has_event(in, 0) || get(in) & 1, 0);
    EXPECT(next_event(in).id, GPIO_V2_LINE_EVENT_RISING_EDGE);
    EXPECT(get(in) & 1, 1);
    EXPECT(set(out, 1, 1) || has_event(in, 6), 0);
}

static int smbus(int bus, int direction, int command, unsigned kind, union i2c_smbus_data *data)
{
    return ioctl(bus, I2C_SMBUS, &(struct i2c_smbus_ioctl_data){ direction, command, kind, data });
}

static int combine(int bus, struct i2c_msg *messages, unsigned count)
{
    return ioctl(bus, I2C_RDWR, &(struct i2c_rdwr_ioctl_data){ messages, count });
}

static void i2c(void)
{
    enum { CHIP = 0x68 };
    static uint8_t bytes[8193];
    unsigned long functions;
    union i2c_smbus_data data;
    int bus = i2c_at(SENSOR);
    EXPECT(ioctl(bus, I2C_FUNCS, &functions) ?: (long)functions, I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL);
    EXPECT(smbus(bus, I2C_SMBUS_WRITE, 0, I2C_SMBUS_QUICK, NULL), 0);
    EXPECT(smbus(bus, I2C_SMBUS_READ, 0, I2C_SMBUS_WORD_DATA, &data) ?: data.word, 0x8015);
    EXPECT(ioctl(bus, I2C_SLAVE, 0x11), 0);
    FAILS(smbus(bus, I2C_SMBUS_WRITE, 0, I2C_SMBUS_QUICK, NULL), ENXIO);
    FAILS(read(bus, bytes, 1), ENXIO);
    FAILS(ioctl(bus, I2C_SLAVE, 0x80), EINVAL);

    EXPECT(ioctl(bus, I2C_SLAVE, CHIP), 0);
    EXPECT(write(bus, "\x10" "abc", 4), 4);
    struct i2c_msg messages[] = { { CHIP, 0, 1, (uint8_t *)"\x11" }, { CHIP, I2C_M_RD, 2, bytes } };
    EXPECT(combine(bus, messages, 2) != 2 || memcmp(bytes, "bc", 2), 0);
    EXPECT(smbus(bus, I2C_SMBUS_WRITE, 0x10, I2C_SMBUS_BYTE, NULL), 0);
    EXPECT(smbus(bus, I2C_SMBUS_READ, 0, I2C_SMBUS_BYTE, &data) ?: data.byte, 'a');
    EXPECT(smbus(bus, I2C_SMBUS_WRITE, 0x20, I2C_SMBUS_BLOCK_DATA, &(union i2c_smbus_data){ .block = "\2xy" }), 0);
    EXPECT(smbus(bus, I2C_SMBUS_WRITE, 0x23, I2C_SMBUS_I2C_BLOCK_DATA, &(union i2c_smbus_data){ .block = "\1z" }), 0);
    data.block[0] = 4;
    EXPECT(smbus(bus, I2C_SMBUS_READ, 0x20, I2C_SMBUS_I2C_BLOCK_DATA, &data) || memcmp(data.block, "\4\2xyz", 5), 0);
    data.block[0] = 33;
    FAILS(smbus(bus, I2C_SMBUS_READ, 0, I2C_SMBUS_I2C_BLOCK_DATA, &data), EINVAL);
    FAILS(smbus(bus, I2C_SMBUS_READ, 0, 9, &data), EINVAL);

    /* The chip keeps the checksum of a write in its next register, and gives that for a read's. */
    EXPECT(ioctl(bus, I2C_PEC, 1) || smbus(bus, I2C_SMBUS_WRITE, 0x30, I2C_SMBUS_BYTE_DATA, &(union i2c_smbus_data){ 7 }), 0);
    EXPECT(write(bus, "\x31", 1) + read(bus, bytes, 1) == 2 ? bytes[0] : -1, 0xc3);
    FAILS(smbus(bus, I2C_SMBUS_READ, 0x30, I2C_SMBUS_BYTE_DATA, &data), EBADMSG);
    EXPECT(write(bus, "\x31\x96", 2), 2);
    EXPECT(smbus(bus, I2C_SMBUS_READ, 0x30, I2C_SMBUS_BYTE_DATA, &data) ?: data.byte, 7);

    FAILS(combine(bus, messages, 43), EINVAL);
    FAILS(combine(bus, &(struct i2c_msg){ CHIP, 0, 1, NULL }, 1), EFAULT);
    FAILS(combine(bus, &(struct i2c_msg){ CHIP, 0, 8193, bytes }, 1), EINVAL);
    FAILS(combine(bus, (struct i2c_msg[]){ { CHIP, 0, 1, bytes }, { CHIP, 0, 1, bytes } }, 2), EOPNOTSUPP);
    FAILS(combine(bus, (struct i2c_msg[]){ { CHIP, 0, 8192, bytes }, { CHIP, I2C_M_RD, 8192, bytes } }, 2), EMSGSIZE);
}

static void spi(void)
{
    static uint8_t bytes[4097];
    uint8_t mode = 0;
    int flash = open("/dev/spidev0.0", O_RDWR), again = open("/dev/spidev0.0", O_RDWR);
    FAILS(take(PIN_24, FLAG(OUTPUT)), EBUSY);
    EXPECT(ioctl(again, SPI_IOC_WR_MODE, &(uint8_t){ SPI_MODE_3 }) || close(again), 0);
    EXPECT(ioctl(flash, SPI_IOC_RD_MODE, &mode) ?: mode, SPI_MODE_3);
    FAILS(ioctl(flash, SPI_IOC_WR_MODE32, &(uint32_t){ SPI_3WIRE }), EINVAL);
    FAILS(ioctl(flash, SPI_IOC_WR_BITS_PER_WORD, &(uint8_t){ 9 }), EINVAL);
    FAILS(ioctl(flash, SPI_IOC_WR_MAX_SPEED_HZ, &(uint32_t){ 0 }), EINVAL);

    /* Enable writes, program a page, and read it: the flash needs chip select to rise after each. */
    struct spi_ioc_transfer transfers[] = {
        { .tx_buf = (uintptr_t)"\6", .len = 1, .cs_change = 1 },
        { .tx_buf = (uintptr_t)"\2\0\0\x40" "flash", .len = 9, .speed_hz = 8000000 },
        { .tx_buf = (uintptr_t)"\3\0\0\0", .len = 4, .delay_usecs = 10 },
        { .rx_buf = (uintptr_t)bytes, .len = 70 },
    };
    EXPECT(ioctl(flash, SPI_IOC_MESSAGE(2), transfers), 10);
    usleep(1000);
    EXPECT(ioctl(flash, SPI_IOC_MESSAGE(2), transfers + 2), 74);
    EXPECT(memcmp(bytes + 63, "\xff" "flash\xff", 7), 0);
    EXPECT(write(flash, "\4", 1), 1);

    FAILS(read(flash, bytes, sizeof bytes), EMSGSIZE);
    FAILS(ioctl(flash, SPI_IOC_MESSAGE(1), &(struct spi_ioc_transfer){ .len = UINT_MAX }), EMSGSIZE);
    FAILS(ioctl(flash, SPI_IOC_MESSAGE(1), &(struct spi_ioc_transfer){ .len = 200, .speed_hz = 1000 }), EMSGSIZE);
    /* The clock would be 732 Hz. */
    FAILS(ioctl(flash, SPI_IOC_MESSAGE(1), &(struct spi_ioc_transfer){ .len = 100, .speed_hz = 1400 }), EMSGSIZE);
    FAILS(ioctl(flash, SPI_IOC_MESSAGE(1), &(struct spi_ioc_transfer){ .len = 1, .speed_hz = 1 }), EINVAL);
    FAILS(ioctl(flash, SPI_IOC_MESSAGE(1), &(struct spi_ioc_transfer){ .tx_buf = 1, .len = 1 }), EFAULT);
    close(flash);
    EXPECT(about(PIN_24).flags & FLAG(USED), 0);
}

static void serial(void)
{
    char text[4] = "";
    struct termios2 settings = { .c_cflag = CS8 | CREAD | BOTHER, .c_cc[VMIN] = 3, .c_ospeed = 31250 };
    int port = open("/dev/ttyS1", O_RDWR | O_NOCTTY);
    FAILS(take(PIN_38, FLAG(OUTPUT)), EBUSY);
    EXPECT(ioctl(port, TCSETS2, &settings), 0);
    EXPECT(write(port, "a\nb", 3) != 3 || read(port, text, 3) != 3 || strcmp(text, "a\nb"), 0);
    settings.c_ospeed = 250000;
    EXPECT(ioctl(port, TCSETS2, &settings), 0);
    /* One that the clock cannot make is refused, and the older command has none to give. */
    settings.c_ospeed = 7;
    FAILS(ioctl(port, TCSETS2, &settings), EINVAL);
    EXPECT(ioctl(port, TCSETS, &settings) || ioctl(port, TCGETS2, &settings) ? 0 : settings.c_ospeed, 250000);
    settings.c_cflag = CS8 | CREAD | B115200;
    EXPECT(ioctl(port, TCSETS, &settings) || ioctl(port, TCGETS2, &settings) ? 0 : settings.c_ospeed, 115200);
    close(port);
    EXPECT(about(PIN_38).flags & FLAG(USED), 0);
}

int main(void)
{
    APART(chips);
    APART(refusals);
    APART(owners);
    APART(levels);
    APART(edges);
    APART(i2c);
    APART(spi);
    APART(serial);
    puts("done");
    return failures;
}
