//! What the calls that begin in assembly need to know of their caller, ready to use.
//!
//! It lies in the two words that the ABI leaves at the thread pointer, so it is two instructions
//! away. A closed gate sends those calls the long way, in Rust, which decides for itself. That of
//! a handler is always closed, and that of a thread while it is to be cancelled.

use core::sync::atomic::{AtomicI32, AtomicU32, Ordering::Relaxed};

#[repr(C)]
pub struct Gate {
    /// What `sem_wait` adds to the count. It takes a permit unless the sum is negative.
    pub step: AtomicI32,
    /// The application, whose message queues it may use.
    pub app: AtomicU32,
}

impl Gate {
    /// Too large to be an application, and not what a descriptor has for "none".
    const NO_APP: u32 = 1 << 31;

    #[inline(always)]
    pub fn open(&self, app: u16) {
        self.step.store(-1, Relaxed);
        self.app.store(app.into(), Relaxed);
    }

    #[inline(always)]
    pub fn close(&self) {
        self.step.store(i32::MIN, Relaxed);
        self.app.store(Self::NO_APP, Relaxed);
    }
}
