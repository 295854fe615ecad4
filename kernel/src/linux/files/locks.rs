//! Locks on files, as `fcntl` and `flock` word them.

use crate::linux::arguments::{Pointer, plain};
use crate::linux::task::Task;
use crate::unix::locks::{self, Lock, Mode, Origin, Owner};
use crate::unix::{Errno, Result};
use linux_raw_sys::general::*;
use triomphe::Arc;

#[derive(Clone, Copy, PartialEq)]
pub enum Command {
    Ask,
    Try,
    Wait,
}

/// Whose a lock is, and so with what it goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    Process,
    Opening,
}

/// `struct flock64`, with its padding named.
#[repr(C)]
pub struct Request {
    mode: i16,
    whence: i16,
    gap: u32,
    start: i64,
    length: i64,
    owner: i32,
    tail: u32,
}
plain!(Request { mode, whence, gap, start, length, owner, tail });
plain!(flock { l_type, l_whence, l_start, l_len, l_pid });

impl Request {
    fn lock(&self) -> Result<Lock> {
        let mode = match self.mode as u32 {
            F_RDLCK => Mode::Shared,
            F_WRLCK => Mode::Exclusive,
            F_UNLCK => Mode::Unlocked,
            _ => return Err(Errno::EINVAL),
        };
        let origin = match self.whence as u32 {
            SEEK_SET => Origin::Start,
            SEEK_CUR => Origin::Position,
            SEEK_END => Origin::End,
            _ => return Err(Errno::EINVAL),
        };
        Ok(Lock { mode, origin, start: self.start, length: self.length })
    }

    fn carry_out(&mut self, task: &Task, descriptor: i32, holder: Holder, how: Command) -> Result {
        let descriptors = &task.process.descriptors;
        let (description, lock) = (descriptors.usable(descriptor)?, self.lock()?);
        let owner = match holder {
            Holder::Process => descriptors.as_owner(task.process.pid),
            Holder::Opening if self.owner == 0 => Owner::opening(&description),
            Holder::Opening => return Err(Errno::EINVAL),
        };
        if how == Command::Ask {
            self.describe(lock.rival(owner, &description)?);
            return Ok(());
        }
        let file = description.identity()?;
        lock.set(owner, &description, how == Command::Wait, &task.call)?;
        // Another thread may have closed it meanwhile, and then nothing else would free the lock.
        let is_open = descriptors.get(descriptor).is_ok_and(|it| Arc::ptr_eq(&it, &description));
        if holder == Holder::Process && !is_open {
            locks::release(owner, Some(file));
            return Err(Errno::EBADF);
        }
        Ok(())
    }

    fn describe(&mut self, rival: Option<(Lock, Owner)>) {
        self.mode = match rival {
            None => F_UNLCK,
            Some((Lock { mode, start, length, .. }, owner)) => {
                (self.whence, self.start, self.length) = (SEEK_SET as i16, start, length);
                self.owner = owner.id();
                if mode == Mode::Shared { F_RDLCK } else { F_WRLCK }
            }
        } as i16;
    }
}

pub(super) fn wide(
    task: &Task,
    descriptor: i32,
    holder: Holder,
    command: Command,
    place: Pointer<Request>,
) -> Result<usize> {
    task.process.descriptors.usable(descriptor)?;
    let mut request = place.read(task)?;
    request.carry_out(task, descriptor, holder, command)?;
    if command == Command::Ask { place.write(task, &request).and(Ok(0)) } else { Ok(0) }
}

/// With offsets of 32 bits.
pub(super) fn narrow(
    task: &Task,
    descriptor: i32,
    command: Command,
    place: Pointer<flock>,
) -> Result<usize> {
    let flock { l_type: mode, l_whence: whence, l_start, l_len, l_pid: owner } =
        place.read(task)?;
    let (start, length) = (l_start.into(), l_len.into());
    let mut request = Request { mode, whence, gap: 0, start, length, owner, tail: 0 };
    request.carry_out(task, descriptor, Holder::Process, command)?;
    if command == Command::Ask {
        let fit = |wide: i64| i32::try_from(wide).map_err(|_| Errno::EOVERFLOW);
        let Request { mode: l_type, whence: l_whence, start, length, owner: l_pid, .. } = request;
        let (l_start, l_len) = (fit(start)?, fit(length)?);
        place.write(task, &flock { l_type, l_whence, l_start, l_len, l_pid })?;
    }
    Ok(0)
}

pub fn flock(task: &mut Task, descriptor: i32, operation: u32) -> Result {
    let mode = match operation & !LOCK_NB {
        LOCK_SH => Mode::Shared,
        LOCK_EX => Mode::Exclusive,
        LOCK_UN => Mode::Unlocked,
        _ => return Err(Errno::EINVAL),
    };
    let description = task.process.descriptors.usable(descriptor)?;
    locks::set_whole(&description, mode, operation & LOCK_NB == 0, &task.call)
}
