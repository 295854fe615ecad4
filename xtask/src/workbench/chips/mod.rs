//! Chips as plain state machines, which know nothing of how they are wired.
//! Times are nanoseconds of the board's clock. Controllers use a `Context` only for the time and
//! to complain.

pub mod display;
pub mod ds18b20;
pub mod dw_uart;
pub mod eeprom;
pub mod flash;
pub mod framing;
pub mod hd44780;
pub mod i2c_bus;
pub mod lm75;
pub mod memory;
pub mod microwire;
pub mod registers;
pub mod remote;
pub mod serial_line;
pub mod settling;
pub mod spi_bus;
pub mod spi_master;
pub mod ssd1306;
pub mod twi;

#[cfg(test)]
mod tests;

use super::Context;
pub use super::time::{MICROSECOND, MILLISECOND, SECOND};
use std::cell::RefCell;
use std::rc::Rc;

/// Why silicon would not have done what was asked, and the fix.
pub type Refusal = String;

/// A chip that both its bus and its part reach.
pub type Shared<T> = Rc<RefCell<T>>;

pub fn shared<T>(chip: T) -> Shared<T> {
    Rc::new(RefCell::new(chip))
}

/// A chip on an I2C bus, from the moment that its address is called.
pub trait I2cChip {
    /// In hertz.
    fn fastest_clock(&self) -> u32 {
        400_000
    }
    /// Whether it acknowledges its address.
    fn start(&mut self, now: u64) -> bool;
    fn write(&mut self, now: u64, byte: u8) -> Result<(), Refusal>;
    fn read(&mut self, now: u64) -> u8;
    fn stop(&mut self, _now: u64) -> Result<(), Refusal> {
        Ok(())
    }
}

/// A chip on an SPI bus, while it is selected.
pub trait SpiChip {
    /// Takes a byte, and gives the one that it sends meanwhile, if any.
    fn exchange(&mut self, now: u64, byte: u8) -> Result<Option<u8>, Refusal>;
    fn deselect(&mut self, now: u64) -> Result<(), Refusal>;
}
