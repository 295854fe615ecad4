//! Where the mice have been, for any number of readers to follow at their own pace.
//!
//! The track is kept as stretches, each from one change of the buttons to the next, with the total
//! motion at its end. So a slow reader loses no motion, and the driver never waits for one.

use crate::Error;
use crate::sched::{Deadline, Forever, Interruptible, Limit, Watchers, locked};
use crate::threads::sync::KernelMutex;
use crate::threads::time::Duration;

const STRETCHES: usize = 64;

/// The buttons that are down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Buttons(u8);

bitflags::bitflags! {
    impl Buttons: u8 {
        /// The left one.
        const LEFT = 1;
        /// The right one.
        const RIGHT = 2;
        /// The middle one, or the wheel.
        const MIDDLE = 4;
        /// The first at the side.
        const BACK = 8;
        /// The second at the side.
        const FORWARD = 16;
    }
}

/// Either motion, or a change of the buttons.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MouseEvent {
    /// To the right, in the mouse's own steps.
    pub dx: i32,
    /// Toward the user, which is down on a screen.
    pub dy: i32,
    /// Steps away from the user, which scroll up.
    pub wheel: i32,
    /// Those that are down now.
    pub buttons: Buttons,
    /// Those that have just gone down.
    pub pressed: Buttons,
    /// Those that have just come up.
    pub released: Buttons,
}

#[derive(Clone, Copy, Debug)]
struct Stretch {
    buttons: Buttons,
    /// The motion since boot, which wraps.
    end: [i32; 3],
}

const START: Stretch = Stretch { buttons: Buttons::empty(), end: [0; _] };

pub(super) struct Track {
    stretches: [Stretch; STRETCHES],
    /// The number of the last, which wraps.
    latest: usize,
    /// How many mice hold each button.
    holders: [u8; u8::BITS as usize],
}

static TRACK: KernelMutex<Track> = KernelMutex::new(Track::new());
static WATCHERS: Watchers = Watchers::new();

/// Adds a mouse's motion, and then the change of its buttons.
pub(super) fn add(motion: [i32; 3], before: u8, after: u8) {
    TRACK.lock_forever().add(motion, before, after);
    WATCHERS.wake_all();
}

impl Track {
    pub const fn new() -> Self {
        Self { stretches: [START; _], latest: 0, holders: [0; _] }
    }

    pub fn add(&mut self, motion: [i32; 3], before: u8, after: u8) {
        let mut buttons = Buttons::empty();
        for (bit, holders) in self.holders.iter_mut().enumerate() {
            *holders = *holders + (after >> bit & 1) - (before >> bit & 1);
            buttons.set(Buttons(1 << bit), *holders > 0);
        }
        let last = &mut self.stretches[self.latest % STRETCHES];
        last.end = core::array::from_fn(|axis| last.end[axis].wrapping_add(motion[axis]));
        if last.buttons != buttons {
            let next = Stretch { buttons, end: last.end };
            self.latest = self.latest.wrapping_add(1);
            self.stretches[self.latest % STRETCHES] = next;
        }
    }

    /// Moves `reader` on by one event.
    pub fn follow(&self, reader: &mut Mouse) -> Option<MouseEvent> {
        if self.latest.wrapping_sub(reader.number) >= STRETCHES {
            reader.number = self.latest.wrapping_sub(STRETCHES - 1);
        }
        loop {
            let (Stretch { buttons, end }, seen) =
                (self.stretches[reader.number % STRETCHES], &mut reader.seen);
            let event = MouseEvent { buttons, ..MouseEvent::default() };
            if buttons != seen.buttons {
                let before = core::mem::replace(&mut seen.buttons, buttons);
                return Some(MouseEvent {
                    pressed: buttons - before,
                    released: before - buttons,
                    ..event
                });
            }
            if end != seen.end {
                let [dx, dy, wheel] =
                    core::array::from_fn(|axis| end[axis].wrapping_sub(seen.end[axis]));
                seen.end = end;
                return Some(MouseEvent { dx, dy, wheel, ..event });
            }
            if reader.number == self.latest {
                return None;
            }
            reader.number = reader.number.wrapping_add(1);
        }
    }
}

/// Reads all mice as one, whether or not any is plugged in yet.
///
/// Each `Mouse` gets every event from when it was made. Motion that is not read at once adds up,
/// and only the last 63 changes of the buttons are kept.
#[derive(Clone, Debug)]
pub struct Mouse {
    /// Of the stretch that it is on.
    number: usize,
    seen: Stretch,
}

impl Mouse {
    pub(crate) const SINCE_BOOT: Self = Self { number: 0, seen: START };

    /// Starts to follow the mice.
    pub fn new() -> Self {
        let track = TRACK.lock_forever();
        Self { number: track.latest, seen: track.stretches[track.latest % STRETCHES] }
    }

    /// Waits for the next event.
    #[track_caller]
    pub fn read(&mut self) -> MouseEvent {
        loop {
            if let Ok(event) = Self::wait(Interruptible(Forever), || self.take()) {
                return event;
            }
        }
    }

    /// Like [`read`](Self::read), if there is an event.
    ///
    /// # Errors
    /// [`Error::WouldBlock`].
    pub fn try_read(&mut self) -> Result<MouseEvent, Error> {
        self.take().ok_or(Error::WouldBlock)
    }

    /// Like [`read`](Self::read), waiting at most `timeout`.
    ///
    /// # Errors
    /// [`Error::TimedOut`].
    #[track_caller]
    pub fn read_timeout(&mut self, timeout: Duration) -> Result<MouseEvent, Error> {
        Self::wait(Interruptible(Deadline::after(timeout)), || self.take())
    }

    pub(crate) fn take(&mut self) -> Option<MouseEvent> {
        TRACK.lock_forever().follow(self)
    }

    /// They are told of each event.
    pub(crate) fn watchers() -> &'static Watchers {
        &WATCHERS
    }

    /// Calls `take` whenever there may be an event.
    #[track_caller]
    pub(crate) fn wait(
        limit: impl Limit,
        mut take: impl FnMut() -> Option<MouseEvent>,
    ) -> Result<MouseEvent, Error> {
        loop {
            Watchers::begin();
            WATCHERS.join();
            if let Some(event) = take() {
                return Ok(event);
            }
            locked(|kernel| kernel.as_waker(|| Watchers::wait(kernel.awaiting("a mouse"), limit)))?;
        }
    }
}

impl Default for Mouse {
    fn default() -> Self {
        Self::new()
    }
}
