//! Message queues, which linked C and processes share by name.

#[allow(unsafe_code, reason = "slots whose size is chosen at run time")]
mod list;
#[cfg(feature = "linux")]
#[allow(unsafe_code, reason = "it fills and empties slots")]
mod processes;
#[allow(unsafe_code, reason = "a queue and its slots are one block of the heap")]
mod queue;
#[allow(unsafe_code, reason = "it counts references by hand")]
mod user;

#[cfg(feature = "posix")]
pub use list::Slot;
pub use queue::{Queue, SHORT, Stock};
pub use user::User;

use super::{Errno, Flags, Result};
use crate::sched::Shield;
use crate::threads::sync::KernelMutex;
use alloc::boxed::Box;
use alloc::vec::Vec;

/// Every priority is below it.
pub const PRIORITIES: u32 = 32768;
/// Linux's capacity and size of a message, for a queue that is made without any.
pub const USUAL_SIZES: [usize; 2] = [10, 8192];
const LONGEST_NAME: usize = 255;

/// The sender of a message that is not from a process.
pub const LINKED: i32 = 0;

/// Who has asked to be told of a message.
#[derive(Clone, Copy, PartialEq)]
pub enum Listener {
    Application(u16),
    #[cfg(feature = "linux")]
    Process(i32),
}

/// How it is told. The message is sent even if there is no room for a signal or a thread.
pub trait Notice: Send {
    fn give(self: Box<Self>, sender: i32);

    /// The least priority at which a process gives it.
    #[cfg(feature = "linux")]
    fn urgency(&self) -> crate::sched::Priority {
        crate::sched::Priority::MIN
    }

    /// It will not be given after all.
    #[cfg(feature = "linux")]
    fn withdraw(&self) {}
}

static NAMES: KernelMutex<Vec<(Vec<u8>, User)>> = KernelMutex::new(Vec::new());

/// As on Linux, the leading slash may be left out. The error is `invalid` or `too_long`.
pub fn parse<E>(mut name: &[u8], invalid: E, too_long: E) -> core::result::Result<&[u8], E> {
    while let [b'/', rest @ ..] = name {
        name = rest;
    }
    match name.len() {
        1..=LONGEST_NAME if !name.contains(&b'/') => Ok(name),
        ..=LONGEST_NAME => Err(invalid),
        _ => Err(too_long),
    }
}

/// Finds the queue or, as `flags` say, has `create` make it.
pub fn open(name: &[u8], flags: Flags, create: impl FnOnce() -> Result<User>) -> Result<User> {
    let name = parse(name, Errno::EINVAL, Errno::ENAMETOOLONG)?;
    let find = |names: &[(Vec<u8>, User)]| {
        let (_, queue) = names.iter().find(|(other, _)| other == name)?;
        let must_be_new = flags.contains(Flags::CREATE | Flags::EXCLUSIVE);
        Some(if must_be_new { Err(Errno::EEXIST) } else { Ok(queue.clone()) })
    };
    if let Some(found) = find(&NAMES.lock_forever()) {
        return found;
    }
    if !flags.contains(Flags::CREATE) {
        return Err(Errno::ENOENT);
    }
    // Without the mutex, since the time that it takes grows with the capacity.
    let _shield = Shield::raise();
    let (made, mut copy) = (create(), Vec::new());
    copy.try_reserve_exact(name.len())?;
    copy.extend_from_slice(name);
    let mut names = NAMES.lock_forever();
    find(&names).unwrap_or_else(|| {
        let queue = made?;
        names.try_reserve(1)?;
        names.push((copy, queue.clone()));
        Ok(queue)
    })
}

/// Frees the name at once, and the queue when its last user has gone.
pub fn unlink(name: &[u8]) -> Result {
    let name = parse(name, Errno::ENOENT, Errno::ENAMETOOLONG)?;
    let mut names = NAMES.lock_forever();
    let index = names.iter().position(|(other, _)| other == name).ok_or(Errno::ENOENT)?;
    names.swap_remove(index);
    Ok(())
}
