//! The Rust side of `switch.S`.

use crate::arch::Context;

unsafe extern "C" {
    fn pepita_switch(from: &Context, to: &Context);
    fn pepita_first_run();
    fn pepita_call_on_stack(argument: usize, function: extern "C" fn(usize), stack: usize);
}

/// What `pepita_switch` pushes.
#[repr(C)]
struct SwitchFrame {
    r4: usize,
    r5_to_r11: [usize; 7],
    pc: usize,
}

/// Makes the next switch to `context` call `entry(stack)` on `stack`.
///
/// # Safety
/// `stack` is 8-byte aligned, and the memory below it is the thread's alone.
#[inline(always)]
pub unsafe fn prepare(context: &Context, stack: usize, entry: extern "C" fn(usize) -> !) {
    let frame = (stack - size_of::<SwitchFrame>()) as *mut SwitchFrame;
    // SAFETY: the caller gives us the memory below `stack`.
    unsafe {
        (*frame).r4 = entry as usize;
        (*frame).pc = pepita_first_run as *const () as usize;
    }
    context.sp.set(frame as usize);
    context.set_owns_fpu(false);
}

/// Returns when something switches back to `from`.
///
/// # Safety
/// Interrupts are masked, `from` is the caller's context, and `to` is another
/// that was prepared or switched away from.
#[inline(always)]
pub unsafe fn switch(from: &Context, to: &Context) {
    // SAFETY: the caller's promise.
    unsafe { pepita_switch(from, to) }
}

/// Calls `function(argument)` with `stack` as its stack.
///
/// # Safety
/// `stack` is 8-byte aligned, and the memory below it is the caller's alone.
pub unsafe fn call_on_stack(argument: usize, function: extern "C" fn(usize), stack: usize) {
    // SAFETY: the caller's promise.
    unsafe { pepita_call_on_stack(argument, function, stack) }
}
