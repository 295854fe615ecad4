//! The page that the kernel gives every process: the vDSO, by which it reads the clocks without a
//! system call, and the code to which a signal's handler returns.

use super::{VDSO, shortage};
use crate::arch::vdso::{BOOT_COUNT, DATE_AT_BOOT, END_OF_DATA, IMAGE, NANOS_PER_TICK};
use crate::linux::arguments::Plain;
use crate::linux::signal::RETURN_CODE;
use crate::memory::paging::Frame;
use crate::sched::{calendar, clock, locked};
use crate::system::start_calendar;
use crate::unix::Result;

pub const RETURN_ADDRESS: usize = VDSO + END_OF_DATA;

/// This reference keeps it from ever being a process's own, so a store gets a copy.
static PAGE: spin::Once<Frame> = spin::Once::new();

/// Call it before a space has the region.
pub(super) fn prepare() -> Result {
    if !PAGE.is_completed() {
        start_calendar();
        let mut frame = shortage::zeroed_frame()?;
        frame.write(0, &IMAGE);
        frame.write(BOOT_COUNT, clock::boot_count().as_bytes());
        frame.write(NANOS_PER_TICK, clock::nanos_in(1 << u32::BITS).as_bytes());
        frame.write(END_OF_DATA, RETURN_CODE.as_bytes());
        frame.mark_clean();
        // Under the lock, or a more urgent thread could spin while this one is preempted.
        locked(|kernel| {
            calendar::mirror(kernel, PAGE.call_once(|| frame).double_word(DATE_AT_BOOT));
        });
    }
    Ok(())
}

pub(super) fn frame() -> Option<Frame> {
    PAGE.get().cloned()
}
