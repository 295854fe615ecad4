//! The timer that rings for the next deadline that matters.

use super::clock;
use super::cores::MANY;
use super::lock::{Locked, Protected};
use super::timeouts::NEVER;
use crate::arch::{self, timer};
use core::cell::Cell;

pub(super) struct Alarm {
    deadline: Cell<u64>,
    /// Each core has a timer. The one that last set the alarm rings it.
    core: Cell<usize>,
}

static ALARM: Protected<Alarm> =
    Protected::new(Alarm { deadline: Cell::new(0), core: Cell::new(0) });

impl<'hold> Locked<'hold> {
    /// It must be set before it is read.
    #[inline(always)]
    pub(super) fn alarm(self) -> &'hold Alarm {
        ALARM.get(self)
    }
}

impl Alarm {
    #[inline(always)]
    pub fn deadline(&self) -> u64 {
        self.deadline.get()
    }

    /// Stops this core's timer if another core has set the alarm since, and says so.
    pub fn silence_if_moved(&self) -> bool {
        let has_moved = self.core.get() != arch::core_index();
        if has_moved {
            timer::set_alarm(None);
        }
        has_moved
    }

    #[inline(never)]
    pub fn set(&self, deadline: u64) {
        self.deadline.set(deadline);
        if MANY {
            self.core.set(arch::core_index());
        }
        timer::set_alarm((deadline != NEVER).then(|| clock::count_at(deadline)));
    }

    #[inline(always)]
    pub fn clear(&self) {
        self.deadline.set(NEVER);
        timer::set_alarm(None);
    }

    #[inline(always)]
    pub fn ring_by(&self, deadline: u64) {
        if deadline < self.deadline() {
            self.set(deadline);
        }
    }
}
