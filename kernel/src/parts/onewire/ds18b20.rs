//! The DS18B20 thermometer.

use super::slots::Fault;
use super::{Address, OneWire, crc8};
use crate::board::Pin;
use crate::devices::{Error, ErrorKind};
use crate::threads::thread;
use crate::threads::time::{Duration, poll};

const CONVERT: u8 = 0x44;
const READ_SCRATCHPAD: u8 = 0xbe;
const WRITE_SCRATCHPAD: u8 = 0x4e;

/// The data sheet allows 750 ms.
const LONGEST_CONVERSION: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(25);

const FEWEST_BITS: u8 = 9;
const MOST_BITS: u8 = 12;
const RESOLUTION_SHIFT: u8 = 5;
/// The bits below the resolution, which always read as ones.
const CONFIG_FIXED: u8 = 0x1f;
/// Limits that no reading passes, in degrees.
const NO_ALARM: [u8; 2] = [i8::MAX.cast_unsigned(), i8::MIN.cast_unsigned()];

/// One or more DS18B20 thermometers on a pin. Readings are in thousandths of a degree Celsius.
///
/// ```no_run
/// use pepita::{board, onewire::Ds18b20, println};
///
/// let mut thermometers = Ds18b20::new(board::PIN_7)?;
/// let first = thermometers.bus().search().next();
/// if let Some(address) = first.transpose()? {
///     println!("{address}: {}", thermometers.measure_at(address)?);
/// }
/// # Ok::<(), pepita::device::Error>(())
/// ```
#[derive(Debug)]
pub struct Ds18b20(OneWire);

impl Ds18b20 {
    /// Takes `pin`. It does not yet talk to a part.
    ///
    /// # Errors
    /// [`ErrorKind::InUse`], which names both users.
    pub fn new(pin: Pin) -> Result<Self, Error> {
        OneWire::new(pin).map(Self)
    }

    /// The bus, for a search or for other parts on it.
    pub fn bus(&mut self) -> &mut OneWire {
        &mut self.0
    }

    /// Measures with the only part on the bus. The thread sleeps meanwhile, for up to 750 ms.
    ///
    /// # Errors
    /// [`ErrorKind::NoDevice`]. [`ErrorKind::Bus`] if the line is held low.
    /// [`ErrorKind::TimedOut`]. [`ErrorKind::Corrupt`] for a wrong checksum, for the
    /// 85 °C of a part that lost its power, and if more urgent work spoils every try.
    pub fn measure(&mut self) -> Result<i32, Error> {
        self.measure_with(None)
    }

    /// Like [`measure`](Self::measure), with one of several parts.
    ///
    /// # Errors
    /// As for `measure`.
    pub fn measure_at(&mut self, address: Address) -> Result<i32, Error> {
        self.measure_with(Some(address))
    }

    /// Sets every part to 9 bits (0.5 °C in 94 ms), 10, 11 or 12 (0.0625 °C in 750 ms), and
    /// its alarm off, until it loses power.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`], and those of [`OneWire::reset`]. After those, the parts may
    /// have any settings.
    pub fn set_resolution(&mut self, bits: u8) -> Result<(), Error> {
        if !(FEWEST_BITS..=MOST_BITS).contains(&bits) {
            let problem = "a DS18B20 has no such resolution: give 9 to 12 bits";
            return Err(self.0.error(ErrorKind::InvalidInput, problem));
        }
        let config = (bits - FEWEST_BITS) << RESOLUTION_SHIFT | CONFIG_FIXED;
        self.0.transaction(|bus| {
            bus.select(None)?;
            bus.write(&[WRITE_SCRATCHPAD, NO_ALARM[0], NO_ALARM[1], config]);
            Ok(())
        })
    }

    fn measure_with(&mut self, address: Option<Address>) -> Result<i32, Error> {
        // The wait is a part of it: after a pulse that grew into a reset, a busy part reads as done.
        self.0.transaction(|bus| {
            bus.select(address)?;
            bus.write(&[CONVERT]);
            bus.check()?;
            await_conversion(bus)
        })?;
        let scratchpad = read_scratchpad(&mut self.0, address)?;
        decode(scratchpad).map_err(|(kind, problem)| self.0.error(kind, problem))
    }
}

