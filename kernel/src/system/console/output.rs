//! Console output: a ring that writers fill and the UART empties.
//!
//! Threads take turns under a mutex and block while the ring is full. A handler
//! cannot wait, so it drops its line instead. A last report polls.

#![allow(unsafe_code, reason = "a turn outlasts the call that took it")]

#[cfg(test)]
use super::model::CONSOLE;
use super::text::{Piece, Text};
use crate::arch::atomic::AtomicU8;
use crate::arch::atomic::Ordering::Relaxed;
#[cfg(not(test))]
use crate::board::CONSOLE;
use crate::board::CONSOLE_BURST as BURST;
use crate::sched::{
    self, Deadline, Forever, Hold, Locked, Protected, RawMutex, Shield, WaitQueue, locked,
};
use core::cell::Cell;
use core::fmt::{Arguments, Write};

pub const CAPACITY: usize = 4096;

/// How much the ring remembers. The screen reads what the UART has sent, at its own pace, and so
/// a writer stores each byte once and waits for neither. The line needs 22 s for this much.
pub const HISTORY: usize = if cfg!(feature = "hdmi") { 256 * 1024 } else { CAPACITY };

/// A writer reserves its part under the lock and fills it outside, so that
/// interrupts are not masked for the length of a line. It takes the lock again before
/// its part can be sent, and that orders these accesses.
pub(super) static BYTES: [AtomicU8; HISTORY] = [const { AtomicU8::new(0) }; _];

/// Positions count bytes since boot, and wrap.
struct Ring {
    sent: Cell<usize>,
    filled: Cell<usize>,
    reserved: Cell<usize>,
    /// How many are between reserving and filling: a thread, and handlers.
    writers: Cell<usize>,
    /// A thread is between two pieces of one print.
    mid_print: Cell<bool>,
    dropped: Cell<usize>,
}

static RING: Protected<Ring> = Protected::new(Ring {
    sent: Cell::new(0),
    filled: Cell::new(0),
    reserved: Cell::new(0),
    writers: Cell::new(0),
    mid_print: Cell::new(false),
    dropped: Cell::new(0),
});
static TURN: RawMutex = RawMutex::new();
static WAITING_FOR_ROOM: WaitQueue = WaitQueue::new();

impl Ring {
    fn used(&self) -> usize {
        self.reserved.get().wrapping_sub(self.sent.get())
    }

    #[inline(always)]
    fn has_room(&self, length: usize) -> bool {
        self.used() + length <= CAPACITY
    }

    fn has_unsent(&self) -> bool {
        self.sent.get() != self.filled.get()
    }

    /// The UART must have room for a burst.
    #[inline(never)]
    fn send_burst(&self) {
        for _ in 0..BURST.min(self.filled.get().wrapping_sub(self.sent.get())) {
            if CONSOLE.cuts_burst_short() {
                break;
            }
            CONSOLE.send(BYTES[self.sent.get() % HISTORY].load(Relaxed));
            self.sent.update(|sent| sent.wrapping_add(1));
        }
    }
}

/// The work of `print!`.
#[inline(always)]
pub fn print(arguments: Arguments) {
    print_ending(arguments, "");
}

/// The work of `println!`.
#[inline(always)]
pub fn print_line(arguments: Arguments) {
    print_ending(arguments, "\n");
}

/// Decided as it is compiled, so fixed text needs none of `core::fmt`.
#[inline(always)]
fn print_ending(arguments: Arguments, ending: &str) {
    match arguments.as_str() {
        Some(text) => print_text(text, ending),
        None => format(arguments, ending),
    }
}

#[inline(never)]
fn print_text(text: &str, ending: &str) {
    Text::new(queue).str(text).str(ending).finish();
}

#[inline(never)]
fn format(arguments: Arguments, ending: &str) {
    let mut text = Text::new(queue);
    // Only a `Display` impl can fail here, and what it wrote is still worth seeing.
    let _ = text.write_fmt(arguments);
    text.str(ending).finish();
}

/// The sink for anything that applications print.
pub fn queue(bytes: &[u8], piece: Piece) {
    if sched::in_handler() {
        return queue_or_drop(bytes, piece);
    }
    take_turn();
    let hold = Hold::take();
    let (kernel, ring) = (hold.kernel(), RING.get(hold.kernel()));
    while !ring.has_room(bytes.len()) {
        CONSOLE.interrupt_when_sent(true);
        kernel.count_wakers(1);
        kernel.awaiting("room in the console").wait_shared(&WAITING_FOR_ROOM);
        kernel.count_wakers(-1);
    }
    ring.mid_print.set(!piece.last);
    append(bytes, hold);
    if piece.last {
        end_turn();
    }
}

