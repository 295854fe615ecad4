//! Starting a core through the firmware, by ARM's PSCI.

use core::arch::asm;

/// The standard's number for `CPU_ON`, then that of version 0.1 in U-Boot.
const CPU_ON: [u32; 2] = [0x8400_0003, 0x95c1_ba60];
const SUCCESS: i32 = 0;
const NOT_SUPPORTED: i32 = -1;

/// Asks that `core` of this cluster start at `entry`, and returns whether the firmware agreed.
///
/// Only a loader that entered us in HYP is known to have left firmware to ask.
/// Without it the call would never return, so then it is not made.
pub fn cpu_on(core: usize, entry: usize) -> bool {
    let call = |function: u32| {
        let result: i32;
        // The DSB completes our stores, the translation tables' too, before the core can start.
        // U-Boot does the work in C, and does not save r12 around that.
        // SAFETY: the firmware changes only these registers, and the new core starts in ours.
        unsafe {
            asm!(".arch_extension sec", "dsb", "smc #0", inout("r0") function => result,
                inout("r1") core => _, inout("r2") entry => _, inout("r3") 0 => _,
                out("r12") _, options(nostack));
        }
        result
    };
    super::entered_in_hyp()
        && CPU_ON.into_iter().map(call).find(|&result| result != NOT_SUPPORTED) == Some(SUCCESS)
}

/// Returns only if the firmware refuses.
#[cfg(board = "virt")]
pub fn system_reset() {
    const SYSTEM_RESET: u32 = 0x8400_0009;
    // SAFETY: the call changes only the registers that a function may.
    unsafe { asm!(".arch_extension sec", "smc #0", in("r0") SYSTEM_RESET, clobber_abi("C")) }
}
