//! Signals that were sent and are not delivered yet.
//!
//! A bit in a thread's or the application's set says that one is pending. What it
//! carries is in a small table beside that.

use super::{Event, Origin, ProcessSignals, Set, Signal, ThreadSignals};
use crate::posix::errno::{Errno, Result};
use crate::sched::Locked;
use core::cell::Cell;

/// A set of places in the table, which has `SIGQUEUE_MAX`.
type Places = u32;
const CAPACITY: usize = Places::BITS as usize;

#[inline(always)]
fn lowest(places: Places) -> Option<usize> {
    (places != 0).then(|| places.trailing_zeros() as usize)
}

/// The signals that wait for one thread, or for any of an application's.
pub(super) struct Inbox {
    set: Cell<Set>,
    /// Meaningful only while `set` has a signal, so that clearing is one store.
    places: Cell<Places>,
}

impl Inbox {
    pub const fn new() -> Self {
        Self { set: Cell::new(0), places: Cell::new(0) }
    }

    #[inline(always)]
    pub fn get(&self) -> Set {
        self.set.get()
    }

    /// For a new thread.
    #[inline(always)]
    pub fn clear(&self) {
        self.set.set(0);
    }
}

/// The events of one signal in one inbox form a ring, in which the oldest follows the newest.
/// Sets of places find that ring without a search, which would hold the kernel lock too long.
pub(super) struct Details {
    used: Cell<Places>,
    newest: Cell<Places>,
    /// A place stays here until it is used again.
    by_signal: [Cell<Places>; Signal::COUNT],
    next: [Cell<u8>; CAPACITY],
    events: [Cell<Event>; CAPACITY],
}

impl Details {
    #[inline(always)]
    fn ring(&self, inbox: &Inbox, signal: Signal) -> Places {
        inbox.places.get() & self.by_signal[signal.index()].get()
    }

    /// Returns whether there was room.
    fn add(&self, inbox: &Inbox, event: Event) -> bool {
        let Some(place) = lowest(!self.used.get()) else { return false };
        let (bit, last) = (1 << place, self.ring(inbox, event.signal) & self.newest.get());
        let former = self.events[place].replace(event);
        self.by_signal[former.signal.index()].update(|places| places & !bit);
        self.by_signal[event.signal.index()].update(|places| places | bit);
        self.next[place].set(place as u8);
        if let Some(last) = lowest(last) {
            self.next[place].set(self.next[last].replace(place as u8));
        }
        self.newest.update(|places| places & !last | bit);
        self.used.update(|places| places | bit);
        inbox.places.update(|places| places | bit);
        true
    }

    fn take_oldest(&self, inbox: &Inbox, signal: Signal) -> Option<Event> {
        let newest = lowest(self.ring(inbox, signal) & self.newest.get())?;
        let oldest = usize::from(self.next[newest].get());
        self.next[newest].set(self.next[oldest].get());
        self.free(inbox, 1 << oldest);
        Some(self.events[oldest].get())
    }

    #[inline(always)]
    fn free(&self, inbox: &Inbox, freed: Places) {
        self.used.update(|places| places & !freed);
        inbox.places.update(|places| places & !freed);
    }
}

impl ProcessSignals {
    /// Returns whether it is new, and did not merge with one that waits.
    pub(super) fn add(&self, _: Locked, inbox: &Inbox, event: Event) -> Result<bool> {
        let queues = event.signal.queues() || event.source != 0;
        if event.signal.is_in(inbox.get()) && !queues {
            return Ok(false);
        }
        if inbox.get() == 0 {
            inbox.places.set(0);
        }
        // An ordinary signal is never refused. It arrives as if from `kill`.
        if !self.details.add(inbox, event) && (queues || event.origin == Origin::Queue) {
            return Err(Errno::EAGAIN);
        }
        inbox.set.update(|pending| pending | event.signal.bit());
        Ok(true)
    }

    /// Takes the lowest signal of `set` that waits for `thread`.
    pub(super) fn take(&self, _: Locked, thread: &ThreadSignals, set: Set) -> Option<Event> {
        let signal = Signal::lowest_of(self.waiting_for(thread) & set)?;
        let inbox =
            if signal.is_in(thread.pending.get()) { &thread.pending } else { &self.pending };
        let oldest = self.details.take_oldest(inbox, signal);
        if self.details.ring(inbox, signal) == 0 {
            inbox.set.update(|pending| pending & !signal.bit());
        }
        Some(oldest.unwrap_or(Event::plain(signal, Origin::Kill)))
    }

    #[inline(always)]
    pub(super) fn waiting_for(&self, thread: &ThreadSignals) -> Set {
        self.pending.get() | thread.pending.get()
    }

    /// Forgets the signals in `inbox`: all, or `only` one kind.
    pub(super) fn discard(&self, _: Locked, inbox: &Inbox, only: Option<Signal>) {
        let set = only.map_or(Set::MAX, Signal::bit);
        if inbox.get() & set != 0 {
            inbox.set.update(|pending| pending & !set);
            let places = only.map_or(inbox.places.get(), |only| self.details.ring(inbox, only));
            self.details.free(inbox, places);
        }
    }

    /// Whether a signal with this [`Event::source`] is still to be delivered.
    pub fn has_from(&self, _: Locked, source: usize) -> bool {
        let Details { events, used, .. } = &self.details;
        (0..CAPACITY).any(|at| events[at].get().source == source && used.get() & 1 << at != 0)
    }
}
