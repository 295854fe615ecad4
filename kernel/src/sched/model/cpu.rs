//! Cores for loom. Masking interrupts takes a mutex of loom's, in place of the spin lock.

use crate::arch::Context;
use crate::sched::lock::Core;
use crate::sched::{self, ThreadRef};
use loom::sync::{Condvar, Mutex, MutexGuard};
use std::cell::{Cell, RefCell};

struct Machine {
    /// The kernel lock. It holds how many cores sleep.
    lock: Mutex<usize>,
    signal: Condvar,
}

struct Cpu {
    core: Core,
    thread: Cell<Option<ThreadRef>>,
    hold: RefCell<Option<MutexGuard<'static, usize>>>,
}

std::thread_local!(static MACHINE: Cell<Option<&'static Machine>> = const { Cell::new(None) });

loom::thread_local!(static CPU: Cpu = Cpu {
    // SAFETY: a core's state starts as zeros.
    core: unsafe { core::mem::zeroed() },
    thread: Cell::new(None),
    hold: RefCell::new(None),
});

fn machine() -> &'static Machine {
    MACHINE.get().expect("this needs `model::check`")
}

pub(super) fn begin() {
    MACHINE.set(Some(Box::leak(Box::new(Machine { lock: Mutex::new(0), signal: Condvar::new() }))));
    enter(0);
}

pub(super) fn end() {
    MACHINE.take();
}

pub(super) fn enter(core: usize) {
    CPU.with(|cpu| {
        cpu.thread.set(Some(sched::thread(core)));
        cpu.core.current.set(cpu.thread.get());
    });
}

pub fn core_pointer() -> *const () {
    CPU.with(|cpu| (&raw const cpu.core).cast())
}

/// Returns whether they were masked already.
pub fn mask_interrupts() -> u32 {
    let was_masked = CPU.with(|cpu| cpu.hold.borrow().is_some());
    if !was_masked {
        let hold = machine().lock.lock().unwrap();
        CPU.with(|cpu| cpu.hold.replace(Some(hold)));
    }
    was_masked.into()
}

pub unsafe fn restore_interrupts(was_masked: u32) {
    if was_masked == 0 {
        drop(hold_after_signal());
    }
}

fn hold_after_signal() -> MutexGuard<'static, usize> {
    let sleepers = CPU.with(|cpu| cpu.hold.take()).expect("interrupts are masked");
    if *sleepers > 0 {
        machine().signal.notify_all();
    }
    sleepers
}

pub unsafe fn admit_interrupts() {
    drop(hold_after_signal());
    mask_interrupts();
}

pub fn pause() {
    loom::thread::yield_now();
}

/// Whoever the scheduler chose has its own core, so this one idles until its thread is ready.
pub unsafe fn switch(_: &Context, _: &Context) {
    let thread = CPU.with(|cpu| cpu.thread.get()).expect("the core was entered");
    if !thread.is_ready() {
        let mut sleepers = hold_after_signal();
        *sleepers += 1;
        while !thread.is_ready() {
            sleepers = machine().signal.wait(sleepers).unwrap();
        }
        *sleepers -= 1;
        CPU.with(|cpu| cpu.hold.replace(Some(sleepers)));
    }
    CPU.with(|cpu| cpu.core.current.set(Some(thread)));
}
