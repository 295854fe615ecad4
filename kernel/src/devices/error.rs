//! The one error of all devices.

use super::User;
use crate::board::Pin;
use crate::threads::app;
use core::convert::Infallible;
use core::fmt;
use embedded_hal::{digital, i2c, pwm, spi};

/// What went wrong with a device, for a program to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The board has no such pin.
    NoSuchPin,
    /// The pin or the device has an owner already.
    InUse,
    /// The pin or the controller cannot do this.
    Unsupported,
    /// An address, a rate or another argument is out of range.
    InvalidInput,
    /// No device answers.
    NoDevice,
    /// The device answered, and then refused data.
    Refused,
    /// Another master took the bus.
    ArbitrationLost,
    /// A line is stuck, or changed when it must not.
    Bus,
    /// Data came faster than it was read, and some is lost.
    Overrun,
    /// Data arrived damaged.
    Corrupt,
    /// The time ran out.
    TimedOut,
    /// A `try_*` call would have had to wait.
    WouldBlock,
    /// The kernel ended the wait, to stop or signal the thread.
    Interrupted,
    /// Something else, which the message names.
    Other,
}

const MAX_PINS: usize = 4;

/// The error of pins, buses and parts. Its message names the bus, the address,
/// the pins and what to do; `{}` and `{:?}` both print it.
///
/// A [`pepita::Error`](crate::Error) converts to it, so `?` works on both in a
/// `main` that returns `Result<(), device::Error>`.
///
/// ```
/// use pepita::{board::Pin, device::ErrorKind};
///
/// let error = Pin::header(6).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::NoSuchPin);
/// pepita::println!("{error}");
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    subject: &'static str,
    address: Option<u16>,
    pins: [Option<Pin>; MAX_PINS],
    signals: &'static [&'static str],
    problem: Problem,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Problem {
    Text(&'static str),
    OfNumber(u32, &'static str),
    Taken { holder: User, taker: User },
}

impl Error {
    /// `subject` is the bus or the part, as in `"I2C0"`. `problem` is the cause, a
    /// colon and the fix.
    pub(crate) const fn new(kind: ErrorKind, subject: &'static str, problem: &'static str) -> Self {
        let problem = Problem::Text(problem);
        Self { kind, subject, address: None, pins: [None; _], signals: &[], problem }
    }

    /// Names the address on the bus, or in the part.
    pub(crate) const fn at(mut self, address: u16) -> Self {
        self.address = Some(address);
        self
    }

    /// Names up to four pins, and the signals on as many of them as there are names.
    pub(crate) fn on(mut self, signals: &'static [&'static str], pins: &[Pin]) -> Self {
        self.signals = signals;
        self.pins = core::array::from_fn(|index| pins.get(index).copied());
        self
    }

    /// Names a number that is no pin's.
    pub(crate) fn numbered(mut self, number: u32) -> Self {
        if let Problem::Text(text) = self.problem {
            self.problem = Problem::OfNumber(number, text);
        }
        self
    }

    pub(crate) fn in_use(subject: &'static str, holder: User, taker: User) -> Self {
        Self {
            problem: Problem::Taken { holder, taker },
            ..Self::new(ErrorKind::InUse, subject, "")
        }
    }

    /// For a driver that outlived the application that made it.
    pub(crate) const fn released(subject: &'static str) -> Self {
        Self::new(ErrorKind::Other, subject, "the application that took it has ended: take it anew")
    }

    pub(super) fn pin_in_use(pin: Pin, holder: User, taker: User) -> Self {
        Self::in_use("", holder, taker).on(&[], &[pin])
    }

    pub(super) fn console_has(pin: Pin) -> Self {
        const PROBLEM: &str =
            "the console reads from this pin: give that up with `io::release_input()` first";
        Self::new(ErrorKind::InUse, "", PROBLEM).on(&[], &[pin])
    }

    /// What went wrong.
    pub const fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.subject)?;
        if let Some(address) = self.address {
            write!(formatter, ", address {address:#04x}")?;
        }
        let mut begun = !self.subject.is_empty();
        for (index, pin) in self.pins.iter().flatten().enumerate() {
            if core::mem::replace(&mut begun, true) {
                formatter.write_str(", ")?;
            }
            if let Some(signal) = self.signals.get(index) {
                write!(formatter, "{signal} on ")?;
            }
            write!(formatter, "{pin}")?;
        }
        match self.problem {
            Problem::Text(text) if begun => write!(formatter, ": {text}"),
            Problem::Text(text) => formatter.write_str(text),
            Problem::OfNumber(number, text) => write!(formatter, " pin {number}: {text}"),
            Problem::Taken { holder, taker } => write!(
                formatter,
                ": {} has it as {}, so {} cannot take it as {}: use another, or drop the first user",
                Owner(holder.app),
                holder.role,
                Owner(taker.app),
                taker.role,
            ),
        }
    }
}

