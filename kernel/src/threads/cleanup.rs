//! Tidying up after an application.
//!
//! Drivers enlist when they are first used, so other images have none of this.

use super::app;
use crate::sched::{Locked, Protected, locked};
use core::cell::Cell;

/// A driver's work for whenever an application has ended and its threads have stopped. Their
/// stacks are still as they left them. Nothing of it runs if the system ends too.
pub struct Cleanup {
    /// Runs in a thread, and is given the application.
    run: fn(u16),
    is_early: bool,
    listed: Protected<Cell<bool>>,
    next: Link,
}

type Link = Protected<Cell<Option<&'static Cleanup>>>;

static CLEANUPS: Link = Protected::new(Cell::new(None));

impl Cleanup {
    pub const fn new(run: fn(u16)) -> Self {
        Self {
            run,
            is_early: false,
            listed: Protected::new(Cell::new(false)),
            next: Protected::new(Cell::new(None)),
        }
    }

    /// For handlers and timers: it comes before all that [`new`](Self::new) made, so it must
    /// not wait for a device.
    pub const fn early(run: fn(u16)) -> Self {
        Self { is_early: true, ..Self::new(run) }
    }

    /// Later calls do nothing.
    #[inline(always)]
    pub fn enlist(&'static self, kernel: Locked) {
        if app::are_several() && !self.listed.get(kernel).replace(true) {
            self.next.get(kernel).set(CLEANUPS.get(kernel).replace(Some(self)));
        }
    }
}

pub fn after_application(app: u16) {
    for is_early in [true, false] {
        let mut link = &CLEANUPS;
        while let Some(cleanup) = locked(|kernel| link.get(kernel).get()) {
            if cleanup.is_early == is_early {
                (cleanup.run)(app);
            }
            link = &cleanup.next;
        }
    }
}
