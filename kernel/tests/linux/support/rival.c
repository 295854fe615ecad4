/* Uses pins and buses beside a linked thread. It prints a byte when it is under way. */
#include "wires.h"

static char bytes[512];

static void begin(void) { EXPECT(write(1, "!", 1), 1); }

static void pins(void)
{
    FAILS(take(PIN_37, FLAG(INPUT)), EBUSY);
    EXPECT(strcmp(about(PIN_37).consumer, "shared_devices"), 0);
    BETWEEN(take(PIN_22, FLAG(OUTPUT)), 0, 9);
    if (!failures) begin(), pause();
}

/* The thread makes 41 changes at once, and then one more. */
static void flood(void)
{
    struct gpio_v2_line_event event = { 0 };
    int line = take(PIN_26, EDGES);
    begin();
    long long first = 0;
    do {
        if (read(line, &event, sizeof event) != sizeof event) exit(1);
        first = first ?: (long long)event.timestamp_ns;
    } while ((long long)event.timestamp_ns < first + 50 * MS);
    /* Eight, then the level that the pin was left at, and the last. */
    EXPECT(event.seqno, 10);
    EXPECT(event.id, GPIO_V2_LINE_EVENT_FALLING_EDGE);
}

static void i2c(void)
{
    int bus = i2c_at(EEPROM);
    for (begin();;) EXPECT(read(bus, bytes, 20), 20);
}

static long long time_transfer(int device)
{
    long long start = nanos_on(CLOCK_MONOTONIC);
    EXPECT(write(device, bytes, sizeof bytes), sizeof bytes);
    return nanos_on(CLOCK_MONOTONIC) - start;
}

/* The thread is busy for 4 ms of the second transfer. */
static void spi(void)
{
    int device = open("/dev/spidev0.0", O_RDWR);
    bytes[0] = 3;
    long long alone = time_transfer(device);
    begin();
    BETWEEN(time_transfer(device) - alone, 3 * MS, 5 * MS);
    if (failures) return;
    for (begin();;) EXPECT(write(device, bytes, 128), 128);
}

int main(int count, char **arguments)
{
    const struct { const char *name; void (*run)(void); } parts[] = { { "pins", pins }, { "flood", flood }, { "i2c", i2c }, { "spi", spi } };
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (!strcmp(arguments[count - 1], parts[i].name)) return parts[i].run(), failures;
    return 2;
}