struct Owner(Option<u16>);

impl fmt::Display for Owner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(app::NONE) if crate::config::LINUX => formatter.write_str("a process"),
            Some(index) => write!(formatter, "application {}", app::numbered(index).name()),
            None => formatter.write_str("the kernel"),
        }
    }
}

/// The message, since this is what `unwrap` and a failed `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl core::error::Error for Error {}

impl From<crate::Error> for Error {
    fn from(error: crate::Error) -> Self {
        let kind = match error {
            crate::Error::WouldBlock => ErrorKind::WouldBlock,
            crate::Error::TimedOut => ErrorKind::TimedOut,
            crate::Error::Interrupted => ErrorKind::Interrupted,
            crate::Error::InterruptInUse => ErrorKind::InUse,
            crate::Error::InvalidPriority | crate::Error::NoSuchInterrupt => {
                ErrorKind::InvalidInput
            }
            _ => ErrorKind::Other,
        };
        Self::new(kind, "", error.message())
    }
}

impl From<Infallible> for Error {
    fn from(never: Infallible) -> Self {
        match never {}
    }
}

impl digital::Error for Error {
    fn kind(&self) -> digital::ErrorKind {
        digital::ErrorKind::Other
    }
}

impl pwm::Error for Error {
    fn kind(&self) -> pwm::ErrorKind {
        pwm::ErrorKind::Other
    }
}

impl i2c::Error for Error {
    fn kind(&self) -> i2c::ErrorKind {
        use i2c::{ErrorKind as Kind, NoAcknowledgeSource as Source};
        match self.kind {
            ErrorKind::NoDevice => Kind::NoAcknowledge(Source::Address),
            ErrorKind::Refused => Kind::NoAcknowledge(Source::Data),
            ErrorKind::ArbitrationLost => Kind::ArbitrationLoss,
            ErrorKind::Bus => Kind::Bus,
            ErrorKind::Overrun => Kind::Overrun,
            _ => Kind::Other,
        }
    }
}

impl spi::Error for Error {
    fn kind(&self) -> spi::ErrorKind {
        match self.kind {
            ErrorKind::Overrun => spi::ErrorKind::Overrun,
            _ => spi::ErrorKind::Other,
        }
    }
}

impl embedded_io::Error for Error {
    fn kind(&self) -> embedded_io::ErrorKind {
        use embedded_io::ErrorKind as Kind;
        match self.kind {
            ErrorKind::NoSuchPin | ErrorKind::NoDevice => Kind::NotFound,
            ErrorKind::InUse => Kind::AddrInUse,
            ErrorKind::Unsupported => Kind::Unsupported,
            ErrorKind::InvalidInput => Kind::InvalidInput,
            ErrorKind::Corrupt => Kind::InvalidData,
            ErrorKind::TimedOut => Kind::TimedOut,
            ErrorKind::Interrupted => Kind::Interrupted,
            _ => Kind::Other,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::board::{PIN_3, PIN_5};

    #[test]
    fn a_message_names_the_bus_the_address_and_the_pins() {
        let error = Error::new(ErrorKind::NoDevice, "I2C0", "no answer: look");
        assert_eq!(
            format!("{:?}", error.at(0x07).on(&["SDA", "SCL"], &[PIN_3, PIN_5])),
            "I2C0, address 0x07, SDA on PA12 (header pin 3), SCL on PA11 (header pin 5): \
             no answer: look"
        );
    }

    #[test]
    fn a_kernel_error_keeps_its_kind_and_message() {
        let error = Error::from(crate::Error::TimedOut);
        assert_eq!((error.kind(), error.to_string().as_str()), (ErrorKind::TimedOut, "timed out"));
    }
}
