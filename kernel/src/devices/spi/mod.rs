//! SPI, as a master.
//!
//! ```
//! use pepita::board;
//! use pepita::spi::{MODE_0, Spi};
//!
//! let mut flash = Spi::open(0, board::PIN_24, MODE_0, 1_000_000)?;
//! let mut id = [0; 3];
//! flash.write_read(&[0x9f], &mut id)?;
//! pepita::println!("made by {:#04x}", id[0]);
//! # Ok::<(), pepita::device::Error>(())
//! ```

mod exchange;
#[cfg(feature = "async")]
mod futures;
mod hal;
mod select;

pub use embedded_hal::spi::{MODE_0, MODE_1, MODE_2, MODE_3, Mode, Operation};

use crate::board::{Pin, buses};
use crate::devices::shared_bus::{Id, SharedBus};
use crate::devices::{Error, ErrorKind};
use crate::drivers::pin::Pull;
use crate::drivers::spi::{self as controller, Divisor, Format};
use crate::sched;
use embedded_hal::spi::{Phase, Polarity};
use select::{CLEANUP, ChipSelect};

type Bus = SharedBus<controller::Spi, Format, 3>;

static BUSES: [Bus; 1] = [Bus::new(Id::Spi0, &buses::SPI[0], &["MOSI", "MISO", "CLK"])];

/// One device on an SPI bus, with its own chip select, mode and rate.
///
/// Any thread or application may open further devices on the bus. They take
/// turns, a call at a time, the most urgent first. Chip select is low for the
/// whole of a call, however long. A thread sleeps while its bytes move, so a
/// handler cannot use the bus.
///
/// SPI has no acknowledge: a missing device reads as 0xff.
///
/// # Errors
/// A transfer fails with [`ErrorKind::InUse`] if another device stays
/// [selected](Self::select) for a second, and with [`ErrorKind::TimedOut`] if the
/// controller stalls.
pub struct Spi {
    number: usize,
    format: Format,
    rate_hz: u32,
    select: ChipSelect,
}

impl Spi {
    /// Opens a device on bus 0: MOSI on header pin 19, MISO on 21 and CLK on 23.
    ///
    /// `select` is any free pin, usually [`PIN_24`](crate::board::PIN_24), or `None`
    /// for a device without one. The clock is the fastest that is not over
    /// `rate_hz`, and at most 12 MHz.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] for another bus or a rate below 733 Hz, and
    /// [`ErrorKind::InUse`] if a pin is taken.
    #[track_caller]
    pub fn open(
        number: u32,
        select: impl Into<Option<Pin>>,
        mode: Mode,
        rate_hz: u32,
    ) -> Result<Self, Error> {
        let number = number as usize;
        let unknown = Error::new(ErrorKind::InvalidInput, "SPI", buses::NO_SUCH_SPI);
        let bus = BUSES.get(number).ok_or(unknown)?;
        let mode = u8::from(mode.polarity == Polarity::IdleHigh) << 1
            | u8::from(mode.phase == Phase::CaptureOnSecondTransition);
        let format = Format { divisor: divisor(bus, rate_hz)?, mode, lsb_first: false };
        let app = sched::current().app.get();
        sched::locked(|kernel| CLEANUP.enlist(kernel));
        bus.open(app, [Pull::None, Pull::Up, Pull::None], || {
            buses::SPI_CLOCKS[number].start();
            bus.wiring.controller.init(format);
            format
        })?;
        let select = ChipSelect::take(number, select.into()).inspect_err(|_| bus.close(app))?;
        Ok(Self { number, format, rate_hz, select })
    }

    /// Changes the rate, as an SD card needs once it has started.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] below 733 Hz.
    pub fn set_rate(&mut self, rate_hz: u32) -> Result<(), Error> {
        (self.format.divisor, self.rate_hz) = (divisor(self.bus(), rate_hz)?, rate_hz);
        Ok(())
    }

    /// Whether each byte starts with its least significant bit. At first it does not.
    pub fn set_lsb_first(&mut self, lsb_first: bool) {
        self.format.lsb_first = lsb_first;
    }

    /// `mode` is its number, 0 to 3.
    #[cfg(feature = "linux")]
    pub(crate) fn set_clock_mode(&mut self, mode: u8) {
        self.format.mode = mode;
    }

    /// Sends `bytes`, and drops what comes back.
    #[track_caller]
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.transaction(&mut [Operation::Write(bytes)])
    }

    /// Fills `buffer`, while it sends 0xff.
    #[track_caller]
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        self.transaction(&mut [Operation::Read(buffer)])
    }

    /// Sends `bytes`, and then fills `buffer`: a command and its answer.
    #[track_caller]
    pub fn write_read(&mut self, bytes: &[u8], buffer: &mut [u8]) -> Result<(), Error> {
        self.transaction(&mut [Operation::Write(bytes), Operation::Read(buffer)])
    }

    /// Fills `buffer` while it sends `bytes`, for as long as the longer of them.
    #[track_caller]
    pub fn transfer(&mut self, buffer: &mut [u8], bytes: &[u8]) -> Result<(), Error> {
        self.transaction(&mut [Operation::Transfer(buffer, bytes)])
    }

    /// Sends `buffer`, and replaces each byte with the one that came back.
    #[track_caller]
    pub fn transfer_in_place(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        self.transaction(&mut [Operation::TransferInPlace(buffer)])
    }

    /// Does `operations` with chip select low from the first to the last.
    #[track_caller]
    pub fn transaction(&mut self, operations: &mut [Operation<u8>]) -> Result<(), Error> {
        let _turn = self.begin()?;
        let outcome = operations.iter_mut().try_for_each(|operation| self.exchange(operation));
        self.end();
        outcome
    }

    fn bus(&self) -> &'static Bus {
        &BUSES[self.number]
    }
}

fn divisor(bus: &Bus, rate_hz: u32) -> Result<Divisor, Error> {
    const PROBLEM: &str = "no such rate: give it in hertz, at least 733";
    let divisor = bus.wiring.controller.divisor(rate_hz);
    divisor.ok_or_else(|| bus.error(ErrorKind::InvalidInput, PROBLEM))
}

/// The last device frees the bus's pins.
impl Drop for Spi {
    fn drop(&mut self) {
        self.deselect();
        #[cfg(feature = "async")]
        self.bus().finish_jobs();
        self.select.release();
        self.bus().close(self.select.app);
    }
}

impl core::fmt::Debug for Spi {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.write_str(self.bus().wiring.name)
    }
}
