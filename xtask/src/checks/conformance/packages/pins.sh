#!/bin/sh
# Debian's tools for pins, I2C and serial ports, beside `blink`. Header pin 12 (PD14) is wired to 26 (PA21).

# Usage: soon TEXT COMMAND...
soon() {
    for _ in $(seq 100); do "$2" "$3" | grep -q "$1" && return; usleep 10000; done
    echo "error: $2 never gave '$1'" && exit 1
}

gives "gpiochip1 [1f02c00.pinctrl] (32 lines)" gpiodetect
gives 'consumer="blink"' gpioinfo PL10
gives "Device or resource busy" sh -c '! gpioset PL10=1 2>&1'

gives '"PA21"=inactive' gpioget --bias pull-down PA21
gpioset PD14=1 &
soon gpioset gpioinfo PD14
gives '"PA21"=active' gpioget --bias pull-down PA21
kill -KILL $! && ! wait $! || exit
gives '"PA21"=inactive' gpioget --bias pull-down PA21

gpiomon --bias pull-down --num-events 3 --format %E PA21 >edges &
soon gpiomon gpioinfo PA21
gpioset --toggle 5ms,5ms,5ms,0 PD14=1
wait $!
gives "rising falling rising" xargs <edges

gives i2c-1 i2cdetect -l
gives "48 50" sh -c "i2cdetect -y 0 | tail -n +2 | cut -c 4- | tr -d - | xargs"
gives 0x8015 i2cget -y 0 0x48 0 w

# Header pins 38 and 40 are a serial port's, and wired together. The rate is that of 3D printers.
gives G28 picocom --quiet --baud 250000 --initstring G28 --exit-after 50 /dev/ttyS1
