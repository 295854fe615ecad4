//! `fcntl` and `ioctl`.

use super::locks::{self, Command, Holder};
use super::{bits_of, flags_from, owners, socket};
use crate::linux::arguments::Pointer;
#[cfg(has = "gpio")]
use crate::linux::devices;
use crate::linux::signal::Signal;
use crate::linux::task::Task;
use crate::linux::{terminal, tree};
use crate::unix::{Errno, Flags, Result};
use linux_raw_sys::general::*;
use linux_raw_sys::ioctl::{
    FIOASYNC, FIOCLEX, FIOGETOWN, FIONBIO, FIONCLEX, FIONREAD, FIOSETOWN, SIOCGPGRP, SIOCSPGRP,
    TIOCGPTPEER,
};

pub fn fcntl(task: &mut Task, descriptor: i32, command: u32, argument: usize) -> Result<usize> {
    let descriptors = &task.process.descriptors;
    let description = match command {
        F_DUPFD | F_DUPFD_CLOEXEC | F_GETFD | F_SETFD | F_GETFL => descriptors.get(descriptor)?,
        _ => descriptors.usable(descriptor)?,
    };
    let fifo = || description.file.as_fifo().ok_or(Errno::EBADF);
    let lock = |command| locks::narrow(task, descriptor, command, Pointer::new(argument));
    match command {
        F_DUPFD | F_DUPFD_CLOEXEC if argument >= descriptors.limit() => Err(Errno::EINVAL),
        F_DUPFD | F_DUPFD_CLOEXEC => {
            Ok(descriptors.insert(description, argument, command != F_DUPFD)? as usize)
        }
        F_GETFD => descriptors.closes_on_exec(descriptor, None).map(usize::from),
        F_SETFD => {
            let closes = argument as u32 & FD_CLOEXEC != 0;
            descriptors.closes_on_exec(descriptor, Some(closes)).and(Ok(0))
        }
        F_GETFL => {
            let signals = owners::wishes(&description).descriptor.map_or(0, |_| FASYNC);
            Ok((bits_of(description.flags()) | signals) as usize)
        }
        // No file bypasses its cache.
        F_SETFL if argument as u32 & O_DIRECT != 0 => Err(Errno::EINVAL),
        F_SETFL => {
            owners::set_signalling(&description, descriptor, argument as u32 & FASYNC != 0)?;
            description.set_flags(flags_from(argument as u32 & !O_PATH)).and(Ok(0))
        }
        F_GETOWN => Ok(owners::wishes(&description).owner as usize),
        F_SETOWN => owners::set_owner(&description, argument as i32).and(Ok(0)),
        F_GETOWN_EX => {
            let owner = owners::wishes(&description).owner;
            let kind = if owner < 0 { F_OWNER_PGRP } else { F_OWNER_PID };
            Pointer::new(argument).write(task, &[kind, owner.unsigned_abs()]).and(Ok(0))
        }
        // One thread cannot be the owner.
        F_SETOWN_EX => match Pointer::<[u32; 2]>::new(argument).read(task)? {
            [_, id] if id.cast_signed() < 0 => Err(Errno::ESRCH),
            [F_OWNER_PID, pid] => owners::set_owner(&description, pid as i32).and(Ok(0)),
            [F_OWNER_PGRP, id] => owners::set_owner(&description, -(id as i32)).and(Ok(0)),
            _ => Err(Errno::EINVAL),
        },
        F_GETSIG => Ok(owners::wishes(&description).signal.map_or(0, |it| it.number() as usize)),
        F_SETSIG => {
            let signal = Signal::unless_zero(argument as u32)?;
            owners::change(&description, |it| it.signal = signal).and(Ok(0))
        }
        F_GETPIPE_SZ => Ok(fifo()?.capacity()),
        F_SETPIPE_SZ => fifo()?.resize(argument),
        F_GETLK => lock(Command::Ask),
        F_SETLK => lock(Command::Try),
        F_SETLKW => lock(Command::Wait),
        _ => Err(Errno::EINVAL),
    }
}

pub fn fcntl64(task: &mut Task, descriptor: i32, command: u32, argument: usize) -> Result<usize> {
    let (holder, command) = match command {
        F_GETLK64 => (Holder::Process, Command::Ask),
        F_SETLK64 => (Holder::Process, Command::Try),
        F_SETLKW64 => (Holder::Process, Command::Wait),
        F_OFD_GETLK => (Holder::Opening, Command::Ask),
        F_OFD_SETLK => (Holder::Opening, Command::Try),
        F_OFD_SETLKW => (Holder::Opening, Command::Wait),
        _ => return fcntl(task, descriptor, command, argument),
    };
    locks::wide(task, descriptor, holder, command, Pointer::new(argument))
}

pub fn ioctl(
    task: &mut Task,
    descriptor: i32,
    command: u32,
    argument: Pointer<i32>,
) -> Result<usize> {
    let descriptors = &task.process.descriptors;
    let description = descriptors.usable(descriptor)?;
    let outcome = match command {
        FIOCLEX | FIONCLEX => {
            descriptors.closes_on_exec(descriptor, Some(command == FIOCLEX)).map(drop)
        }
        FIONBIO => {
            let mut flags = description.flags();
            flags.set(Flags::NONBLOCKING, argument.read(task)? != 0);
            description.set_flags(flags)
        }
        TIOCGPTPEER => {
            let flags = flags_from(argument.address() as u32);
            return Ok(tree::open_peer(task, &description, flags)? as usize);
        }
        FIOASYNC => owners::set_signalling(&description, descriptor, argument.read(task)? != 0),
        FIOSETOWN | SIOCSPGRP => owners::set_owner(&description, argument.read(task)?),
        FIOGETOWN | SIOCGPGRP => argument.write(task, &owners::wishes(&description).owner),
        FIONREAD => {
            argument.write(task, &description.file.unread()?.try_into().unwrap_or(i32::MAX))
        }
        _ => {
            #[cfg(has = "gpio")]
            if let Some(outcome) = devices::ioctl(task, &description, command, argument.cast()) {
                return outcome;
            }
            socket::ioctl(task, &description, command, argument.cast())
                .unwrap_or_else(|| terminal::ioctl(task, &description, command, argument))
        }
    };
    outcome.and(Ok(0))
}
