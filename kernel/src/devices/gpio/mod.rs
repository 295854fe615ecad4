//! Digital pins.
//!
//! An [`Input`], an [`Output`], an [`OpenDrain`] or a [`Button`] owns its pin
//! until it is dropped or its application ends. The pin is then disconnected,
//! unless it has a safe level. Pins take 3.3 V and no more.
//!
//! ```no_run
//! use pepita::board;
//! use pepita::gpio::{Button, Level, Output};
//!
//! let mut led = Output::new(board::RED_LED, Level::Low)?;
//! let mut button = Button::new(board::BUTTON)?;
//! button.wait_for_press();
//! led.set_high();
//! # Ok::<(), pepita::device::Error>(())
//! ```
//!
//! They implement the traits of `embedded_hal::digital`. Interrupt handlers may
//! read and set pins, but not wait for them.

mod button;
mod contact;
mod debounce;
#[cfg(feature = "async")]
mod futures;
mod input;
mod open_drain;
mod output;
#[cfg(feature = "linux")]
pub(crate) mod recorder;
mod watch;

pub use crate::drivers::pin::{Edge, Pull};
pub use button::Button;
pub use input::Input;
pub use open_drain::OpenDrain;
pub use output::Output;

/// The voltage on a pin. As a `bool`, high is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// 0 V.
    Low,
    /// 3.3 V.
    High,
}

impl From<bool> for Level {
    fn from(high: bool) -> Self {
        if high { Self::High } else { Self::Low }
    }
}

impl From<Level> for bool {
    fn from(level: Level) -> Self {
        level == Level::High
    }
}

impl core::ops::Not for Level {
    type Output = Self;

    fn not(self) -> Self {
        Self::from(self == Self::Low)
    }
}

/// `Debug` for a type with a `pin` method, as in `Output(PA6 (header pin 7))`.
macro_rules! debug_as_pin {
    ($type:ident) => {
        impl core::fmt::Debug for $type {
            fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                formatter.debug_tuple(stringify!($type)).field(&self.pin()).finish()
            }
        }
    };
}
pub(crate) use debug_as_pin;
