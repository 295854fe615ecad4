//! Signals that were sent and are not delivered yet.
//!
//! A bit in a thread's or the application's set says that one is pending. What it
//! carries is in a small table beside that.

use super::{Event, Origin, ProcessSignals, Set, Signal, ThreadSignals};
use crate::posix::errno::{Errno, Result};
use crate::sched::Locked;
use core::cell::Cell;
use core::mem::MaybeUninit;
use core::ptr;

/// `SIGQUEUE_MAX`.
const CAPACITY: usize = 32;

/// The set that has the signal's bit, which so names its receiver.
pub(super) type Inbox = &'static Cell<Set>;

struct Detail {
    /// `None` while the place is free.
    inbox: Cell<Option<Inbox>>,
    event: Cell<MaybeUninit<Event>>,
    /// How many were sent before it. It wraps.
    serial: Cell<u32>,
}

impl Detail {
    #[inline(always)]
    fn event(&self) -> Option<Event> {
        // SAFETY: `add` writes the event together with the inbox.
        self.inbox.get().map(|_| unsafe { self.event.get().assume_init() })
    }

    #[inline(always)]
    fn signal_in(&self, inbox: &Cell<Set>) -> Option<Signal> {
        self.inbox.get().filter(|&own| ptr::eq(own, inbox))?;
        Some(self.event()?.signal)
    }
}

/// Nothing moves in the table, so a search under the kernel lock is a few instructions an entry.
pub(super) struct Details {
    sent: Cell<u32>,
    table: [Detail; CAPACITY],
}

impl Details {
    /// Returns whether there was room.
    fn add(&self, inbox: Inbox, event: Event) -> bool {
        let Some(free) = self.table.iter().find(|it| it.inbox.get().is_none()) else {
            return false;
        };
        free.inbox.set(Some(inbox));
        free.event.set(MaybeUninit::new(event));
        free.serial.set(self.sent.replace(self.sent.get().wrapping_add(1)));
        true
    }

    /// Takes the oldest of `signal` in `inbox`, and says whether there are more.
    #[inline(never)]
    fn take_oldest(&self, inbox: &Cell<Set>, signal: Signal) -> (Option<Event>, bool) {
        let (sent, mut count, mut oldest, mut greatest_age) = (self.sent.get(), 0, None, 0);
        for detail in &self.table {
            if detail.signal_in(inbox) == Some(signal) {
                count += 1;
                let age = sent.wrapping_sub(detail.serial.get());
                if age >= greatest_age {
                    (oldest, greatest_age) = (Some(detail), age);
                }
            }
        }
        let event = oldest.and_then(Detail::event);
        if let Some(oldest) = oldest {
            oldest.inbox.set(None);
        }
        (event, count > 1)
    }
}

impl ProcessSignals {
    /// Returns whether it is new, and did not merge with one that waits.
    pub(super) fn add(&self, _: Locked, inbox: Inbox, event: Event) -> Result<bool> {
        let queues = event.signal.queues() || event.source != 0;
        if event.signal.is_in(inbox.get()) && !queues {
            return Ok(false);
        }
        // An ordinary signal is never refused. It arrives as if from `kill`.
        if !self.details.add(inbox, event) && (queues || event.origin == Origin::Queue) {
            return Err(Errno::EAGAIN);
        }
        inbox.update(|pending| pending | event.signal.bit());
        Ok(true)
    }

    /// Takes the lowest signal of `set` that waits for `thread`.
    pub(super) fn take(&self, _: Locked, thread: &ThreadSignals, set: Set) -> Option<Event> {
        let signal = Signal::lowest_of(self.waiting_for(thread) & set)?;
        let inbox =
            if signal.is_in(thread.pending.get()) { &thread.pending } else { &self.pending };
        let (oldest, more) = self.details.take_oldest(inbox, signal);
        if !more {
            inbox.update(|pending| pending & !signal.bit());
        }
        Some(oldest.unwrap_or(Event::plain(signal, Origin::Kill)))
    }

    #[inline(always)]
    pub(super) fn waiting_for(&self, thread: &ThreadSignals) -> Set {
        self.pending.get() | thread.pending.get()
    }

    /// Forgets the signals in `inbox`: all, or `only` one kind.
    pub(super) fn discard(&self, _: Locked, inbox: &Cell<Set>, only: Option<Signal>) {
        let set = only.map_or(Set::MAX, Signal::bit);
        if inbox.get() & set != 0 {
            inbox.update(|pending| pending & !set);
            for detail in &self.details.table {
                if detail
                    .signal_in(inbox)
                    .is_some_and(|signal| only.is_none_or(|only| only == signal))
                {
                    detail.inbox.set(None);
                }
            }
        }
    }

    /// Whether a signal with this [`Event::source`] is still to be delivered.
    pub fn has_from(&self, _: Locked, source: usize) -> bool {
        self.details.table.iter().filter_map(Detail::event).any(|event| event.source == source)
    }
}
