//! An LM75 sensor.

use core::fmt;
use pepita::device::Error;
use pepita::i2c::I2c;

const ADDRESS: u8 = 0x48;
const TEMPERATURE_REGISTER: u8 = 0;

/// Tenths of a degree Celsius.
#[derive(Clone, Copy, PartialEq)]
pub struct Tenths(pub i32);

pub fn read(bus: &I2c) -> Result<Tenths, Error> {
    let mut in_256ths = [0; 2];
    bus.write_read(ADDRESS, &[TEMPERATURE_REGISTER], &mut in_256ths)?;
    Ok(Tenths(i32::from(i16::from_be_bytes(in_256ths)) * 10 / 256))
}

impl fmt::Display for Tenths {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        write!(formatter, "{sign}{}.{}", self.0.abs() / 10, self.0.abs() % 10)
    }
}
