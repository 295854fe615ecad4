//! The time of day, in nanoseconds since 1970. Unlike `clock` it can be set, and
//! a wait for a time of day then ends sooner or later.

use super::clock;
use super::deadline::Deadline;
use super::lock::{Locked, Protected, current, locked};
use super::scheduler::{THREAD_COUNT, thread};
use super::shield::Shield;
use super::thread::Priority;
use super::wait::Limit;
use crate::Error;
use core::cell::Cell;
#[cfg(feature = "linux")]
use core::sync::atomic::{AtomicU64, Ordering::SeqCst};

/// Whether any wait can be for a [`Date`].
pub(super) const HAS_DATES: bool = crate::config::UNIX;

/// 1 January 2026. A clock chip that shows less was never set.
const UNSET: i64 = 1_767_225_600 * 1_000_000_000;

/// The time of day at boot, less [`UNSET`].
static OFFSET: Protected<Cell<i64>> = Protected::new(Cell::new(0));
static STARTED: Protected<Cell<bool>> = Protected::new(Cell::new(false));
/// The time of day has come from the clock chip, or from a call.
static IS_SET: Protected<Cell<bool>> = Protected::new(Cell::new(false));
/// The time of day that each thread waits for, if it `awaits_date`.
static AWAITED: Protected<[Cell<u64>; THREAD_COUNT]> = Protected::new([const { Cell::new(0) }; _]);
static AFTER_SETTING: Protected<Cell<Option<Listener>>> = Protected::new(Cell::new(None));

/// Told after each setting.
#[cfg(feature = "linux")]
pub static CHANGED: super::Watchers = super::Watchers::new();

/// Where processes read the time of day at boot.
#[cfg(feature = "linux")]
static MIRROR: Protected<Cell<Option<&AtomicU64>>> = Protected::new(Cell::new(None));

type Listener = fn(Locked);

fn at_boot(kernel: Locked) -> i64 {
    OFFSET.get(kernel).get().wrapping_add(UNSET)
}

/// Keeps the time of day at boot in `place` too, from now on. The calendar has started.
#[cfg(feature = "linux")]
pub fn mirror(kernel: Locked, place: &'static AtomicU64) {
    MIRROR.get(kernel).set(Some(place));
    place.store(at_boot(kernel).cast_unsigned(), SeqCst);
}

pub fn has_started(kernel: Locked) -> bool {
    STARTED.get(kernel).get()
}

pub fn is_set(kernel: Locked) -> bool {
    IS_SET.get(kernel).get()
}

/// Gives the calendar its first time, unless it has one. Nothing has used it yet.
pub fn start(kernel: Locked, time: i64) {
    if !STARTED.get(kernel).replace(true) && time >= UNSET {
        IS_SET.get(kernel).set(true);
        OFFSET.get(kernel).set(time - clock::now().cast_signed() - UNSET);
    }
}

pub fn now() -> u64 {
    locked(|kernel| clock::now().saturating_add_signed(at_boot(kernel)))
}

/// When `time` comes, unless the calendar is set before that.
pub fn deadline(kernel: Locked, time: u64) -> Deadline {
    Deadline(time.saturating_sub_signed(at_boot(kernel)))
}

/// Call it from a thread. `time` is not negative.
pub fn set(time: i64) {
    let _shield = Shield::raise();
    locked(|kernel| {
        // Any thread of C's may be waiting, so we work for the most urgent.
        if cfg!(feature = "posix") {
            kernel.set_floor(Priority::MAX);
        }
        STARTED.get(kernel).set(true);
        IS_SET.get(kernel).set(true);
        OFFSET.get(kernel).set((time - clock::now().cast_signed()).wrapping_sub(UNSET));
        #[cfg(feature = "linux")]
        MIRROR.get(kernel).get().inspect(|place| mirror(kernel, place));
    });
    for slot in 0..THREAD_COUNT {
        locked(|kernel| {
            if thread(slot).awaits_date.get() {
                let time = AWAITED.get(kernel)[slot].get();
                kernel.move_deadline(thread(slot), deadline(kernel, time));
            }
        });
    }
    locked(|kernel| {
        if let Some(listener) = AFTER_SETTING.get(kernel).get() {
            listener(kernel);
        }
        kernel.set_floor(Priority::MIN);
    });
    #[cfg(feature = "linux")]
    CHANGED.wake_all();
}

/// There is room for one listener.
pub fn after_setting(kernel: Locked, listener: Listener) {
    AFTER_SETTING.get(kernel).set(Some(listener));
}

/// A limit that is a time of day.
#[derive(Clone, Copy)]
pub struct Date(pub u64);

impl Limit for Date {
    fn begin(self, kernel: Locked) -> Result<(), Error> {
        deadline(kernel, self.0).begin(kernel)
    }

    fn sleep(self, kernel: Locked) -> Result<(), Error> {
        // First, since the calendar may be set meanwhile.
        kernel.pause_while_queued();
        self.sleep_shared(kernel)
    }

    fn sleep_shared(self, kernel: Locked) -> Result<(), Error> {
        AWAITED.get(kernel)[current().slot()].set(self.0);
        current().awaits_date.set(true);
        deadline(kernel, self.0).sleep_shared(kernel)
    }
}
