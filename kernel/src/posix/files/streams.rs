//! The buffer of a C stream, which the kernel writes to the card if the program does not.
//!
//! The stream only appends, and says where its last call ended. The kernel reads up to there
//! while it holds the card. So it needs no lock of the stream's, and can do so after a crash.

use super::{application_of, with};
use crate::fs::Backlog;
use crate::posix::errno::Errno;
use crate::sched;
use crate::unix::{Control, tree};
use core::cell::UnsafeCell;
use core::ffi::c_int;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

const SIZE: usize = 4096;

/// `struct file` of `stream_file.c`.
#[repr(C)]
struct StreamBuffer {
    start: AtomicUsize,
    _end: UnsafeCell<usize>,
    whole: AtomicUsize,
    /// One more than the count of changes to descriptors, when its file last had no use for it.
    refused_at: AtomicU32,
    is_watched: AtomicBool,
    _flags: UnsafeCell<[bool; 2]>,
    bytes: UnsafeCell<[u8; SIZE]>,
}

// SAFETY: while it is lent, the stream changes no byte before `whole`.
unsafe impl Sync for StreamBuffer {}

impl Backlog for StreamBuffer {
    fn bytes(&self) -> &[u8] {
        // First, and the stream does the reverse: either we see its call, or it lends again.
        self.is_watched.store(false, SeqCst);
        let end = self.whole.load(SeqCst).min(SIZE);
        let start = self.start.load(Relaxed).min(end);
        // SAFETY: it is inside the buffer, and before `whole`.
        unsafe {
            core::slice::from_raw_parts(self.bytes.get().cast::<u8>().add(start), end - start)
        }
    }

    fn mark_written(&self, count: usize) {
        self.start.fetch_add(count, Relaxed);
    }
}

/// Returns whether it was taken. The stream reclaims the buffer before it frees it, and an
/// application's heap outlives it.
#[unsafe(no_mangle)]
extern "C" fn __pepita_lend_buffer(descriptor: c_int, buffer: &'static StreamBuffer) -> bool {
    if sched::in_handler() {
        return false;
    }
    // Each print to a pipe, a socket or a device comes here, and asking takes the table's mutex.
    let now = application_of(sched::current().app.get()).changes().wrapping_add(1);
    if buffer.refused_at.load(Relaxed) == now {
        return false;
    }
    buffer.is_watched.store(true, SeqCst);
    let lent = with(descriptor, |it| it.file.control(Control::Watch(buffer)));
    // A card that fails may mend, so only this refusal is final.
    if lent == Err(Errno::EINVAL) {
        buffer.refused_at.store(now, Relaxed);
    }
    lent.inspect_err(|_| buffer.is_watched.store(false, SeqCst)).is_ok()
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_reclaim_buffer(buffer: &StreamBuffer) {
    tree::unwatch(buffer);
}
