//! Small settings of a process or a thread: `prctl`, and what a C library sets as it starts.

use super::table::{self, Life};
use super::{Name, Process};
use crate::linux::arguments::Pointer;
use crate::linux::signal::Signal;
use crate::linux::task::Task;
use crate::sched::cores;
use crate::unix::{Errno, Result};
use core::sync::atomic::Ordering::SeqCst;
use linux_raw_sys::general::CAP_LAST_CAP;
use linux_raw_sys::general::membarrier_cmd::*;
use linux_raw_sys::prctl::*;

/// Flags of `personality`.
pub const READ_IMPLIES_EXEC: u32 = 0x040_0000;
/// No address is random anyway, and all have 32 bits.
const ADDR_NO_RANDOMIZE: u32 = 0x004_0000;
const ADDR_LIMIT_32BIT: u32 = 0x080_0000;
const PER_LINUX32: u32 = 8;

pub fn set_tls(task: &mut Task, pointer: usize) -> Result {
    task.mode.set_thread_pointer(pointer);
    Ok(())
}

pub fn get_tls(task: &mut Task) -> Result<usize> {
    Ok(task.mode.thread_pointer())
}

pub fn set_tid_address(task: &mut Task, address: usize) -> Result<i32> {
    task.member.tid_address.store(address, SeqCst);
    Ok(task.member.tid)
}

/// For the calls that every program tries and then does without, which are not worth a message.
pub fn decline(_: &mut Task) -> Result {
    Err(Errno::ENOSYS)
}

/// Every kind of barrier is the strongest, which reaches all processes and needs no registration.
pub fn membarrier(_: &mut Task, command: u32, flags: u32) -> Result<u32> {
    const BARRIERS: u32 = MEMBARRIER_CMD_GLOBAL as u32
        | MEMBARRIER_CMD_GLOBAL_EXPEDITED as u32
        | MEMBARRIER_CMD_PRIVATE_EXPEDITED as u32
        | MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE as u32;
    const REGISTRATIONS: u32 = MEMBARRIER_CMD_REGISTER_GLOBAL_EXPEDITED as u32
        | MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED as u32
        | MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_SYNC_CORE as u32;
    match command {
        _ if flags != 0 || command.count_ones() > 1 => return Err(Errno::EINVAL),
        0 => return Ok(BARRIERS | REGISTRATIONS),
        _ if command & BARRIERS != 0 => cores::order_processes(),
        _ if command & REGISTRATIONS != 0 => {}
        _ => return Err(Errno::EINVAL),
    }
    Ok(0)
}

/// A change counts from the next `execve`.
pub fn personality(task: &mut Task, new: u32) -> Result<u32> {
    const KNOWN: u32 = READ_IMPLIES_EXEC | ADDR_NO_RANDOMIZE | ADDR_LIMIT_32BIT | PER_LINUX32;
    match new {
        u32::MAX => Ok(task.process.personality()),
        _ if new & !KNOWN != 0 => Err(Errno::EINVAL),
        _ => Ok(task.process.personality.swap(new, SeqCst)),
    }
}

fn with_life<T>(process: &Process, work: impl FnOnce(&mut Life) -> T) -> Result<T> {
    table::lock().life(process).map(work).ok_or(Errno::ESRCH)
}

pub fn prctl(task: &mut Task, option: u32, argument: usize) -> Result<u32> {
    let (process, answer) = (&*task.process, Pointer::<u32>::new(argument));
    match option {
        PR_SET_NAME => match read_name(task, answer.cast())? {
            name if task.member.tid == process.pid => *process.name.lock_forever() = name,
            name => *task.member.name.lock_forever() = Some(name),
        },
        PR_GET_NAME => answer.cast().write(task, &task.member.name(process).0)?,
        PR_SET_PDEATHSIG => {
            let signal = (argument != 0).then(|| Signal::new(argument as u32)).transpose()?;
            with_life(process, |life| life.orphan_signal = signal)?;
        }
        PR_GET_PDEATHSIG => {
            let signal = with_life(process, |life| life.orphan_signal)?;
            answer.write(task, &signal.map_or(0, Signal::number))?;
        }
        PR_SET_CHILD_SUBREAPER => with_life(process, |life| life.adopts = argument != 0)?,
        PR_GET_CHILD_SUBREAPER => {
            answer.write(task, &with_life(process, |it| it.adopts.into())?)?
        }
        // There are no core dumps, and no file gives a privilege, so these hold already.
        PR_SET_DUMPABLE if argument == 0 => {}
        PR_GET_DUMPABLE => {}
        PR_SET_NO_NEW_PRIVS if argument == 1 => {}
        PR_GET_NO_NEW_PRIVS => return Ok(1),
        PR_CAPBSET_READ if argument <= CAP_LAST_CAP as usize => return Ok(1),
        _ => return Err(Errno::EINVAL),
    }
    Ok(0)
}

fn read_name(task: &Task, text: Pointer) -> Result<Name> {
    let mut name = Name::new(b"");
    let [room @ .., _] = &mut name.0;
    for (index, byte) in room.iter_mut().enumerate() {
        *byte = text.at(index).read(task)?;
        if *byte == 0 {
            break;
        }
    }
    Ok(name)
}
