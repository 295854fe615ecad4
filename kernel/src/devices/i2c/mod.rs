//! I2C buses, as a master with 7-bit addresses.
//!
//! ```
//! use pepita::i2c::I2c;
//!
//! let bus = I2c::open(0)?; // SDA on header pin 3, SCL on pin 5
//! let mut temperature = [0; 2];
//! bus.write_read(0x48, &[0], &mut temperature)?;
//! pepita::println!("{} °C", temperature[0].cast_signed());
//! # Ok::<(), pepita::device::Error>(())
//! ```

#[cfg(feature = "async")]
mod futures;
mod master;
mod transaction;

pub use embedded_hal::i2c::Operation;

use crate::board::buses;
use crate::devices::{Error, ErrorKind, bus_clock};
use crate::drivers::pin::Pull;
use crate::drivers::twi::Divisor;
use crate::sched;
use master::{BUSES, Bus, CLEANUP};

pub(crate) const STANDARD_HZ: u32 = 100_000;
const FAST_HZ: u32 = 400_000;
const LAST_ADDRESS: u8 = 0x7f;

/// A handle to an I2C bus.
///
/// Any thread or application may open the same bus, or clone a handle. They take
/// turns, a transaction at a time, the most urgent first. A thread sleeps while
/// its bytes move, so a handler cannot use the bus.
///
/// The bus has its pins until every handle is dropped or its application has ended. A
/// handle that outlives its application, as in a shell command, takes them for each call.
///
/// # Errors
/// Every transfer can fail with these kinds, and the next one starts afresh. A device that a
/// reset of the board cut off in the middle of a byte is freed without an error.
///
/// | kind | cause |
/// |---|---|
/// | [`NoDevice`](ErrorKind::NoDevice) | Nothing acknowledged the address, as an EEPROM does not while it writes. |
/// | [`Refused`](ErrorKind::Refused) | The device did not acknowledge a byte. |
/// | [`ArbitrationLost`](ErrorKind::ArbitrationLost) | Another master won the bus. |
/// | [`Bus`](ErrorKind::Bus) | A line changed out of turn, or stayed low for 36 ms and through nine clock pulses to free it. |
/// | [`TimedOut`](ErrorKind::TimedOut) | A byte took over 200 ms. |
/// | [`InvalidInput`](ErrorKind::InvalidInput) | The address is over 0x7f. |
pub struct I2c {
    bus: &'static Bus,
    /// For the slow clock.
    divisor: Divisor,
    rate_hz: u32,
    app: u16,
}

