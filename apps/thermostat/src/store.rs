//! The set point in a 24C32 EEPROM. Its complement follows it, so that neither a
//! blank chip nor half a write passes for one.

use pepita::device::Error;
use pepita::i2c::I2c;
use pepita::thread;
use pepita::time::Duration;

const ADDRESS: u8 = 0x50;
const PLACE: [u8; 2] = 0x0100u16.to_be_bytes();
const WRITE_CYCLE: Duration = Duration::from_millis(10);

pub fn load(bus: &I2c) -> Result<Option<u8>, Error> {
    let mut stored = [0; 2];
    if !bus.probe(ADDRESS)? {
        thread::sleep(WRITE_CYCLE); // it does not answer while it finishes a write
    }
    bus.write_read(ADDRESS, &PLACE, &mut stored)?;
    Ok((stored[0] == !stored[1]).then_some(stored[0]))
}

pub fn save(bus: &I2c, set_point: u8) -> Result<(), Error> {
    bus.write(ADDRESS, &[PLACE[0], PLACE[1], set_point, !set_point])?;
    thread::sleep(WRITE_CYCLE);
    Ok(())
}
