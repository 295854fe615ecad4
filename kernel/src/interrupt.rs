//! Handlers for interrupts that the kernel does not use.
//!
//! A handler runs ahead of every thread, and only a more urgent interrupt cuts
//! in on it. It may release semaphores, send with `try_send`, set flags, resume
//! threads, print, allocate and use floating point. Using a mutex, or a call
//! that would have to wait, is a panic.
//!
//! Handlers run on core 0, unless [`route`] moves them. Threads on other cores run
//! at the same time.
//!
//! Numbers are those of the board's interrupt controller. 0 to 13 belong to no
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
use crate::board::{CORE_INTERRUPT, FIRMWARE_INTERRUPT, INTERRUPT_COUNT, INTERRUPTS};
use crate::irq::{self, Call, Handler};
use crate::sched::cores::{self, MANY};
use crate::sched::{Affinity, Hold, Locked, Protected, locked};
use alloc::boxed::Box;
use core::cell::Cell;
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
    if number == FIRMWARE_INTERRUPT || number == CORE_INTERRUPT {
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
    at_home(number, |kernel| unsafe { irq::attach(kernel, number, priority, handler) })
        // SAFETY: it was not attached, so nothing else has it.
        .inspect_err(|_| unsafe { free::<F>(data) })
}

/// Disables interrupt `number` and drops its handler. Call it from a thread.
///
/// # Errors
/// [`Error::NoSuchInterrupt`] unless an application attached a handler to it.
#[track_caller]
pub fn detach(number: u32) -> Result<(), Error> {
    Hold::take().kernel().assert_thread();
    let (free, data, has_run_on) = at_home(number, |kernel| {
        let (free, data) = application_handler(kernel, number)?;
        INTERRUPTS.disable(number);
        INTERRUPTS.forget(number);
        irq::entry(kernel, number)?.set(None);
        kernel.count_wakers(-1);
        Ok::<_, Error>((free, data, if MANY { routes(kernel, number).take() | 1 } else { 0 }))
    })?;
    if MANY {
        Affinity::from_bits(has_run_on).cores().for_each(|core| cores::visit(core, || ()));
    }
    // SAFETY: it is out of the table, and since then a thread has run on each core that
    // had it. No handler is in progress on a core while a thread runs there.
    unsafe { free(data) };
    Ok(())
}

/// Holds back interrupt `number` until [`enable`]. Numbers 0 to 13 cannot be held back.
///
/// # Errors
/// As for [`detach`].
pub fn disable(number: u32) -> Result<(), Error> {
    at_home(number, |kernel| {
        application_handler(kernel, number).map(|_| INTERRUPTS.disable(number))
    })
}

/// Undoes [`disable`].
///
/// # Errors
/// As for [`detach`].
pub fn enable(number: u32) -> Result<(), Error> {
    at_home(number, |kernel| application_handler(kernel, number).map(|_| INTERRUPTS.enable(number)))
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
    if MANY {
        crate::arch::complete_accesses();
    }
    INTERRUPTS.raise(number);
    Ok(())
}

/// Has `core` take the interrupt `number` of a device from now on, whether its
/// handler is an application's or a driver's. Call it after [`attach`].
///
/// # Errors
/// [`Error::NoSuchCore`], also if the board cannot send it there;
/// [`Error::NoSuchInterrupt`] unless it is a device's and has a handler.
pub fn route(number: u32, core: usize) -> Result<(), Error> {
    Affinity::checked(1_u32.unbounded_shl(core.try_into().unwrap_or(u32::MAX)))?;
    locked(|kernel| {
        let is_attached = irq::entry(kernel, number)?.get().is_some();
        if !is_attached || !INTERRUPTS.is_shared(number) {
            return Err(Error::NoSuchInterrupt);
        }
        if MANY {
            routes(kernel, number).update(|cores| cores | 1 << core);
        }
        INTERRUPTS.route(number, core).then_some(()).ok_or(Error::NoSuchCore)
    })
}

/// The cores that `number` has been routed to since it was attached.
fn routes<'hold>(kernel: Locked<'hold>, number: u32) -> &'hold Cell<u8> {
    static ROUTES: Protected<[Cell<u8>; INTERRUPT_COUNT]> =
        Protected::new([const { Cell::new(0) }; _]);
    &ROUTES.get(kernel)[number as usize % INTERRUPT_COUNT]
}

/// Runs `work` under the lock, on core 0 if the interrupt is one that each core has its own of.
#[inline(always)]
fn at_home<T>(number: u32, work: impl FnOnce(Locked) -> T) -> T {
    if MANY && !INTERRUPTS.is_shared(number) {
        cores::visit(0, || locked(work))
    } else {
        locked(work)
    }
}

fn application_handler(kernel: Locked, number: u32) -> Result<(Call, usize), Error> {
    let handler = irq::entry(kernel, number)?.get();
    handler.and_then(|handler| Some((handler.free?, handler.data))).ok_or(Error::NoSuchInterrupt)
}
