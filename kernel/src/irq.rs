//! The table of interrupt handlers, and the step from a vector to one of them.

use crate::board::{self, INTERRUPT_COUNT, INTERRUPTS};
use crate::sched::{self, Locked, Protected, locked};
use crate::{Error, arch, console};
use core::cell::Cell;

/// A function of a handler's `data`.
pub type Call = unsafe fn(usize);

/// A closure, taken apart so that it needs no heap if it holds nothing.
#[derive(Clone, Copy)]
pub struct Handler {
    pub run: Call,
    pub data: usize,
    /// `None` for the kernel's own handlers, which applications cannot touch.
    pub free: Option<Call>,
}

static HANDLERS: Protected<[Cell<Option<Handler>>; INTERRUPT_COUNT]> =
    Protected::new([const { Cell::new(None) }; _]);

/// The kernel's handlers only wake threads, and those wait for every handler anyway.
const KERNEL_PRIORITY: u8 = 0;

pub fn init() {
    INTERRUPTS.init();
    attach_kernel(board::SLICE_INTERRUPT, |_| sched::on_slice_end());
    for number in board::ALARM_INTERRUPTS {
        attach_kernel(number, |_| sched::on_alarm());
    }
    attach_kernel(board::CONSOLE_INTERRUPT, |_| console::on_interrupt());
}

#[inline(never)]
fn attach_kernel(number: u32, run: fn(usize)) {
    let handler = Handler { run, data: 0, free: None };
    // SAFETY: `run` is a safe function.
    let _ = locked(|kernel| unsafe { attach(kernel, number, KERNEL_PRIORITY, handler) });
}

/// For a driver's handler, which applications cannot detach. It is called with `data`.
pub fn attach_driver(
    kernel: Locked,
    number: u32,
    run: fn(usize),
    data: usize,
) -> Result<(), Error> {
    // SAFETY: `run` is a safe function.
    unsafe { attach(kernel, number, KERNEL_PRIORITY, Handler { run, data, free: None }) }
}

/// Undoes an [`attach_driver`] that succeeded.
pub fn detach_driver(kernel: Locked, number: u32) {
    INTERRUPTS.disable(number);
    let _ = entry(kernel, number).map(Cell::take);
}

pub fn entry<'hold>(
    kernel: Locked<'hold>,
    number: u32,
) -> Result<&'hold Cell<Option<Handler>>, Error> {
    HANDLERS.get(kernel).get(number as usize).ok_or(Error::NoSuchInterrupt)
}

/// # Safety
/// `handler.run(handler.data)` may be called from an interrupt for as long as it is attached.
pub unsafe fn attach(
    kernel: Locked,
    number: u32,
    priority: u8,
    handler: Handler,
) -> Result<(), Error> {
    let entry = entry(kernel, number)?;
    if entry.get().is_some() {
        return Err(Error::InterruptInUse);
    }
    entry.set(Some(handler));
    INTERRUPTS.configure(number, priority);
    INTERRUPTS.enable(number);
    Ok(())
}

/// Called by `vectors.S` on the interrupt stack, with interrupts masked.
/// Returns whether another thread should run.
pub extern "C" fn dispatch() -> usize {
    // SAFETY: interrupts are masked wherever this is used.
    let kernel = unsafe { Locked::assume() };
    if let Some(active) = INTERRUPTS.acknowledge() {
        if let Some(handler) = HANDLERS.get(kernel)[active.id()].get() {
            // SAFETY: the controller now holds back this interrupt and all that
            // are no more urgent, so the handler never runs inside itself.
            unsafe {
                arch::unmask_interrupts();
                (handler.run)(handler.data);
            }
            arch::remask_interrupts();
            // The device must have dropped its line, or the interrupt comes again.
            arch::complete_accesses();
        }
        INTERRUPTS.end(active);
    }
    kernel.should_switch().into()
}
