//! Moves the floating-point and NEON registers to and from memory.

use crate::arch::FpuState;

unsafe extern "C" {
    fn pepita_save_fpu(state: &FpuState);
    fn pepita_load_fpu(state: &FpuState);
}

/// # Safety
/// The FPU is enabled and nothing else is using `state`.
pub unsafe fn save(state: &FpuState) {
    // SAFETY: the caller's promise.
    unsafe { pepita_save_fpu(state) }
}

/// # Safety
/// The FPU is enabled and its registers are saved or no longer needed.
pub unsafe fn load(state: &FpuState) {
    // SAFETY: the caller's promise.
    unsafe { pepita_load_fpu(state) }
}

/// Sets FPSCR to the default that compiled code expects.
///
/// # Safety
/// As for [`load`].
pub unsafe fn reset_status() {
    // SAFETY: the caller's promise.
    unsafe { core::arch::asm!("vmsr fpscr, {}", in(reg) 0, options(nomem, nostack)) }
}
