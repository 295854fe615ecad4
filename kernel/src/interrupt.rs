//! Handlers for interrupts that the kernel does not use.
//!
//! A handler runs ahead of every thread, and only a more urgent interrupt cuts
//! in on it. It may release semaphores, send with `try_send`, set flags, resume
//! threads, print, allocate and use floating point. Using a mutex, or a call
//! that would have to wait, is a panic.
//!
//! Numbers are those of the board's interrupt controller. 0 to 14 belong to no
//! device and come only from [`raise`].
//!
//! ```
//! use pepita::{interrupt, sync::Semaphore};
//!
//! static RUNG: Semaphore = Semaphore::new(0);
//! const DOORBELL: u32 = 3;
//!
//! interrupt::attach(DOORBELL, 5, || RUNG.release()).unwrap();
//! interrupt::raise(DOORBELL).unwrap();
//! RUNG.acquire();
//! interrupt::detach(DOORBELL).unwrap();
//! ```

use crate::Error;
use crate::board::{FIRMWARE_INTERRUPT, INTERRUPT_COUNT, INTERRUPTS};
use crate::irq::{self, Call, Handler};
use crate::sched::{Hold, Locked, locked};
use alloc::boxed::Box;
use core::ptr::NonNull;

/// The most urgent priority of a handler. The least is 0.
pub const MAX_PRIORITY: u8 = crate::drivers::gic::MAX_PRIORITY;

/// Runs `handler` on each interrupt `number`, from now until [`detach`].
///
/// For a device, the handler must clear the cause, or it runs again at once. A
/// closure that captures something is kept on the heap.
///
/// # Errors
/// [`Error::NoSuchInterrupt`], [`Error::InvalidPriority`], [`Error::InterruptInUse`].
pub fn attach<F>(number: u32, priority: u8, handler: F) -> Result<(), Error>
where
    F: FnMut() + Send + 'static,
{
    unsafe fn run<F: FnMut()>(data: usize) {
        // SAFETY: `data` is the closure, and a handler never runs inside itself.
        unsafe { (*(data as *mut F))() }
    }
    unsafe fn free<F>(data: usize) {
        // SAFETY: `data` came from a `Box`, or points to nothing as an empty one does.
        drop(unsafe { Box::from_raw(data as *mut F) });
    }

    if priority > MAX_PRIORITY {
        return Err(Error::InvalidPriority);
    }
    if number == FIRMWARE_INTERRUPT {
        return Err(Error::InterruptInUse);
    }
    let data = if size_of::<F>() == 0 {
        core::mem::forget(handler);
        NonNull::<F>::dangling().as_ptr()
    } else {
        Box::into_raw(Box::new(handler))
    } as usize;
    let handler = Handler { run: run::<F>, data, free: Some(free::<F>) };
    // SAFETY: the closure is `Send + 'static`, and lives until it is detached.
    locked(|kernel| unsafe { irq::attach(kernel, number, priority, handler) })
        // SAFETY: it was not attached, so nothing else has it.
        .inspect_err(|_| unsafe { free::<F>(data) })
}

/// Disables interrupt `number` and drops its handler. Call it from a thread.
///
/// # Errors
/// [`Error::NoSuchInterrupt`] unless an application attached a handler to it.
#[track_caller]
pub fn detach(number: u32) -> Result<(), Error> {
    let hold = Hold::take();
    hold.kernel().assert_thread();
    let (free, data) = application_handler(hold.kernel(), number)?;
    INTERRUPTS.disable(number);
    INTERRUPTS.forget(number);
    irq::entry(hold.kernel(), number)?.set(None);
    drop(hold);
    // SAFETY: it is out of the table, and no handler is in progress while a thread runs.
    unsafe { free(data) };
    Ok(())
}

/// Holds back interrupt `number` until [`enable`]. Numbers 0 to 14 cannot be held back.
///
/// # Errors
/// As for [`detach`].
pub fn disable(number: u32) -> Result<(), Error> {
    locked(|kernel| application_handler(kernel, number).map(|_| INTERRUPTS.disable(number)))
}

/// Undoes [`disable`].
///
/// # Errors
/// As for [`detach`].
pub fn enable(number: u32) -> Result<(), Error> {
    locked(|kernel| application_handler(kernel, number).map(|_| INTERRUPTS.enable(number)))
}

/// Makes interrupt `number` pending. Its handler may start a few instructions
/// after this returns.
///
/// # Errors
/// [`Error::NoSuchInterrupt`].
#[inline(always)]
pub fn raise(number: u32) -> Result<(), Error> {
    if number as usize >= INTERRUPT_COUNT {
        return Err(Error::NoSuchInterrupt);
    }
    // The handler must see what was written before this call.
    core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::SeqCst);
    INTERRUPTS.raise(number);
    Ok(())
}

fn application_handler(kernel: Locked, number: u32) -> Result<(Call, usize), Error> {
    let handler = irq::entry(kernel, number)?.get();
    handler.and_then(|handler| Some((handler.free?, handler.data))).ok_or(Error::NoSuchInterrupt)
}
