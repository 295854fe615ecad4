//! Stands in for the routines that Linux has at the top of every address space.
//!
//! Programs for processors before ARMv7 call them, as do those that Debian builds with Go. There is
//! no page there: the call aborts, and is carried out here.

use super::Cause;
use crate::arch::user::{Registers, Use};
use crate::linux::task::Task;
use core::sync::atomic::{Ordering::SeqCst, fence};

const BARRIER: usize = 0xffff_0fa0;
/// It takes the old value, the new one and the address. Success is 0, with the carry flag.
const COMPARE_EXCHANGE: usize = 0xffff_0fc0;
const THREAD_POINTER: usize = 0xffff_0fe0;
const CARRY: u32 = 1 << 29;

/// `None` unless the pc is at one of them. An error has the address that it is about.
pub fn carry_out(task: &mut Task) -> Option<Result<(), (Cause, usize)>> {
    let registers = &mut task.registers;
    match registers.r[Registers::PC] {
        BARRIER => fence(SeqCst),
        THREAD_POINTER => registers.r[0] = task.mode.thread_pointer(),
        COMPARE_EXCHANGE => {
            let [old, new, address, ..] = registers.r;
            if !address.is_multiple_of(size_of::<u32>()) {
                return Some(Err((Cause::Unaligned, address)));
            }
            let Ok(was_old) = task.space.exchange(address, old as u32, new as u32) else {
                let refusal = task.space.fault(address, Use::Write).err();
                // If the page has come meanwhile, the call is made again.
                return Some(
                    refusal.map_or(Ok(()), |it| Err((Cause::Page(Use::Write, it), address))),
                );
            };
            registers.r[0] = (!was_old).into();
            registers.set_status(registers.status() & !CARRY | if was_old { CARRY } else { 0 });
        }
        _ => return None,
    }
    registers.branch(registers.r[Registers::LR]);
    Some(Ok(()))
}
