//! The signatures of `armv7/`, so that the crate compiles on a PC for editors,
//! rustdoc and the tests of its logic. Threads run only on a board.

use super::{Access, Context, CpuStatus, FpuState, Frame, Layout, Region, SwitchFrame};
use core::mem::MaybeUninit;

macro_rules! board_only {
    ($($($qualifier:ident)+ ($($argument:ty),*) $(-> $result:ty)?;)*) => {$(
        pub $($qualifier)+($(_: $argument),*) $(-> $result)? {
            panic!("Pepita runs on a board: use `cargo xtask qemu`")
        }
    )*};
}

board_only! {
    fn layout() -> Layout;
    fn build_id() -> usize;
    fn capture(&mut MaybeUninit<Frame>) -> &mut Frame;
    fn mask_interrupts() -> u32;
    unsafe fn restore_interrupts(u32);
    unsafe fn unmask_interrupts();
    unsafe fn admit_interrupts();
    fn remask_interrupts();
    fn was_masked(u32) -> bool;
    fn pause();
    fn pending_exceptions() -> u32;
    fn spend(u32);
    fn core_index() -> usize;
    fn entry_address() -> usize;
    fn cpu_on(usize, usize) -> bool;
    fn wait_for_interrupt();
    fn complete_accesses();
    fn core_pointer() -> *const ();
    unsafe fn set_core_pointer(*const ());
    fn running_thread() -> *const ();
    unsafe fn set_running_thread(*const ());
    unsafe fn prepare(&Context, usize, extern "C" fn(usize) -> !);
    unsafe fn detour(&Context, &'static SwitchFrame, extern "C" fn());
    unsafe fn switch(&Context, &Context);
    unsafe fn call_on_stack(usize, extern "C" fn(usize), usize);
}

pub mod cache {
    use core::ops::Range;
    board_only! {
        fn clean(Range<usize>);
        unsafe fn invalidate(Range<usize>);
    }
}

/// These do work, for `sched::model`. Like LDREX and STREX, they try once and order nothing.
pub mod monitor {
    use crate::arch::atomic::AtomicU32;
    use crate::arch::atomic::Ordering::Relaxed;

    fn update(word: &AtomicU32, next: impl Fn(u32) -> Option<u32>) -> bool {
        let old = word.load(Relaxed);
        next(old).is_some_and(|new| word.compare_exchange(old, new, Relaxed, Relaxed).is_ok())
    }

    board_only! {
        fn load(&AtomicU32) -> u32;
        fn store(&AtomicU32, u32) -> bool;
    }

    pub fn claim(word: &AtomicU32, new: u32, veto: u32) -> bool {
        update(word, |old| (old | veto == 0).then_some(new))
    }

    pub fn clear_unless_odd(word: &AtomicU32) -> bool {
        update(word, |old| (old & 1 == 0).then_some(0))
    }

    pub fn clear_if(word: &AtomicU32, expected: u32) -> bool {
        update(word, |old| (old == expected).then_some(0))
    }

    pub fn decrement(word: &AtomicU32) -> bool {
        update(word, |old| (old.cast_signed() > 0).then(|| old - 1))
    }

    pub fn increment(word: &AtomicU32) -> bool {
        update(word, |old| Some(old.wrapping_add(1)).filter(|new| new >> 31 == 0))
    }
}

pub mod fpu {
    use super::FpuState;
    board_only! {
        unsafe fn save(&FpuState);
        unsafe fn load(&FpuState);
        unsafe fn reset_status();
    }
}

pub mod timer {
    pub fn slice_left() -> u32 {
        0
    }

    pub fn resume_slice(_: u32) {}

    board_only! {
        fn frequency() -> u32;
        fn count() -> u64;
        fn rough_count() -> u64;
        fn set_alarm(Option<u64>);
        fn enable_alarm(bool);
        fn move_alarm(u64);
        fn alarm() -> Option<u64>;
        fn restart_slice(u32);
        fn enable_slices(bool);
    }
}

pub mod mmu {
    use super::{Access, Region};
    board_only! {
        unsafe fn map_section(usize, Region);
        unsafe fn remap_section(usize, Region);
        fn has_page_table(usize) -> bool;
        unsafe fn add_page_table(usize, usize);
        unsafe fn map_page(usize, usize, Access);
        unsafe fn unmap_page(usize);
        fn publish();
        unsafe fn enable();
    }
}

impl CpuStatus {
    board_only! { fn read() -> Self; }
}
