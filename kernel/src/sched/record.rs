//! `qemu --trace`: notes what the scheduler does in a ring, which the host reads
//! after the run. Without that flag, every hook here is empty.
//!
//! The host finds the statics, fields and kinds by their names: see `xtask/src/trace`.

use super::inherit::RawMutex;
use super::lock::current;
use super::thread::{Life, Thread};
use super::wait_queue::WaitQueue;
use crate::arch::{self, timer};
use crate::config::{OBSERVED, observes};
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

const CAPACITY: usize = 1 << 18;
const LONGEST_NAME: usize = 64;

#[derive(Clone, Copy)]
#[repr(u8)]
enum Kind {
    Run,
    Ready,
    // Why a thread leaves the core, unless it is still ready.
    Lock,
    Wait,
    Hold,
    End,
    /// Its next wait is a sleep, if it is in this queue.
    Sleep,
    // A mutex.
    Take,
    Give,
    // A handler.
    Enter,
    Leave,
    /// Eight bytes of a name.
    Name,
    /// A slot is freed: its number, its application and the length of its name.
    Freed,
    Halt,
}

#[repr(C)]
struct Event {
    time: u64,
    value: u64,
    thread: u32,
    kind: Kind,
    core: u8,
    /// How many times the ring has been begun. Written last, it shows that the event is whole.
    lap: u16,
}

struct Header {
    count: AtomicU64,
    /// The timer's count when the first thread started, and its rate.
    start: AtomicU64,
    hz: AtomicU64,
}

static HEADER: Header =
    Header { count: AtomicU64::new(0), start: AtomicU64::new(0), hz: AtomicU64::new(0) };

struct Events(UnsafeCell<MaybeUninit<[Event; if OBSERVED { CAPACITY } else { 0 }]>>);

// SAFETY: `HEADER.count` gives each writer a place of its own, and only the host reads.
unsafe impl Sync for Events {}

/// Not zeroed, so that boot takes no longer.
#[cfg_attr(target_os = "none", unsafe(link_section = ".noinit.trace"))]
static EVENTS: Events = Events(UnsafeCell::new(MaybeUninit::uninit()));

#[inline(always)]
fn note(kind: Kind, thread: &Thread, value: usize) {
    if observes!(trace) {
        append(kind, thread.tag(), value as u64);
    }
}

#[inline(never)]
fn append(kind: Kind, thread: u32, value: u64) {
    // This keeps a core's events in the order of their times.
    let mask = arch::mask_interrupts();
    let number = HEADER.count.fetch_add(1, Relaxed);
    // SAFETY: the place is inside the ring, and ours.
    unsafe {
        let event = EVENTS.0.get().cast::<Event>().add(number as usize % CAPACITY);
        (&raw mut (*event).time).write_volatile(timer::rough_count());
        (&raw mut (*event).value).write_volatile(value);
        (&raw mut (*event).thread).write_volatile(thread);
        (&raw mut (*event).kind).write_volatile(kind);
        (&raw mut (*event).core).write_volatile(arch::core_index() as u8);
        (&raw mut (*event).lap).write_volatile((number / CAPACITY as u64 + 1) as u16);
        arch::restore_interrupts(mask);
    }
}

#[inline(always)]
pub(super) fn start(first: &Thread) {
    if observes!(trace) && arch::core_index() == 0 {
        // Nothing in the image reads these, and they must be stored all the same.
        let header = core::hint::black_box(&HEADER);
        header.start.store(timer::count(), Relaxed);
        header.hz.store(timer::frequency().into(), Relaxed);
    }
    note(Kind::Run, first, 0);
}

#[inline(always)]
pub(super) fn switch(leaver: &Thread, next: &Thread) {
    if observes!(trace) && !leaver.is_ready() {
        let has_ended = !leaver.is_kernel() && !leaver.is_running();
        match (leaver.wanted.get(), leaver.queue.get()) {
            // A freed slot has the tag of its next thread by now, and `freed` has said it all.
            _ if has_ended && leaver.life.get() == Life::Free => {}
            _ if has_ended => note(Kind::End, leaver, 0),
            (Some(mutex), _) => note(Kind::Lock, leaver, mutex.addr().get()),
            (None, Some(queue)) => note(Kind::Wait, leaver, queue.addr().get()),
            (None, None) => note(Kind::Hold, leaver, 0),
        }
    }
    note(Kind::Run, next, 0);
}

#[inline(always)]
pub(super) fn ready(thread: &Thread) {
    note(Kind::Ready, thread, 0);
}

/// For a thread that another suspends or stops. The running one's turn comes with its switch.
#[inline(always)]
pub(super) fn held(thread: &Thread) {
    if observes!(trace) && thread != current() {
        note(if thread.is_running() { Kind::Hold } else { Kind::End }, thread, 0);
    }
}

#[inline(always)]
pub(super) fn sleep(queue: &WaitQueue) {
    if observes!(trace) {
        note(Kind::Sleep, current(), (&raw const *queue).addr());
    }
}

/// Hands `taken` through.
#[inline(always)]
pub(super) fn take(taken: bool, thread: u32, mutex: &RawMutex) -> bool {
    if observes!(trace) && taken {
        append(Kind::Take, thread, (&raw const *mutex).addr() as u64);
    }
    taken
}

#[inline(always)]
pub(super) fn give(mutex: &RawMutex) {
    if observes!(trace) {
        note(Kind::Give, current(), (&raw const *mutex).addr());
    }
}

pub fn interrupt(number: usize, handler: impl FnOnce()) {
    note(Kind::Enter, current(), number);
    handler();
    note(Kind::Leave, current(), number);
}

/// The host reads the names of the other threads from the table.
#[inline(always)]
pub(super) fn freed(thread: &Thread) {
    if observes!(trace) {
        note(Kind::End, thread, 0);
        let name = thread.name.get().unwrap_or_default().as_bytes();
        let name = &name[..name.len().min(LONGEST_NAME)];
        for piece in name.chunks(size_of::<u64>()) {
            let bytes = piece.iter().rfold(0, |later, &byte| later << 8 | u64::from(byte));
            append(Kind::Name, thread.tag(), bytes);
        }
        let (slot, app) = (thread.slot() as u64, u64::from(thread.app.get()));
        append(Kind::Freed, thread.tag(), slot | app << 16 | (name.len() as u64) << 32);
    }
}

#[inline(always)]
pub(super) fn halt() {
    // A crash before the first thread may be one before the MMU, which atomics need.
    if observes!(trace) && HEADER.hz.load(Relaxed) != 0 {
        note(Kind::Halt, current(), 0);
    }
}
