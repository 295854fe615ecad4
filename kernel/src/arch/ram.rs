//! Where the RAM that is the kernel's to give out ends.

use super::layout;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The bytes at the end that a display has. It is set once, before there are threads.
static SET_ASIDE: AtomicUsize = AtomicUsize::new(0);

#[inline(always)]
pub fn ram_end() -> usize {
    layout().ram_end - if cfg!(feature = "hdmi") { SET_ASIDE.load(Relaxed) } else { 0 }
}

/// # Safety
/// Neither the heap nor a process has any RAM yet, and `address` leaves room for both.
pub unsafe fn end_ram_at(address: usize) {
    SET_ASIDE.store(layout().ram_end - address, Relaxed);
}
