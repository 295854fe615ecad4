//! An application that exits while its threads are at work on every bus.
#![no_std]

use pepita::device::Error;
use pepita::i2c::I2c;
use pepita::spi::{MODE_0, Spi};
use pepita::sync::Channel;
use pepita::time::Duration;
use pepita::uart::Uart;
use pepita::{board, println, process, thread};

#[unsafe(no_mangle)]
static LEFT_BEHIND: Channel<I2c, 1> = Channel::new();

pub fn main() -> Result<(), Error> {
    let mut flash = Spi::open(0, board::PIN_24, MODE_0, 1_000_000)?;
    flash.select()?;
    flash.write(&[0x03, 0, 0, 0])?;
    let uart = Uart::open(1, 9600)?;
    let mut slow = I2c::open(0)?;
    LEFT_BEHIND.send(slow.clone());
    slow.set_rate(2000)?;
    thread::scope(|scope| {
        // One has the bus for 0.2 s, and one waits for it.
        for _ in 0..2 {
            scope.spawn(|| println!("survived: {:?}", slow.read(0x50, &mut [0; 40])));
        }
        scope.spawn(|| println!("survived: {:?}", uart.read(&mut [0])));
        thread::sleep(Duration::from_millis(50));
        writeln!(uart, "last words")?;
        println!("exiting");
        process::exit(0)
    })
}
