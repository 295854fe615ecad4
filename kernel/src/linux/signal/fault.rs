//! The signals that an instruction raises.
//!
//! The thread cannot go on past one, so it is never queued: either a handler is entered at once,
//! or the process ends with a report.

use super::deliver::enter_handler;
use super::frame::Trace;
use super::{Info, Signal, helpers, unaligned};
use crate::arch::user::{self, Abort, Registers, Use};
use crate::linux::memory::{self, Refusal};
use crate::linux::task::Task;
use crate::linux::{process, report};
use linux_raw_sys::general::*;

/// What Linux has in a frame's `trap_no`, and adds to the status of a prefetch abort.
const TRAP_UNDEFINED: u32 = 6;
const TRAP_PAGE: u32 = 14;
const ON_PREFETCH: u32 = 1 << 31;

/// The undefined instructions that Linux keeps for breakpoints.
const ARM_BREAKPOINT: u32 = 0xe7f0_01f0;
const THUMB_BREAKPOINTS: [u32; 2] = [0xde01, 0xf7f0_a000];

#[derive(Clone, Copy)]
pub enum Cause {
    Page(Use, Refusal),
    Unaligned,
    Undefined,
    Breakpoint,
    Bus,
    /// A handler's frame could not be written at the address.
    NoRoomForHandler,
    /// `sigreturn` found no frame at the address.
    BadFrame,
}

pub struct Fault {
    pub signal: Signal,
    pub address: usize,
    pub cause: Cause,
}

impl Cause {
    /// With its `si_code`.
    fn signal(self) -> (Signal, u32) {
        match self {
            Self::Page(_, Refusal::Unmapped | Refusal::StackOverflow) => {
                (Signal::SEGV, SEGV_MAPERR)
            }
            Self::Page(_, Refusal::Forbidden) => (Signal::SEGV, SEGV_ACCERR),
            Self::Page(_, Refusal::PastTheEnd | Refusal::Unreadable | Refusal::NoSpace) => {
                (Signal::BUS, BUS_ADRERR)
            }
            Self::Page(_, Refusal::NoMemory) => (Signal::KILL, SI_KERNEL),
            Self::Unaligned => (Signal::BUS, BUS_ADRALN),
            Self::Undefined => (Signal::ILL, ILL_ILLOPC),
            Self::Breakpoint => (Signal::TRAP, TRAP_BRKPT),
            Self::Bus => (Signal::BUS, BUS_OBJERR),
            Self::NoRoomForHandler | Self::BadFrame => (Signal::SEGV, SI_KERNEL),
        }
    }
}

#[cold]
pub fn on_undefined(task: &mut Task) {
    let is_breakpoint = unaligned::fetch(task).is_some_and(|instruction| {
        let is_thumb = task.registers.is_thumb();
        if is_thumb {
            THUMB_BREAKPOINTS.contains(&instruction)
        } else {
            instruction == ARM_BREAKPOINT
        }
    });
    task.member.signals.own.lock().trace = Trace { trap: TRAP_UNDEFINED, status: 0, address: 0 };
    let cause = if is_breakpoint { Cause::Breakpoint } else { Cause::Undefined };
    force(task, cause, task.registers.r[Registers::PC]);
}

/// `refusal` is the address space's answer, if the abort was about a page.
#[cold]
pub fn on_abort(task: &mut Task, abort: Abort, refusal: Option<Refusal>) {
    let (cause, address) = match (refusal, abort.cause()) {
        (Some(refusal), _) => match helpers::carry_out(task) {
            Some(Ok(())) => return,
            Some(Err(failure)) => failure,
            None => (Cause::Page(abort.usage, refusal), abort.address),
        },
        (None, user::Cause::Alignment) => match unaligned::carry_out(task, abort) {
            Ok(()) => return,
            Err(failure) => failure,
        },
        (None, user::Cause::Breakpoint) => (Cause::Breakpoint, task.registers.r[Registers::PC]),
        (None, _) => (Cause::Bus, abort.address),
    };
    let trap = if matches!(cause, Cause::Page(..)) { TRAP_PAGE } else { 0 };
    let status = abort.status | if abort.usage == Use::Execute { ON_PREFETCH } else { 0 };
    task.member.signals.own.lock().trace = Trace { trap, status, address };
    force(task, cause, address);
}

/// The handler of `signal` could not be entered.
#[cold]
pub(super) fn on_no_room(task: &mut Task, signal: Signal, address: usize) {
    if signal == Signal::SEGV {
        die(task, Cause::NoRoomForHandler, address);
    } else {
        force(task, Cause::NoRoomForHandler, address);
    }
}

#[cold]
pub(super) fn on_bad_frame(task: &mut Task) {
    force(task, Cause::BadFrame, task.registers.r[Registers::SP]);
}

/// A signal that is blocked or ignored has its default action.
fn force(task: &mut Task, cause: Cause, address: usize) {
    let (signal, code) = cause.signal();
    let is_blocked = task.member.signals.mask().contains(signal);
    let action = task.process.signals.lock().actions.take_handler(signal).filter(|_| !is_blocked);
    let info = match code {
        SI_KERNEL => Info::from_kernel(signal),
        _ => Info::of_fault(signal, code, address),
    };
    match action.map(|action| enter_handler(task, &info, &action, None)) {
        Some(Ok(())) => {}
        Some(Err(place)) if signal != Signal::SEGV => force(task, Cause::NoRoomForHandler, place),
        Some(Err(_)) | None => die(task, cause, address),
    }
}

fn die(task: &mut Task, cause: Cause, address: usize) {
    let (signal, _) = cause.signal();
    if !memory::obey_sentence(task) {
        report::fatal_fault(task, &Fault { signal, address, cause });
    }
    process::exit_group(task, signal.number() as i32);
}
