//! Loop-back over jumpers.
//!
//! Each jumper is first looked for with plain pins, so a controller that is
//! broken fails, and is not taken for a missing wire.

use crate::report::{Failure, Finding, Outcome, require};
use alloc::format;
use pepita::board::{PIN_22, Pin};
use pepita::gpio::{Edge, Input, Level, Output, Pull};
use pepita::spi::{MODE_0, Spi};
use pepita::thread;
use pepita::time::Duration;
use pepita::uart::Uart;

/// More than the 64 bytes that a FIFO holds.
const LENGTH: usize = 100;

pub fn gpio() -> Outcome {
    const PULSES: u32 = 10;
    over_jumper(11, 13, |from, to| {
        let (mut output, input) = (Output::new(from, Level::Low)?, Input::new(to, Pull::None)?);
        input.listen(Edge::Rising)?;
        for _ in 0..2 * PULSES {
            output.toggle();
            settle();
        }
        let edges = input.take_edges();
        require!(edges == PULSES, "{PULSES} pulses gave {edges} interrupts");
        Ok(Finding::Passed(format!("both levels, both pulls, and {PULSES} edge interrupts")))
    })
}

pub fn uart() -> Outcome {
    over_jumper(38, 40, |_, _| compare(&echo(&Uart::open(1, 115_200)?)?, "UART1 at 115200 baud"))
}

/// Sends the message, and reads as many bytes.
pub fn echo(port: &Uart) -> Result<[u8; LENGTH], pepita::device::Error> {
    port.write(&message())?;
    let (mut echo, mut length) = ([0; LENGTH], 0);
    while length < LENGTH {
        length += port.read_timeout(&mut echo[length..], Duration::from_millis(200))?;
    }
    Ok(echo)
}

pub fn spi() -> Outcome {
    over_jumper(19, 21, |_, _| {
        // Not the usual chip select, in case a chip is still wired to that.
        let mut device = Spi::open(0, PIN_22, MODE_0, 1_000_000)?;
        let mut echo = [0; LENGTH];
        device.transfer(&mut echo, &message())?;
        compare(&echo, "SPI0 at 1 MHz")
    })
}

fn over_jumper(from: u32, to: u32, check: fn(Pin, Pin) -> Outcome) -> Outcome {
    let pins = [Pin::header(from)?, Pin::header(to)?];
    // Drive nothing that something else drives.
    for (pull, level) in [(Pull::Up, Level::High), (Pull::Down, Level::Low)] {
        let inputs = [Input::new(pins[0], pull)?, Input::new(pins[1], pull)?];
        settle();
        require!(
            inputs.iter().all(|input| input.level() == level),
            "pin {from} or {to} will not go {level:?}: take off all but the jumper"
        );
    }
    match [carries(pins, Level::Low, Pull::Up)?, carries(pins, Level::High, Pull::Down)?] {
        [true, true] => check(pins[0], pins[1]),
        [false, false] => Ok(Finding::Skipped(format!("no jumper from pin {from} to pin {to}"))),
        _ => Err(Failure(format!("pin {to} follows pin {from} to one level only"))),
    }
}

fn carries([from, to]: [Pin; 2], level: Level, against: Pull) -> Result<bool, Failure> {
    let (_output, input) = (Output::new(from, level)?, Input::new(to, against)?);
    settle();
    Ok(input.level() == level)
}

fn settle() {
    thread::sleep(Duration::from_millis(1));
}

fn message() -> [u8; LENGTH] {
    core::array::from_fn(|index| (index * 37) as u8)
}

pub fn compare(echo: &[u8], port: &str) -> Outcome {
    for (index, (&found, sent)) in echo.iter().zip(message()).enumerate() {
        require!(
            found == sent,
            "{port}: byte {index} left as {sent:02x}, came back as {found:02x}"
        );
    }
    Ok(Finding::Passed(format!("{LENGTH} bytes came back through {port}")))
}
