//! The 1-Wire bus on any pin, and the DS18B20 thermometer.
//!
//! The line needs a resistor of 4.7 kΩ to 3.3 V, and each part its own supply:
//! there is no strong pull-up for parasite power.
//!
//! ```no_run
//! use pepita::{board, onewire::Ds18b20, println};
//!
//! let mut thermometer = Ds18b20::new(board::PIN_7)?;
//! println!("{:.1} °C", thermometer.measure()? as f32 / 1000.0);
//! # Ok::<(), pepita::device::Error>(())
//! ```

mod bus;
mod ds18b20;
mod rhythm;
mod search;
mod slots;
#[cfg(test)]
mod tests;

pub use bus::OneWire;
pub use ds18b20::Ds18b20;
pub use search::Search;

use core::fmt;

/// The 64 bits that a part got in the factory. The lowest byte is its family.
///
/// It prints as in Linux: `28-00000a1b2c3d`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(pub u64);

impl Address {
    /// The kind of part: 0x28 for a DS18B20.
    pub const fn family(self) -> u8 {
        self.0 as u8
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let serial = self.0 << u8::BITS >> (2 * u8::BITS);
        write!(formatter, "{:02x}-{serial:012x}", self.family())
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Address({:#018x})", self.0)
    }
}

/// The checksum of 1-Wire parts. Over data and its checksum, it is zero.
///
/// ```
/// assert_eq!(pepita::onewire::crc8(b"123456789"), 0xa1);
/// ```
pub fn crc8(bytes: &[u8]) -> u8 {
    const POLYNOMIAL: u8 = 0x8c;
    let shift = |crc: u8, _| if crc & 1 == 1 { crc >> 1 ^ POLYNOMIAL } else { crc >> 1 };
    bytes.iter().fold(0, |crc, byte| (0..u8::BITS).fold(crc ^ byte, shift))
}
