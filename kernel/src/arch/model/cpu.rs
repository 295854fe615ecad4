//! Cores for loom. Masking interrupts takes a mutex of loom's, in place of the spin lock.

use crate::arch::Context;
use loom::sync::{Condvar, Mutex, MutexGuard};
use std::cell::{Cell, OnceCell, RefCell};

struct Machine {
    /// The kernel lock. It holds how many cores sleep.
    lock: Mutex<usize>,
    signal: Condvar,
}

/// A core's state and its one thread, as the scheduler has them.
pub trait Occupant {
    fn core_pointer(&self) -> *const ();
    fn is_ready(&self) -> bool;
    fn resume(&self);
}

#[derive(Default)]
struct Cpu {
    occupant: OnceCell<Box<dyn Occupant>>,
    hold: RefCell<Option<MutexGuard<'static, usize>>>,
}

std::thread_local!(static MACHINE: Cell<Option<&'static Machine>> = const { Cell::new(None) });

loom::thread_local!(static CPU: Cpu = Cpu::default());

fn occupant<T>(work: impl FnOnce(&dyn Occupant) -> T) -> T {
    CPU.with(|cpu| work(&**cpu.occupant.get().expect("the core was entered")))
}

fn machine() -> &'static Machine {
    MACHINE.get().expect("this needs `model::check`")
}

pub fn begin() {
    MACHINE.set(Some(Box::leak(Box::new(Machine { lock: Mutex::new(0), signal: Condvar::new() }))));
}

pub fn end() {
    MACHINE.take();
}

pub fn enter(occupant: impl Occupant + 'static) {
    CPU.with(|cpu| cpu.occupant.get_or_init(|| Box::new(occupant)).resume());
}

pub fn core_pointer() -> *const () {
    occupant(|it| it.core_pointer())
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

pub fn pending_exceptions() -> u32 {
    0
}

pub fn pause() {
    loom::thread::yield_now();
}

/// Whoever the scheduler chose has its own core, so this one idles until its thread is ready.
pub unsafe fn switch(_: &Context, _: &Context) {
    let is_ready = || occupant(|it| it.is_ready());
    if !is_ready() {
        let mut sleepers = hold_after_signal();
        *sleepers += 1;
        while !is_ready() {
            sleepers = machine().signal.wait(sleepers).unwrap();
        }
        *sleepers -= 1;
        CPU.with(|cpu| cpu.hold.replace(Some(sleepers)));
    }
    occupant(|it| it.resume());
}
