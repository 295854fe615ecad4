//! A switch, without its bounces.

use super::{Input, Level, Pull, debug_as_pin};
use crate::board::Pin;
use crate::device::{Error, User};
use crate::sched::{Deadline, clock};
use crate::time::Duration;

const DEFAULT_DEBOUNCE: Duration = Duration::from_millis(20);

/// A push button or a switch. A press or a release counts once the contact has
/// been still for 20 ms.
///
/// It is watched only while a thread waits for it, so give it a thread of its own.
///
/// ```no_run
/// use pepita::{board, gpio::Button, println};
///
/// let mut button = Button::new(board::BUTTON)?;
/// for presses in 1..=3 {
///     button.wait_for_press();
///     println!("press {presses}");
/// }
/// # Ok::<(), pepita::device::Error>(())
/// ```
pub struct Button {
    input: Input,
    pressed_level: Level,
    debounce: Duration,
    /// The last level that lasted.
    settled: Level,
}

impl Button {
    /// A button between `pin` and ground, as the board's own is.
    ///
    /// # Errors
    /// [`InUse`](crate::device::ErrorKind::InUse), which names both users.
    pub fn new(pin: Pin) -> Result<Self, Error> {
        Self::pressed_when(pin, Level::Low)
    }

    /// A button that takes `pin` to `level`. The chip pulls it the other way.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn pressed_when(pin: Pin, level: Level) -> Result<Self, Error> {
        let pull = if level == Level::Low { Pull::Up } else { Pull::Down };
        let input = Input::for_user(pin, pull, User::application("a button"))?;
        Ok(Self { settled: input.level(), input, pressed_level: level, debounce: DEFAULT_DEBOUNCE })
    }

    /// The pin that it owns.
    pub fn pin(&self) -> Pin {
        self.input.pin()
    }

    /// Sets how long the contact must be still.
    pub fn set_debounce(&mut self, time: Duration) {
        self.debounce = time;
    }

    /// Whether the contact is closed at this moment, bounces and all.
    pub fn is_pressed(&self) -> bool {
        self.input.level() == self.pressed_level
    }

    /// Waits for a new press: a button that is still held must be released first.
    #[track_caller]
    pub fn wait_for_press(&mut self) {
        let _ = self.press_by(Deadline::NEVER);
    }

    /// Like [`wait_for_press`](Self::wait_for_press), for a press that begins within `timeout`.
    ///
    /// # Errors
    /// [`TimedOut`](crate::device::ErrorKind::TimedOut).
    #[track_caller]
    pub fn wait_for_press_timeout(&mut self, timeout: Duration) -> Result<(), Error> {
        self.press_by(Deadline::after(timeout))
    }

    /// Waits until the button is not pressed.
    #[track_caller]
    pub fn wait_for_release(&mut self) {
        let _ = self.settle_at(!self.pressed_level, Deadline::NEVER);
    }

    /// Like [`wait_for_release`](Self::wait_for_release), for a release that begins
    /// within `timeout`.
    ///
    /// # Errors
    /// [`TimedOut`](crate::device::ErrorKind::TimedOut).
    #[track_caller]
    pub fn wait_for_release_timeout(&mut self, timeout: Duration) -> Result<(), Error> {
        self.settle_at(!self.pressed_level, Deadline::after(timeout))
    }

    #[track_caller]
    fn press_by(&mut self, deadline: Deadline) -> Result<(), Error> {
        if self.settled == self.pressed_level {
            self.settle_at(!self.pressed_level, deadline)?;
        }
        self.settle_at(self.pressed_level, deadline)
    }

    #[track_caller]
    fn settle_at(&mut self, level: Level, deadline: Deadline) -> Result<(), Error> {
        loop {
            self.input.level_by(level, deadline)?;
            let bounced = self.input.level_by(!level, Deadline::after(self.debounce)).is_ok();
            if !bounced {
                self.settled = level;
                return Ok(());
            }
            if clock::now() >= deadline.0 {
                return Err(self.input.named(crate::Error::TimedOut));
            }
        }
    }
}

debug_as_pin!(Button);