impl I2c {
    /// Opens a bus at 100 kHz.
    ///
    /// | `number` | SDA | SCL |
    /// |---|---|---|
    /// | 0 | header pin 3 | header pin 5 |
    /// | 1 | header pin 27 | header pin 28 |
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] for another number, and [`ErrorKind::InUse`] if
    /// a pin is something else already.
    #[track_caller]
    pub fn open(number: u32) -> Result<Self, Error> {
        let unknown = Error::new(ErrorKind::InvalidInput, "I2C", buses::NO_SUCH_I2C);
        Self::on(BUSES.get(number as usize).ok_or(unknown)?)
    }

    #[track_caller]
    fn on(bus: &'static Bus) -> Result<Self, Error> {
        let (divisor, app) = (divisor(bus, STANDARD_HZ)?, sched::current().app.get());
        sched::locked(|kernel| CLEANUP.enlist(kernel));
        // Too weak for a bus, but with them an empty one reads as empty and not as stuck.
        bus.open(app, [Pull::Up; 2], || {
            bus.wiring.controller.reset(divisor);
            divisor
        })?;
        Ok(Self { bus, divisor, rate_hz: STANDARD_HZ, app })
    }

    /// Keeps the bus open until this handle's application ends.
    pub(crate) fn keep_open(&self) {
        self.bus.keep(self.app);
    }

    /// Clocks this handle's transfers at `rate_hz`, or the nearest rate below.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] unless it is 1.2 to 400 kHz. It must be 5.9 kHz or more
    /// once a serial port has needed [a faster clock](crate::uart::Uart::open).
    pub fn set_rate(&mut self, rate_hz: u32) -> Result<(), Error> {
        const TOO_SLOW: &str = "a fast serial port shares its clock: use 5900 Hz or more";
        let divisor = divisor(self.bus, rate_hz)?;
        let twi = &self.bus.wiring.controller;
        if twi.divisor(rate_hz / buses::SPEEDUP).is_none() && !bus_clock::keep_slow() {
            return Err(self.bus.error(ErrorKind::InvalidInput, TOO_SLOW));
        }
        (self.divisor, self.rate_hz) = (divisor, rate_hz);
        Ok(())
    }

    /// For the clock as it is during this turn.
    #[inline(always)]
    fn divisor(&self) -> Divisor {
        let speedup = Some(bus_clock::speedup()).filter(|&speedup| speedup > 1);
        let fast = speedup.and_then(|it| self.bus.wiring.controller.divisor(self.rate_hz / it));
        fast.unwrap_or(self.divisor)
    }

    pub(crate) fn limit_rate(&mut self, rate_hz: u32) -> Result<(), Error> {
        self.set_rate(self.rate_hz.min(rate_hz))
    }

    /// Sends `bytes` to the device at `address`.
    #[track_caller]
    pub fn write(&self, address: u8, bytes: &[u8]) -> Result<(), Error> {
        self.transaction(address, &mut [Operation::Write(bytes)])
    }

    /// Fills `buffer` from the device at `address`.
    #[track_caller]
    pub fn read(&self, address: u8, buffer: &mut [u8]) -> Result<(), Error> {
        self.transaction(address, &mut [Operation::Read(buffer)])
    }

    /// Sends `bytes`, and after a repeated start fills `buffer`: how a register is read.
    #[track_caller]
    pub fn write_read(&self, address: u8, bytes: &[u8], buffer: &mut [u8]) -> Result<(), Error> {
        self.transaction(address, &mut [Operation::Write(bytes), Operation::Read(buffer)])
    }

    /// Whether a device answers at `address`. It is sent no data.
    #[track_caller]
    pub fn probe(&self, address: u8) -> Result<bool, Error> {
        match self.write(address, &[]) {
            Err(error) if error.kind() == ErrorKind::NoDevice => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    /// Does `operations` between one start and one stop, with a repeated start at
    /// each change of direction.
    #[track_caller]
    pub fn transaction(&self, address: u8, operations: &mut [Operation]) -> Result<(), Error> {
        const TOO_WIDE: &str = "an address has 7 bits: halve one that includes the read/write bit";
        let outcome = match operations {
            _ if address > LAST_ADDRESS => Err(self.bus.error(ErrorKind::InvalidInput, TOO_WIDE)),
            [] => Ok(()),
            _ => self.transact(address, operations),
        };
        outcome.map_err(|error| error.at(address.into()))
    }
}

/// Keeps every bus at rest until the result is dropped.
pub(super) fn hold_buses() -> impl Sized {
    BUSES.each_ref().map(Bus::insist)
}

fn divisor(bus: &Bus, rate_hz: u32) -> Result<Divisor, Error> {
    const PROBLEM: &str = "no such rate: give it in hertz, from 1200 to 400000";
    let divisor = bus.wiring.controller.divisor(rate_hz).filter(|_| rate_hz <= FAST_HZ);
    divisor.ok_or_else(|| bus.error(ErrorKind::InvalidInput, PROBLEM))
}

impl Clone for I2c {
    fn clone(&self) -> Self {
        self.bus.share(self.app);
        Self { ..*self }
    }
}

/// The last handle frees the pins.
impl Drop for I2c {
    fn drop(&mut self) {
        self.bus.close(self.app);
    }
}

impl core::fmt::Debug for I2c {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.write_str(self.bus.wiring.name)
    }
}

impl embedded_hal::i2c::ErrorType for I2c {
    type Error = Error;
}

impl embedded_hal::i2c::I2c for I2c {
    fn transaction(&mut self, address: u8, operations: &mut [Operation]) -> Result<(), Error> {
        Self::transaction(self, address, operations)
    }
}
