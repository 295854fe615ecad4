//! An application that exits with its USB serial adapter open, and output still to send.
#![no_std]

pub fn main() -> Result<(), pepita::device::Error> {
    let uart = pepita::uart::Uart::open_usb(1, 9600)?;
    writeln!(uart, "{:.>99}", "farewell")?;
    pepita::process::exit(0)
}
