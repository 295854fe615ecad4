//! The interrupt handler, and the pieces that it leaves for a thread to decode.

use crate::board::infrared::{CONTROLLER, INTERRUPT};
use crate::drivers::cir::Piece;
use crate::sched::{Broadcast, Limit, Locked, Protected, clock, locked};
use crate::system::irq;
#[cfg(feature = "async")]
use crate::threads::task::Wakers;
use core::cell::Cell;

/// A frame of NEC's takes 15.
const CAPACITY: usize = 256;

struct Inbox {
    /// Each with the time of its arrival.
    pieces: [Cell<(Piece, u64)>; CAPACITY],
    /// Both count pieces, and wrap.
    written: Cell<usize>,
    read: Cell<usize>,
    /// The start of the packet that is arriving found no room.
    has_dropped: Cell<bool>,
    is_open: Cell<bool>,
}

static INBOX: Protected<Inbox> = Protected::new(Inbox {
    pieces: [const { Cell::new((Piece::EMPTY, 0)) }; _],
    written: Cell::new(0),
    read: Cell::new(0),
    has_dropped: Cell::new(false),
    is_open: Cell::new(false),
});
static ARRIVED: Broadcast = Broadcast::new();
#[cfg(feature = "async")]
pub static TASKS: Wakers = Wakers::new();

/// The controller must be running.
pub fn open(kernel: Locked) -> Result<(), crate::Error> {
    irq::attach_driver(kernel, INTERRUPT, |_| on_interrupt(), 0)?;
    let inbox = INBOX.get(kernel);
    inbox.read.set(inbox.written.get());
    inbox.has_dropped.set(false);
    inbox.is_open.set(true);
    Ok(())
}

/// After this the handler leaves the controller alone, and no one waits.
pub fn close() {
    locked(|kernel| {
        if INBOX.get(kernel).is_open.take() {
            irq::detach_driver(kernel, INTERRUPT);
        }
    });
    ARRIVED.wake_all();
    #[cfg(feature = "async")]
    TASKS.wake_all();
}

pub fn pop(kernel: Locked) -> Option<(Piece, u64)> {
    let Inbox { pieces, written, read, .. } = INBOX.get(kernel);
    let next = || read.replace(read.get().wrapping_add(1));
    (read.get() != written.get()).then(|| pieces[next() % CAPACITY].get())
}

/// Waits unless there is a piece. Returns whether it is still open.
#[track_caller]
pub fn wait(kernel: Locked, limit: impl Limit) -> Result<bool, crate::Error> {
    let inbox = INBOX.get(kernel);
    if inbox.is_open.get() && inbox.read.get() == inbox.written.get() {
        kernel.awaiting("a remote's key").wait_for_device(ARRIVED.queue(kernel), limit)?;
    }
    Ok(inbox.is_open.get())
}

fn on_interrupt() {
    let time = clock::now();
    // Under the lock, or another core could stop the controller meanwhile.
    let Some(piece) = locked(|kernel| INBOX.get(kernel).is_open.get().then(|| CONTROLLER.take()))
    else {
        return;
    };
    locked(|kernel| push(INBOX.get(kernel), piece, time));
    ARRIVED.wake_all();
    #[cfg(feature = "async")]
    TASKS.wake_all();
}

#[inline(always)]
fn push(inbox: &Inbox, mut piece: Piece, time: u64) {
    let written = inbox.written.get();
    let is_full = written.wrapping_sub(inbox.read.get()) == CAPACITY;
    piece.has_lost |= inbox.has_dropped.replace(is_full && !piece.is_last);
    if is_full {
        // The frame that is cut short ends there, so that it does not spoil the next whole one.
        let newest = &inbox.pieces[written.wrapping_sub(1) % CAPACITY];
        let (cut, time) = newest.get();
        newest.set((Piece { has_lost: cut.has_lost || !cut.is_last, is_last: true, ..cut }, time));
    } else {
        inbox.pieces[written % CAPACITY].set((piece, time));
        inbox.written.set(written.wrapping_add(1));
    }
}
