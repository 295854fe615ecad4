//! The timer that rings for the next deadline that matters.

use super::clock;
use super::cores::{MANY, bell};
use super::lock::{Locked, Protected};
use super::timeouts::NEVER;
use crate::arch::timer;
use core::cell::Cell;

pub(super) struct Alarm {
    deadline: Cell<u64>,
}

static ALARM: Protected<Alarm> = Protected::new(Alarm { deadline: Cell::new(0) });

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

    #[inline(never)]
    pub fn set(&self, deadline: u64) {
        self.deadline.set(deadline);
        if MANY && !bell::adopt() {
            return;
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
