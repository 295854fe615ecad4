//! For `test.toml`: leaves a set point in the EEPROM, as an earlier run would have.
#![no_std]

#[allow(dead_code, reason = "it only saves")]
#[path = "src/store.rs"]
mod store;

pub fn main() -> Result<(), pepita::device::Error> {
    store::save(&pepita::i2c::I2c::open(0)?, 25)
}
