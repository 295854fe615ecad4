//! The ARM generic timer. The physical timer is the alarm for deadlines; the
//! virtual one counts down time slices, for which its offset does not matter.

use aarch32_cpu::asm::isb;
use aarch32_cpu::register::generic_timer::{CntPct, Cntfrq, CntpCtl, CntpCval, CntvCtl, CntvTval};

/// Ticks a second, or zero if the loader did not say.
pub fn frequency() -> u32 {
    Cntfrq::read().0
}

#[inline(always)]
pub fn count() -> u64 {
    isb(); // or the counter may be read ahead of earlier instructions
    rough_count()
}

/// It may be a few instructions early.
#[inline(always)]
pub fn rough_count() -> u64 {
    CntPct::read().0
}

/// Interrupts from the given count on, until the next call.
pub fn set_alarm(count: Option<u64>) {
    if let Some(count) = count {
        move_alarm(count);
    }
    enable_alarm(count.is_some());
}

/// Turns the alarm off or on again, and keeps its count.
#[inline(always)]
pub fn enable_alarm(enable: bool) {
    CntpCtl::write(CntpCtl::new_with_raw_value(0).with_enable(enable));
    isb(); // the line drops before the interrupt is ended
}

/// It takes effect with [`enable_alarm`].
#[inline(always)]
pub fn move_alarm(count: u64) {
    CntpCval::write(CntpCval(count));
}

/// What [`set_alarm`] was last given on this core.
pub fn alarm() -> Option<u64> {
    CntpCtl::read().enable().then(|| CntpCval::read().0)
}

/// Ticks until the slice ends; as a signed number, negative once it has.
#[inline(always)]
pub fn slice_left() -> u32 {
    CntvTval::read().0
}

/// As a switch does it, with no barrier: the handler expects an interrupt that is left over.
#[inline(always)]
pub fn resume_slice(ticks: u32) {
    CntvTval::write(CntvTval(ticks));
}

#[inline(always)]
pub fn restart_slice(ticks: u32) {
    resume_slice(ticks);
    isb();
}

#[inline(always)]
pub fn enable_slices(enable: bool) {
    CntvCtl::write(CntvCtl::new_with_raw_value(0).with_enable(enable));
    isb();
}
