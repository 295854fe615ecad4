//! A switch, without its bounces.

use super::contact::{self, Contact};
use super::debounce::Debouncer;
use super::{Input, Level, Pull, debug_as_pin};
use crate::board::Pin;
use crate::devices::{Error, User};
use crate::sched::{Deadline, Hold, clock};
use crate::threads::time::Duration;

const DEFAULT_DEBOUNCE: Duration = Duration::from_millis(20);

/// A push button or a switch. A press or a release counts once the contact has
/// been still for 20 ms.
///
/// Presses are counted all the time, so none is lost while its thread does other work.
/// A pin that cannot interrupt is read every 2 ms.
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
        Contact::follow(&input.0, level, clock::nanos(DEFAULT_DEBOUNCE));
        Ok(Self { input, pressed_level: level })
    }

    /// The pin that it owns.
    pub fn pin(&self) -> Pin {
        self.input.pin()
    }

    /// Sets how long the contact must be still.
    pub fn set_debounce(&mut self, time: Duration) {
        self.with(|debouncer| {
            debouncer.settle(clock::now());
            debouncer.patience = clock::nanos(time);
        });
    }

    /// Whether the contact is closed at this moment, bounces and all.
    pub fn is_pressed(&self) -> bool {
        self.input.level() == self.pressed_level
    }

    /// The presses that were counted and not yet waited for. The count returns to zero.
    pub fn take_presses(&mut self) -> u32 {
        let take = |debouncer: &mut Debouncer| {
            debouncer.settle(clock::now());
            core::mem::take(&mut debouncer.presses)
        };
        self.with(take).unwrap_or(0)
    }

    /// Waits until a press has been counted, and takes it from the count. A button that
    /// is held counts once. To ignore earlier presses, call
    /// [`take_presses`](Self::take_presses) first.
    #[track_caller]
    pub fn wait_for_press(&mut self) {
        let _ = self.wait_for(Goal::Press, Deadline::NEVER);
    }

    /// Like [`wait_for_press`](Self::wait_for_press), for a press that begins within `timeout`.
    ///
    /// # Errors
    /// [`TimedOut`](crate::device::ErrorKind::TimedOut).
    #[track_caller]
    pub fn wait_for_press_timeout(&mut self, timeout: Duration) -> Result<(), Error> {
        self.wait_for(Goal::Press, Deadline::after(timeout))
    }

    /// Waits until the button is not pressed.
    #[track_caller]
    pub fn wait_for_release(&mut self) {
        let _ = self.wait_for(Goal::Release, Deadline::NEVER);
    }

    /// Like [`wait_for_release`](Self::wait_for_release), for a release that begins
    /// within `timeout`.
    ///
    /// # Errors
    /// [`TimedOut`](crate::device::ErrorKind::TimedOut).
    #[track_caller]
    pub fn wait_for_release_timeout(&mut self, timeout: Duration) -> Result<(), Error> {
        self.wait_for(Goal::Release, Deadline::after(timeout))
    }

    fn with<T>(&self, work: impl FnOnce(&mut Debouncer) -> T) -> Option<T> {
        self.input.0.if_held(|kernel| Contact::of(kernel, self.pin()).update(work))
    }

    #[track_caller]
    fn wait_for(&mut self, goal: Goal, deadline: Deadline) -> Result<(), Error> {
        let hold = Hold::take();
        let kernel = hold.kernel();
        contact::poll(kernel, self.pin());
        // Whether a change that begins now is in time.
        let mut is_early = true;
        loop {
            let now = clock::now();
            let until = match self.with(|debouncer| goal.check(debouncer, now)) {
                Some(Outlook::Reached) => return Ok(()),
                Some(Outlook::Settling(due)) if is_early => Deadline(due),
                _ if now < deadline.0 => deadline,
                _ => return Err(self.input.named(crate::Error::TimedOut)),
            };
            let waiters = &Contact::of(kernel, self.pin()).waiters;
            let _ = kernel.awaiting("a button").wait_for_device(waiters, until);
            is_early = clock::now() < deadline.0;
        }
    }
}

#[cfg(feature = "async")]
impl Button {
    /// Like [`wait_for_press`](Self::wait_for_press), for a task. Dropping the future loses no press.
    pub async fn wait_for_press_async(&mut self) {
        self.reach(Goal::Press).await;
    }

    /// Like [`wait_for_release`](Self::wait_for_release), for a task.
    pub async fn wait_for_release_async(&mut self) {
        self.reach(Goal::Release).await;
    }

    async fn reach(&mut self, goal: Goal) {
        use super::{input::POLL_INTERVAL, watch::Watch};
        use crate::threads::task::{Alarm, Listener, Source};
        use core::task::Poll;

        let pin = self.pin();
        let is_polled = crate::sched::locked(|kernel| Contact::of(kernel, pin).is_polled.get());
        let (mut listener, mut alarm) = (Listener::new(), Alarm::new());
        core::future::poll_fn(|context| {
            if let Some(watch) = Watch::of(pin) {
                listener.listen(&watch.tasks, Source::Outside, context);
            }
            loop {
                let until = match self.with(|debouncer| goal.check(debouncer, clock::now())) {
                    Some(Outlook::Reached) => return Poll::Ready(()),
                    _ if is_polled => Deadline::after(POLL_INTERVAL),
                    Some(Outlook::Settling(due)) => Deadline(due),
                    _ => Deadline::NEVER,
                };
                core::task::ready!(alarm.poll(until, context));
            }
        })
        .await;
    }
}

#[derive(Clone, Copy)]
enum Goal {
    Press,
    Release,
}

enum Outlook {
    Reached,
    /// It will be reached at this time, unless the contact changes.
    Settling(u64),
    Distant,
}

impl Goal {
    /// Takes the press, if that is what is reached.
    fn check(self, debouncer: &mut Debouncer, now: u64) -> Outlook {
        match (self, debouncer.settle(now)) {
            (Self::Press, _) if debouncer.presses > 0 => {
                debouncer.presses -= 1;
                Outlook::Reached
            }
            (Self::Press, Some(due)) if debouncer.is_pressing() => Outlook::Settling(due),
            (Self::Release, due) if !debouncer.is_closed => {
                due.map_or(Outlook::Reached, Outlook::Settling)
            }
            _ => Outlook::Distant,
        }
    }
}

debug_as_pin!(Button);