/// Waits until no other thread is printing. The turn is taken at a print's first
/// piece, so most formatting runs without it, and may itself print.
#[inline(never)]
pub fn take_turn() {
    if !TURN.is_owned_by(sched::current()) {
        core::mem::forget(Shield::raise());
        let _ = TURN.lock(Forever);
    }
}

/// The same, once other threads have been asked to stop.
pub fn take_turn_from_stopped() {
    if !TURN.is_owned_by(sched::current()) {
        core::mem::forget(Shield::raise());
        while TURN.lock(Deadline::after(sched::STOP_PATIENCE)).is_err() {
            cut_stuck_print();
        }
    }
}

/// Takes the turn from a thread of an ended application that waits inside a `Display`.
pub fn cut_stuck_print() {
    sched::evict_stopping_owner(&TURN, &WAITING_FOR_ROOM, |kernel| {
        RING.get(kernel).mid_print.set(false);
    });
}

/// Gives up the turn, if the running thread has it.
pub fn end_turn() {
    if TURN.is_owned_by(sched::current()) {
        locked(|kernel| RING.get(kernel).mid_print.set(false));
        // SAFETY: we own the mutex, so `take_turn` forgot a shield for us.
        unsafe {
            TURN.unlock();
            drop(Shield::recover());
        }
    }
}

/// The sink for those who cannot wait: a print goes in whole, or not at all.
pub fn queue_or_drop(bytes: &[u8], piece: Piece) {
    let hold = Hold::take();
    let ring = RING.get(hold.kernel());
    if !piece.last {
        return;
    }
    if piece.first && !ring.mid_print.get() && ring.has_room(bytes.len()) {
        append(bytes, hold);
    } else {
        ring.dropped.update(|dropped| dropped.saturating_add(1));
    }
}

/// Waits until all that was printed can be sent. A handler on another core may still be
/// filling its part, which holds back the lines behind it too. Call it with the turn.
#[inline(always)]
pub fn await_writers() {
    while (sched::cores::MANY || cfg!(test)) && locked(|kernel| RING.get(kernel).writers.get()) > 0
    {
        crate::arch::pause();
    }
}

pub fn unsent() -> usize {
    locked(|kernel| RING.get(kernel).used())
}

/// How far the ring is filled, and how far writers may have stored.
#[cfg(feature = "hdmi")]
#[inline(always)]
pub(super) fn ends(kernel: Locked) -> (usize, usize) {
    (RING.get(kernel).filled.get(), RING.get(kernel).reserved.get())
}

pub fn dropped_lines(kernel: Locked) -> usize {
    RING.get(kernel).dropped.get()
}

/// The caller has found room for `bytes` during this `hold`.
#[inline(never)]
fn append(bytes: &[u8], hold: Hold) {
    let ring = RING.get(hold.kernel());
    ring.writers.update(|writers| writers + 1);
    let start = ring.reserved.replace(ring.reserved.get().wrapping_add(bytes.len()));
    drop(hold);
    for (offset, &byte) in bytes.iter().enumerate() {
        BYTES[start.wrapping_add(offset) % HISTORY].store(byte, Relaxed);
    }
    locked(|kernel| {
        let ring = RING.get(kernel);
        ring.writers.update(|writers| writers - 1);
        if ring.writers.get() == 0 {
            ring.filled.set(ring.reserved.get());
        }
    });
    while locked(transmit) {}
    #[cfg(feature = "hdmi")]
    super::screen::note_output(start.wrapping_add(bytes.len()));
}

/// Feeds the UART once, and returns whether it would take more right now. If it
/// would not, its interrupt carries on.
#[inline(never)]
pub(super) fn transmit(kernel: Locked) -> bool {
    let ring = RING.get(kernel);
    if CONSOLE.can_send() {
        ring.send_burst();
    }
    let more_now = ring.has_unsent() && CONSOLE.can_send();
    if !more_now {
        CONSOLE.interrupt_when_sent(ring.has_unsent());
    }
    if ring.used() <= CAPACITY / 2 && kernel.wake_first_shared(&WAITING_FOR_ROOM).is_some() {
        kernel.reschedule_shared();
    }
    more_now
}

/// The sink for reports from inside the kernel: it needs no interrupt and no
/// other thread. What is queued goes first.
pub fn poll_out(bytes: &[u8], _: Piece) {
    locked(|kernel| {
        let ring = RING.get(kernel);
        #[cfg(feature = "hdmi")]
        super::screen::note_polled(kernel, bytes);
        while ring.has_unsent() && CONSOLE.wait_until_sent() {
            ring.send_burst();
        }
        for &byte in bytes {
            if !CONSOLE.wait_until_sent() {
                return;
            }
            CONSOLE.send(byte);
        }
    });
}
