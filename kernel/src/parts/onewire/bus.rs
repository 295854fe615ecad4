//! The master: resets, bytes, and trying again after a slot that was stretched.

use super::slots::{Fault, Slots, Wire};
use super::{Address, Search};
use crate::board::Pin;
use crate::devices::gpio::{OpenDrain, Pull, debug_as_pin};
use crate::devices::{Error, ErrorKind, User};
use crate::sched::clock;
use crate::threads::time::{Delay, Duration, mark};

/// At least 480 µs. Only a part on parasite power has a limit.
const RESET_LOW: Duration = Duration::from_micros(500);
const AFTER_PRESENCE: Duration = Duration::from_micros(430);

pub(super) const TRIES: u32 = 32;
/// The pause grows by this with each try, so that tries do not keep step with a load.
const PAUSE_STEP: Duration = Duration::from_micros(37);

const MATCH_ROM: u8 = 0x55;
const SKIP_ROM: u8 = 0xcc;

/// A 1-Wire master.
///
/// Interrupts stay on, so a handler or a more urgent thread can stretch a bit. That is always
/// noticed. [`reset`](Self::reset), [`select`](Self::select) and [`search`](Self::search) then
/// try again, and so does a [`transaction`](Self::transaction). Elsewhere nothing more is sent,
/// and reads give ones, until [`check`](Self::check) or one of those has returned the error.
///
/// ```no_run
/// use pepita::{board, onewire::OneWire, println};
///
/// let mut bus = OneWire::new(board::PIN_7)?;
/// for address in bus.search() {
///     println!("{}", address?);
/// }
/// # Ok::<(), pepita::device::Error>(())
/// ```
pub struct OneWire {
    slots: Slots<OpenDrain>,
    /// One that no call has reported yet.
    fault: Option<Fault>,
}

impl OneWire {
    /// Takes `pin`.
    ///
    /// # Errors
    /// [`ErrorKind::InUse`], which names both users.
    pub fn new(pin: Pin) -> Result<Self, Error> {
        // The chip's resistor is too weak for the bus, but makes an empty one read as such.
        let line = OpenDrain::for_user(pin, Pull::Up, User::application("a 1-Wire bus"))?;
        Ok(Self { slots: Slots::new(line), fault: None })
    }

    /// The pin that it owns.
    pub fn pin(&self) -> Pin {
        self.slots.wire.pin()
    }

    /// Resets every part, so that it waits for a ROM command.
    ///
    /// # Errors
    /// [`ErrorKind::NoDevice`] if none answers. [`ErrorKind::Bus`] if the line stays low.
    /// Those of [`transaction`](Self::transaction).
    pub fn reset(&mut self) -> Result<(), Error> {
        self.transaction(Self::reset_once)
    }

    fn reset_once(&mut self) -> Result<(), Error> {
        const SILENT: &str = "no answer: check the wiring, and the 4.7 kΩ resistor to 3.3 V";
        self.slots.wire.set_low();
        Delay.wait(RESET_LOW);
        let presence = self.slots.end_reset();
        Delay.wait(AFTER_PRESENCE);
        match presence {
            _ if self.slots.wire.is_low() => Err(self.error_of(Fault::HeldLow)),
            Ok(true) => Ok(()),
            Ok(false) => Err(self.error(ErrorKind::NoDevice, SILENT)),
            Err(fault) => Err(self.error_of(fault)),
        }
    }

    /// Resets the bus, and has the part at `address` listen; with `None`, every part.
    ///
    /// # Errors
    /// As for [`reset`](Self::reset).
    pub fn select(&mut self, address: Option<Address>) -> Result<(), Error> {
        self.transaction(|bus| {
            bus.reset_once()?;
            match address {
                Some(address) => {
                    bus.write(&[MATCH_ROM]);
                    bus.write(&address.0.to_le_bytes());
                }
                None => bus.write(&[SKIP_ROM]),
            }
            Ok(())
        })
    }

