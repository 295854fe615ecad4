//! An application that exits at once, with a tenth of a second of output still to send.
#![no_std]

pub fn main() -> Result<(), pepita::device::Error> {
    let uart = pepita::uart::Uart::open(3, 9600)?;
    writeln!(uart, "{:.>99}", "farewell")?;
    pepita::process::exit(0)
}
