//! The table of interrupt handlers, which `vectors.S` calls from.
//!
//! A handler that changes the ready queue must `reschedule`, as a thread must.

#![allow(unsafe_code, reason = "handlers are called through raw pointers")]

use crate::board::{self, INTERRUPT_COUNT, INTERRUPTS};
use crate::sched::{self, Locked, Protected, cores, locked};
use crate::system::console;
use crate::{Error, arch};
use core::cell::Cell;

/// A function of a handler's `data`.
pub type Call = unsafe fn(usize);

/// A closure, taken apart so that it needs no heap if it holds nothing.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub struct Handler {
    pub data: usize,
    pub run: Call,
    /// `None` for the kernel's own handlers, which applications cannot touch.
    pub free: Option<Call>,
}

// `vectors.S` finds an entry by a shift, and takes a null `run` for `None`.
const _: () = assert!(size_of::<Option<Handler>>() == size_of::<Handler>());
const _: () = assert!(size_of::<Handler>().is_power_of_two());

static HANDLERS: Protected<[Cell<Option<Handler>>; INTERRUPT_COUNT]> =
    Protected::new([const { Cell::new(None) }; _]);

/// How often each has come. `vectors.S` counts, in an image with the shell.
pub static COUNTS: Protected<[Cell<u32>; INTERRUPT_COUNT]> =
    Protected::new([const { Cell::new(0) }; _]);

/// With which one core asks another to look at the ready queue.
pub const CORE_INTERRUPT: u32 = 14;
/// U-Boot keeps this one for its PSCI code, and the non-secure state never gets it. It is kept
/// from applications on every board.
pub const FIRMWARE_INTERRUPT: u32 = 15;

/// The kernel's handlers only wake threads, and those wait for every handler anyway.
const KERNEL_PRIORITY: u8 = 0;
/// So that a crash stops a core even in a handler.
const CORE_PRIORITY: u8 = crate::system::interrupt::MAX_PRIORITY;

pub fn init(kernel: Locked) {
    INTERRUPTS.init();
    point_core_at_handlers();
    attach_kernel(kernel, board::SLICE_INTERRUPT, |_| cores::as_timer(sched::on_slice_end));
    let [secure, non_secure] = board::ALARM_INTERRUPTS;
    let on_alarm = |_| cores::as_timer(sched::on_alarm);
    attach_kernel(kernel, secure, on_alarm);
    attach_kernel(kernel, non_secure, on_alarm);
    attach_kernel(kernel, board::CONSOLE_INTERRUPT, |_| console::on_interrupt());
    if cores::MANY {
        // Without the DSB the interrupt could overtake the stores that it is about.
        let send = |cores| {
            arch::complete_accesses();
            INTERRUPTS.signal(CORE_INTERRUPT, cores);
        };
        cores::set_signal(send, || INTERRUPTS.silence());
        attach_kernel(kernel, CORE_INTERRUPT, |_| cores::on_signal());
        INTERRUPTS.configure(CORE_INTERRUPT, CORE_PRIORITY);
    }
}

/// Turns on a later core's own interrupts, whose handlers are in the table already.
pub fn init_core() {
    INTERRUPTS.init_core();
    point_core_at_handlers();
    let timers = [board::SLICE_INTERRUPT].into_iter().chain(board::ALARM_INTERRUPTS);
    let timers = timers.map(|number| (number, KERNEL_PRIORITY));
    for (number, priority) in timers.chain([(CORE_INTERRUPT, CORE_PRIORITY)]) {
        INTERRUPTS.configure(number, priority);
        INTERRUPTS.enable(number);
    }
}

#[inline(always)]
fn point_core_at_handlers() {
    sched::core().controller.set(INTERRUPTS.cpu_interface());
    sched::core().handlers.set(table());
}

/// The address of the table that `vectors.S` calls from.
#[inline(always)]
fn table() -> usize {
    /// For `qemu --trace`: each entry records its interrupt around the real handler.
    static RECORDING: [Handler; INTERRUPT_COUNT] = {
        let mut table = [Handler { run: record, data: 0, free: None }; _];
        let mut number = 0;
        while number < INTERRUPT_COUNT {
            table[number].data = number;
            number += 1;
        }
        table
    };
    fn record(number: usize) {
        if let Some(handler) = locked(|kernel| HANDLERS.get(kernel)[number].get()) {
            // SAFETY: it is attached, and this is its interrupt.
            sched::record::interrupt(number, || unsafe { (handler.run)(handler.data) });
        }
    }
    match crate::config::observes!(trace) {
        true => (&raw const RECORDING).expose_provenance(),
        false => (&raw const HANDLERS).expose_provenance(),
    }
}

#[inline(never)]
fn attach_kernel(kernel: Locked, number: u32, run: fn(usize)) {
    let _ = attach_driver(kernel, number, run, 0);
}

/// For a driver's handler, which applications cannot detach. It is called with `data`.
///
/// A wait that it ends needs a deadline, or `wait_for_device`: else it passes for a deadlock.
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

/// The core that takes interrupt `number`.
pub fn home<'hold>(kernel: Locked<'hold>, number: u32) -> &'hold Cell<u8> {
    static HOMES: Protected<[Cell<u8>; INTERRUPT_COUNT]> =
        Protected::new([const { Cell::new(0) }; _]);
    &HOMES.get(kernel)[number as usize % INTERRUPT_COUNT]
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
    kernel.count_wakers(handler.free.is_some().into());
    if cores::MANY {
        home(kernel, number).set(0);
        // Another core reads the entry without the lock, as soon as the interrupt is on.
        arch::complete_accesses();
    }
    INTERRUPTS.configure(number, priority);
    INTERRUPTS.enable(number);
    Ok(())
}