/// A part reads as zeros while it works.
fn await_conversion(bus: &mut OneWire) -> Result<(), Error> {
    const BUSY: &str = "the DS18B20 does not finish: check its power, or replace it";
    let pause = || thread::sleep(POLL_INTERVAL);
    let (mut is_done, mut checked) = (None, Ok(()));
    pause();
    poll(LONGEST_CONVERSION, pause, || {
        (is_done, checked) = (bus.glimpse_bit(), bus.check());
        is_done == Some(true) || checked.is_err()
    });
    checked?;
    match is_done {
        Some(true) => Ok(()),
        Some(false) => Err(bus.error(ErrorKind::TimedOut, BUSY)),
        None => Err(bus.error_of(Fault::Stretched)),
    }
}

/// It stays the same until the next conversion, so each try need only add the bits that are missing.
fn read_scratchpad(bus: &mut OneWire, address: Option<Address>) -> Result<[u8; 9], Error> {
    let (mut bytes, mut missing) = ([0; _], (1u128 << (9 * u8::BITS)) - 1);
    bus.transaction(|bus| {
        bus.select(address)?;
        bus.write(&[READ_SCRATCHPAD]);
        for position in 0..u128::BITS - missing.leading_zeros() {
            if let Some(bit) = bus.glimpse_bit() {
                bytes[(position / u8::BITS) as usize] |= u8::from(bit) << (position % u8::BITS);
                missing &= !(1 << position);
            }
        }
        if missing == 0 { Ok(bytes) } else { Err(bus.error_of(Fault::Stretched)) }
    })
}

fn decode(scratchpad: [u8; 9]) -> Result<i32, (ErrorKind, &'static str)> {
    const SILENT: &str = "no DS18B20 answers: check its address and the wiring";
    const DAMAGED: &str =
        "the reading arrived damaged: check the resistor; with several parts, use `measure_at`";
    const RESTARTED: &str = "the DS18B20 has not measured: wire its VDD to 3.3 V";
    /// 85 °C, and a spare byte that a true 85 °C would have changed.
    const AT_POWER_UP: (i16, u8) = (85 * STEPS_PER_DEGREE, 0x0c);
    const STEPS_PER_DEGREE: i16 = 16;

    let [low, high, _, _, config, _, spare, _, _] = scratchpad;
    let steps = i16::from_le_bytes([low, high]);
    if scratchpad == [u8::MAX; _] {
        return Err((ErrorKind::NoDevice, SILENT));
    }
    // All zeros have the right checksum.
    if crc8(&scratchpad) != 0 || config & CONFIG_FIXED != CONFIG_FIXED {
        return Err((ErrorKind::Corrupt, DAMAGED));
    }
    if (steps, spare) == AT_POWER_UP {
        return Err((ErrorKind::Corrupt, RESTARTED));
    }
    let undefined_bits = (MOST_BITS - FEWEST_BITS).saturating_sub(config >> RESOLUTION_SHIFT);
    Ok(i32::from(steps >> undefined_bits << undefined_bits) * 1000 / i32::from(STEPS_PER_DEGREE))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scratchpad(steps: u16, config: u8, spare: u8) -> [u8; 9] {
        let [low, high] = steps.to_le_bytes();
        let mut bytes = [low, high, 0x4b, 0x46, config, 0xff, spare, 0x10, 0];
        bytes[8] = crc8(&bytes[..8]);
        bytes
    }

    #[test]
    fn readings_convert_on_both_sides_of_zero() {
        for (steps, expected) in [
            (0x07d0, 125_000),
            (0x0550, 85_000),
            (0x0191, 25_062),
            (0xfff8, -500),
            (0xfc90, -55_000),
        ] {
            assert_eq!(decode(scratchpad(steps, 0x7f, 0x10)), Ok(expected));
        }
        assert_eq!(decode(scratchpad(0x019f, 0x1f, 0x10)), Ok(25_500));
    }

    #[test]
    fn what_is_no_reading_is_refused() {
        let kind = |bytes| decode(bytes).unwrap_err().0;
        let mut flipped = scratchpad(0x0191, 0x7f, 0x10);
        flipped[0] ^= 4;
        assert_eq!(kind(flipped), ErrorKind::Corrupt);
        assert_eq!(kind([0; 9]), ErrorKind::Corrupt);
        assert_eq!(kind(scratchpad(0x0550, 0x7f, 0x0c)), ErrorKind::Corrupt);
        assert_eq!(kind([0xff; 9]), ErrorKind::NoDevice);
    }
}
