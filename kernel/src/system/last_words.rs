//! Carries a crash's report through the reset, in RAM.
//!
//! A kernel that has crashed cannot be trusted to write a file, so the next boot does that. The
//! place that loaders leave alone is in the middle of the heap. It is borrowed only between the
//! last use of the heap and the first, and a static has the report before and after.

#![allow(unsafe_code, reason = "it uses RAM that belongs to no boot")]

use super::backtrace;
use super::console::{self, Piece, Text};
use crate::arch::{self, cache};
use crate::board::KEPT_RAM;
use crate::threads::{app, time};
use crate::{memory, sched};
use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};

const CAPACITY: usize = 16 * 1024;
/// Of a report that is too long, this much of the start stays, and as much of the end.
const EACH_END: usize = 6 * 1024;
const GAP: &[u8] = b"\n[...]\n";
const MAGIC: usize = u32::from_le_bytes(*b"Last") as usize;

static TEXT: [AtomicU8; CAPACITY] = [const { AtomicU8::new(0) }; _];
static LENGTH: AtomicUsize = AtomicUsize::new(0);
/// A crash while a report is handled leaves none, or each boot might crash on the last one's.
static IS_BUSY: AtomicBool = AtomicBool::new(false);

#[repr(C)]
struct Kept {
    magic: usize,
    length: usize,
    /// The RAM goes unrefreshed while the loader restarts its controller.
    checksum: usize,
    text: [u8; CAPACITY],
}

const KEPT: *mut Kept = KEPT_RAM as *mut Kept;

/// A static so large that it reaches there leaves no place.
fn has_place() -> bool {
    memory::heap_addresses().start <= KEPT_RAM
}

fn text() -> &'static [AtomicU8] {
    &TEXT[..LENGTH.load(Relaxed).min(CAPACITY)]
}

fn checksum() -> usize {
    text().iter().fold(text().len(), |sum, byte| backtrace::add(sum, byte.load(Relaxed).into()))
}

/// As [`console::poll_out`], for a crash's report.
pub fn poll_out(bytes: &[u8], piece: Piece) {
    note(bytes, piece);
    console::poll_out(bytes, piece);
}

fn note(bytes: &[u8], _: Piece) {
    for byte in console::plain(bytes) {
        if text().len() == CAPACITY {
            LENGTH.store(EACH_END, Relaxed);
            GAP.iter().copied().for_each(push);
            TEXT[CAPACITY - EACH_END..].iter().for_each(|byte| push(byte.load(Relaxed)));
        }
        push(byte);
    }
}

fn push(byte: u8) {
    let length = text().len();
    TEXT[length % CAPACITY].store(byte, Relaxed);
    LENGTH.store(length + 1, Relaxed);
}

/// Notes that the running thread's application has ended the system.
pub fn note_failure() {
    sched::freeze();
    let name = app::of(sched::current()).name();
    Text::new(note).str("failure: application ").str(name).str(" has ended\n").finish();
}

/// Ends the report, and leaves it for the next boot. Nothing may use the heap after this.
///
/// It is inlined, since the caller's stack may be from there, and have no return address left.
#[inline(always)]
pub fn leave(status: i32) {
    sched::freeze();
    if IS_BUSY.load(Relaxed) || !has_place() {
        return;
    }
    IS_BUSY.store(true, Relaxed);
    note_last_line(status);
    let (text, checksum) = (text(), checksum());
    // SAFETY: it is mapped RAM, beyond the image and its stacks, and no other code runs any more.
    unsafe {
        for (index, byte) in text.iter().enumerate() {
            (&raw mut (*KEPT).text).cast::<u8>().add(index).write_volatile(byte.load(Relaxed));
        }
        (&raw mut (*KEPT).length).write_volatile(text.len());
        (&raw mut (*KEPT).checksum).write_volatile(checksum);
        (&raw mut (*KEPT).magic).write_volatile(MAGIC);
    }
    // A reset empties the caches without writing them back.
    cache::clean(KEPT_RAM..KEPT_RAM + size_of::<Kept>());
}

#[inline(never)]
fn note_last_line(status: i32) {
    let mut text = Text::new(note);
    text.str("status ").str(if status < 0 { "-" } else { "" });
    text.number(status.unsigned_abs() as usize);
    text.str(" after ").number(time::uptime().as_secs() as usize);
    text.str(" s, in build ").hex(arch::build_id()).str("\n").finish();
}

/// Picks up what the last boot has left.
///
/// # Safety
/// The MMU is on, and nothing has used the heap or the memory of processes yet.
pub unsafe fn at_boot() {
    // SAFETY: it is mapped RAM that nothing else uses yet, and the length is kept within it.
    unsafe {
        if !has_place() || (&raw const (*KEPT).magic).read_volatile() != MAGIC {
            return;
        }
        for index in 0..(&raw const (*KEPT).length).read_volatile().min(CAPACITY) {
            push((&raw const (*KEPT).text).cast::<u8>().add(index).read_volatile());
        }
        if (&raw const (*KEPT).checksum).read_volatile() != checksum() {
            LENGTH.store(0, Relaxed);
            Text::new(note).str("a crash, whose report was damaged in the reset\n").finish();
        }
        (&raw mut (*KEPT).magic).write_volatile(0);
    }
    // Or the boot after a watchdog's reset would find it again.
    cache::clean(KEPT_RAM..KEPT_RAM + size_of::<usize>());
}

/// Gives `save` the last boot's report, if there is one that it has not had. One caller at a time.
pub fn hand_over(save: impl FnOnce(&[u8])) {
    if !text().is_empty() {
        IS_BUSY.store(true, Relaxed);
        save(Vec::from_iter(text().iter().map(|byte| byte.load(Relaxed))).trim_ascii_start());
        LENGTH.store(0, Relaxed);
        IS_BUSY.store(false, Relaxed);
    }
}