    /// Runs `talk` until none of its bits is stretched, at most 32 times. It must start with a
    /// reset or a `select`, and be safe to repeat. After a command that is not, call
    /// [`check`](Self::check) instead.
    ///
    /// ```no_run
    /// # let mut bus = pepita::onewire::OneWire::new(pepita::board::PIN_7)?;
    /// const READ_ROM: u8 = 0x33;
    /// let mut address = [0; 8];
    /// bus.transaction(|bus| {
    ///     bus.reset()?;
    ///     bus.write(&[READ_ROM]);
    ///     bus.read(&mut address);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), pepita::device::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`ErrorKind::Corrupt`] if no try got through. Those of `talk`, and of `check`.
    pub fn transaction<T>(
        &mut self,
        mut talk: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        const NO_ROOM: &str = "interrupts or more urgent threads spoiled every try: \
            raise this thread's priority, or give it a core of its own";
        self.check()?;
        for tries in 1..=TRIES {
            let outcome = talk(self);
            match self.check().and(outcome) {
                Err(error) if error == self.error_of(Fault::Stretched) => {
                    Delay.wait(PAUSE_STEP * tries);
                }
                outcome => return outcome,
            }
        }
        Err(self.error(ErrorKind::Corrupt, NO_ROOM))
    }

    /// Whether the bits since the last check or reset were good. After an error, reset the bus.
    ///
    /// # Errors
    /// [`ErrorKind::Corrupt`] if one was stretched: a part may have taken it for the other bit,
    /// or for a reset. [`ErrorKind::Bus`] if the line was held low.
    pub fn check(&mut self) -> Result<(), Error> {
        self.fault.take().map_or(Ok(()), |fault| Err(self.error_of(fault)))
    }

    /// The address of every part on the bus.
    pub fn search(&mut self) -> Search<'_> {
        Search::new(self)
    }

    /// Sends bytes, each with its lowest bit first.
    pub fn write(&mut self, bytes: &[u8]) {
        for byte in bytes {
            (0..u8::BITS).for_each(|position| self.write_bit(byte >> position & 1 == 1));
        }
    }

    /// Fills `buffer`. Where no part answers, that is with ones; after a stretched bit, all of it.
    pub fn read(&mut self, buffer: &mut [u8]) {
        buffer.fill_with(|| {
            (0..u8::BITS).fold(0, |byte, position| byte | u8::from(self.read_bit()) << position)
        });
        if self.fault.is_some() {
            buffer.fill(u8::MAX);
        }
    }

    /// Sends one bit.
    pub fn write_bit(&mut self, bit: bool) {
        self.slot(|slots| if bit { slots.read().map(drop) } else { slots.write_zero() });
    }

    /// Reads one bit.
    pub fn read_bit(&mut self) -> bool {
        self.slot(|slots| slots.read()?.ok_or(Fault::Stretched)).unwrap_or(true)
    }

    /// Reads a bit that can be asked for again, so that to miss it is no fault.
    pub(super) fn glimpse_bit(&mut self) -> Option<bool> {
        self.slot(Slots::read).flatten()
    }

    /// After a fault the parts are out of step, and would take further bits for other commands.
    fn slot<T>(
        &mut self,
        make: impl FnOnce(&mut Slots<OpenDrain>) -> Result<T, Fault>,
    ) -> Option<T> {
        if self.fault.is_some() {
            return None;
        }
        make(&mut self.slots).map_err(|fault| self.fault = Some(fault)).ok()
    }

    pub(super) fn error_of(&self, fault: Fault) -> Error {
        const HELD_LOW: &str = "the line is held low: look for a short, or a reversed part";
        const STRETCHED: &str =
            "an interrupt or a more urgent thread stretched a bit: use `transaction` to try again";
        match fault {
            Fault::HeldLow => self.error(ErrorKind::Bus, HELD_LOW),
            Fault::Stretched => self.error(ErrorKind::Corrupt, STRETCHED),
        }
    }

    pub(super) fn error(&self, kind: ErrorKind, problem: &'static str) -> Error {
        Error::new(kind, "1-Wire", problem).on(&["DQ"], &[self.pin()])
    }
}

impl Wire for OpenDrain {
    fn pull_low(&mut self) {
        self.set_low();
    }

    fn release(&mut self) {
        self.set_high();
    }

    fn is_high(&self) -> bool {
        Self::is_high(self)
    }

    fn now(&self) -> u64 {
        mark()
    }

    fn until_alarm(&self) -> Option<u64> {
        clock::until_alarm()
    }
}

debug_as_pin!(OneWire);
