//@ config = 'part.loop = { kind = "jumper", pins = [38, 40] }'
//@ input = "A line that is longer than the FIFO of the console's UART, which holds 64 bytes\n"
//@ script = ['20ms button press']
//! Moves more than a FIFO's worth through each driver, for `cargo xtask bench` to find in a
//! trace how long they keep interrupts masked.
#![no_std]

use pepita::gpio::{Edge, Input, Pull};
use pepita::i2c::I2c;
use pepita::onewire::OneWire;
use pepita::spi::{MODE_0, Spi};
use pepita::time::{Duration, HardwareTimer};
use pepita::uart::Uart;
use pepita::{board, device, io, println};

const LENGTH: usize = 100;
const EEPROM: u8 = 0x50;
const READ_FLASH: [u8; 4] = [0x03, 0, 0, 0];
const ERASED: [u8; LENGTH] = [0xff; _];

pub fn main() -> Result<(), device::Error> {
    Input::new(board::BUTTON, Pull::Up)?.wait_for_edge(Edge::Falling)?;

    let mut bytes = [0; LENGTH];
    I2c::open(0)?.write_read(EEPROM, &[0, 0], &mut bytes)?;
    assert_eq!(bytes, ERASED);

    bytes.fill(0);
    Spi::open(0, board::PIN_24, MODE_0, 1_000_000)?.write_read(&READ_FLASH, &mut bytes)?;
    assert_eq!(bytes, ERASED);

    let uart = Uart::open(1, 115_200)?;
    uart.write(&[b'u'; LENGTH])?;
    let mut received = 0;
    while received < LENGTH {
        received += uart.read(&mut bytes[received..])?;
    }
    assert_eq!(bytes, [b'u'; LENGTH]);

    let mut bus = OneWire::new(board::PIN_7)?;
    bus.reset()?;
    bus.write_bit(false);
    assert!(bus.read_bit());
    bus.check()?;

    // The slowest clock takes longest to stop.
    let timer = HardwareTimer::new()?;
    timer.start_once(Duration::from_secs(6 * 3600))?;
    timer.stop();

    assert!(io::read_line().is_some_and(|line| line.ends_with("64 bytes")));
    println!("traced in the drivers");
    Ok(())
}
