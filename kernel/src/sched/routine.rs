//! The deadlines of the kernel's housekeeping, which must not make a stuck system look alive.

use super::deadline::Deadline;
use super::lock::{Locked, Protected, current};
use super::scheduler::THREAD_COUNT;
use super::wait::Limit;
use crate::Error;
use crate::config::settings;
use core::cell::Cell;

/// A deadline for the next round of a chore, such as a look at the link.
///
/// It does not hold off the report that every thread is blocked. So the thread holds no mutex
/// meanwhile, and the chore wakes only threads that count as wakers or have a deadline.
#[derive(Clone, Copy)]
pub struct Routine(pub Deadline);

type Look = fn(Locked) -> bool;

/// By slot: its deadline is routine.
static RESTING: Protected<[Cell<bool>; THREAD_COUNT]> =
    Protected::new([const { Cell::new(false) }; _]);
/// Set by each routine wait, so that it costs one look, and other images lack the code.
static LOOK: Protected<Cell<Option<Look>>> = Protected::new(Cell::new(None));

impl Limit for Routine {
    fn begin(self, kernel: Locked) -> Result<(), Error> {
        self.0.begin(kernel)
    }

    fn sleep(self, kernel: Locked) -> Result<(), Error> {
        if !settings().detect_deadlocks {
            return self.0.sleep(kernel);
        }
        let resting = &RESTING.get(kernel)[current().slot()];
        resting.set(true);
        LOOK.get(kernel).set(Some(|kernel| {
            kernel.timeouts.all(|slot| RESTING.get(kernel).get(slot).is_some_and(Cell::get))
        }));
        let outcome = self.0.sleep(kernel);
        resting.set(false);
        outcome
    }
}

impl Locked<'_> {
    /// Whether every deadline is routine. It looks once for each routine wait, and else says no.
    #[inline(always)]
    pub(super) fn has_only_routine_deadlines(self) -> bool {
        LOOK.get(self).take().is_some_and(|look| look(self))
    }

    #[inline(always)]
    pub(super) fn has_new_routine(self) -> bool {
        LOOK.get(self).get().is_some()
    }
}
