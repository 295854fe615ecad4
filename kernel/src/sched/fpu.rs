//! Lazy switching of the floating-point and NEON registers.
//!
//! They stay in the FPU until someone else needs it. For every other thread, and
//! for every handler, the FPU is off, and its first use traps to [`claim`].
//!
//! With more than one core a switch saves them, since the thread may move. What is
//! used here is then the core's or the running thread's own, and needs no lock.

use super::cores::MANY;
use super::lock::{Locked, Protected, core};
use crate::arch::{self, FpuState, fpu};
use crate::config::CORES;

/// How deep handlers can nest: one for each interrupt priority.
const MAX_DEPTH: usize = 16;

/// What was in the FPU when the handler at each depth first used it.
static BORROWED: Protected<[[FpuState; MAX_DEPTH]; CORES]> =
    Protected::new([const { [const { FpuState::new() }; _] }; _]);

#[inline(never)]
fn borrowed<'hold>(kernel: Locked<'hold>) -> &'hold FpuState {
    &BORROWED.get(kernel)[arch::core_index()][core().handler_depth() % MAX_DEPTH]
}

/// Called by `vectors.S`, with interrupts masked and the FPU just enabled.
pub extern "C" fn claim() {
    let core = core();
    if core.handler_depth() > 0 {
        core.fpu_borrowed.set(-1);
        // SAFETY: as `vectors.S` calls us; the registers are saved before they change.
        unsafe {
            fpu::save(borrowed(Locked::assume()));
            fpu::reset_status();
        }
        return;
    }
    let thread = core.current();
    #[cfg(all(feature = "linux", target_os = "none"))]
    super::user::vacate_fpu();
    // An owner whose slot has a new thread no longer says that it owns the FPU.
    if !MANY
        && let Some(owner) = core.fpu_owner.replace(Some(thread))
        && owner.context.owns_fpu()
    {
        owner.context.set_owns_fpu(false);
        // SAFETY: the FPU is enabled, and the owner is not running.
        unsafe { fpu::save(&owner.fpu) };
    }
    thread.context.set_owns_fpu(true);
    // SAFETY: the FPU is enabled, and its registers are saved or belong to no one.
    unsafe { fpu::load(&thread.fpu) };
}

/// Called by `vectors.S` after a handler that used the FPU.
pub extern "C" fn give_back() {
    // SAFETY: interrupts are masked, and the handler that enabled the FPU is done with it.
    unsafe { fpu::load(borrowed(Locked::assume())) };
}
