//! Signals that were sent and are not delivered yet.
//!
//! A bit in a thread's or the application's set says that one is pending. What it
//! carries is in a short list beside that, in the order of sending.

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

#[derive(Clone, Copy)]
struct Detail {
    inbox: Inbox,
    event: Event,
}

pub(super) struct Details {
    count: Cell<usize>,
    list: [Cell<MaybeUninit<Detail>>; CAPACITY],
}

impl Details {
    fn iter(&self) -> impl Iterator<Item = Detail> {
        // SAFETY: the first `count` are written.
        self.list.iter().take(self.count.get()).map(|slot| unsafe { slot.get().assume_init() })
    }

    /// Drops those that `unwanted` picks.
    fn remove(&self, mut unwanted: impl FnMut(&Detail) -> bool) {
        let kept = self.iter().filter(|detail| !unwanted(detail));
        let moved = kept.zip(&self.list).map(|(detail, slot)| slot.set(MaybeUninit::new(detail)));
        self.count.set(moved.count());
    }
}

impl ProcessSignals {
    /// Returns whether it is new, and did not merge with one that waits.
    pub(super) fn add(&self, _: Locked, inbox: Inbox, event: Event) -> Result<bool> {
        let queues = event.signal.queues() || event.source != 0;
        if event.signal.is_in(inbox.get()) && !queues {
            return Ok(false);
        }
        match self.details.list.get(self.details.count.get()) {
            Some(slot) => {
                slot.set(MaybeUninit::new(Detail { inbox, event }));
                self.details.count.update(|count| count + 1);
            }
            None if queues || event.origin == Origin::Queue => {
                return Err(Errno::EAGAIN);
            }
            // An ordinary signal is never refused. It arrives as if from `kill`.
            None => {}
        }
        inbox.update(|pending| pending | event.signal.bit());
        Ok(true)
    }

    /// Takes the lowest signal of `set` that waits for `thread`.
    pub(super) fn take(&self, _: Locked, thread: &ThreadSignals, set: Set) -> Option<Event> {
        let signal = Signal::lowest_of(self.waiting_for(thread) & set)?;
        let inbox =
            if signal.is_in(thread.pending.get()) { &thread.pending } else { &self.pending };
        let (mut oldest, mut more) = (None, false);
        self.details.remove(|detail| {
            let matches = ptr::eq(detail.inbox, inbox) && detail.event.signal == signal;
            more |= matches && oldest.is_some();
            if matches && !more {
                oldest = Some(detail.event);
            }
            matches && !more
        });
        if !more {
            inbox.update(|pending| pending & !signal.bit());
        }
        Some(oldest.unwrap_or(Event::plain(signal, Origin::Kill)))
    }

    pub(super) fn waiting_for(&self, thread: &ThreadSignals) -> Set {
        self.pending.get() | thread.pending.get()
    }

    /// Forgets the signals of `set` that are in `inbox`.
    pub(super) fn discard(&self, _: Locked, inbox: &Cell<Set>, set: Set) {
        if inbox.get() & set != 0 {
            inbox.update(|pending| pending & !set);
            self.details.remove(|it| ptr::eq(it.inbox, inbox) && it.event.signal.is_in(set));
        }
    }

    /// Whether a signal with this [`Event::source`] is still to be delivered.
    pub fn has_from(&self, _: Locked, source: usize) -> bool {
        self.details.iter().any(|detail| detail.event.source == source)
    }
}
