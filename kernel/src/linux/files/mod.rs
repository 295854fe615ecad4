//! A process's descriptors, and the system calls on them.
//!
//! | module | job |
//! |---|---|
//! | `descriptors`, `numbered`, `numbers` | the table, and the calls that fill and empty it |
//! | `recent` | the files that a thread uses again without the table |
//! | `buffers`, `transfer`, `copy`, `splice` | moving bytes: to and from a process, and from file to file |
//! | `storage` | positions, syncing and room |
//! | `control`, `locks` | `fcntl`, `ioctl` and `flock` |
//! | `poll`, `select` | waiting for any of several |
//! | `queues` | message queues |
//! | `owners` | `SIGIO` |
//! | `socket` | BSD sockets |

mod buffers;
pub mod control;
pub mod copy;
mod descriptors;
pub mod locks;
mod numbered;
pub mod numbers;
mod owners;
pub mod poll;
pub mod queues;
mod recent;
pub mod select;
pub mod socket;
pub mod splice;
pub mod storage;
pub mod transfer;

pub use buffers::Staging;
pub use descriptors::{Descriptors, Input};
pub use recent::Recent;

use crate::unix::fifo::Fifo;
use crate::unix::file::File;
use crate::unix::quota::{Allowance, Quota};
use crate::unix::{Description, Errno, Flags, Result, fallible};
use alloc::boxed::Box;
use linux_raw_sys::general::*;
use triomphe::Arc;

/// The most openings of files that all processes have together.
const MOST_OPENINGS: usize = 4096;

const FLAGS: [(u32, Flags); 10] = [
    (O_CREAT, Flags::CREATE),
    (O_EXCL, Flags::EXCLUSIVE),
    (O_TRUNC, Flags::TRUNCATE),
    (O_APPEND, Flags::APPEND),
    (O_NONBLOCK, Flags::NONBLOCKING),
    (O_SYNC, Flags::SYNCHRONOUS),
    (O_DIRECTORY, Flags::DIRECTORY),
    (O_CLOEXEC, Flags::CLOSE_ON_EXEC),
    (O_NOCTTY, Flags::NO_CONTROL),
    (O_PATH, Flags::PATH),
];
/// By the value of `O_ACCMODE`.
const ACCESS: [Flags; 4] = [Flags::READ, Flags::WRITE, Flags::READ_WRITE, Flags::empty()];

/// From those of `open`.
pub fn flags_from(bits: u32) -> Flags {
    /// By the number of a bit.
    static MEANINGS: [Flags; u32::BITS as usize] = {
        let (mut meanings, mut index) = ([Flags::empty(); _], 0);
        while index < FLAGS.len() * meanings.len() {
            let ((bits, flag), bit) = (FLAGS[index / meanings.len()], index % meanings.len());
            if bits >> bit & 1 != 0 {
                meanings[bit] = flag;
            }
            index += 1;
        }
        meanings
    };
    let (mut flags, mut rest) = (ACCESS[(bits & O_ACCMODE) as usize], bits & !O_ACCMODE);
    while let Some(bit) = rest.checked_ilog2() {
        flags |= MEANINGS[bit as usize];
        rest ^= 1 << bit;
    }
    match flags.contains(Flags::PATH) {
        true => flags & (Flags::PATH | Flags::DIRECTORY | Flags::CLOSE_ON_EXEC),
        false => flags,
    }
}

fn bits_of(flags: Flags) -> u32 {
    let access = ACCESS.iter().position(|&it| it == flags & Flags::READ_WRITE);
    let access = access.filter(|_| !flags.contains(Flags::PATH)).unwrap_or(0) as u32;
    let flags = flags - Flags::NO_CONTROL;
    FLAGS.iter().filter(|(_, flag)| flags.contains(*flag)).fold(access, |all, (bit, _)| all | bit)
}

/// For the calls that make a descriptor, and take no others than these two.
pub fn creation_flags(bits: u32) -> Result<Flags> {
    let is_known = bits & !(O_NONBLOCK | O_CLOEXEC) == 0;
    is_known.then(|| flags_from(bits) - Flags::READ).ok_or(Errno::EINVAL)
}

/// Makes `file` ready for a descriptor. It is closed when the last `Arc` goes, which may wait.
pub fn describe(file: Box<dyn File>, flags: Flags) -> Result<Arc<Description>> {
    describe_within(file, flags, None)
}

/// The same for a kind of file that has a quota of its own too.
fn describe_within(
    file: Box<dyn File>,
    flags: Flags,
    allowance: Option<Allowance>,
) -> Result<Arc<Description>> {
    static OPENINGS: Quota = Quota::new();
    let mut description = Description::new(file, flags);
    description.allowances =
        [Some(OPENINGS.take(1, MOST_OPENINGS).ok_or(Errno::ENFILE)?), allowance];
    fallible::shared(description)
}

/// A new pipe's ends, for reading and for writing.
pub fn pipe_ends(flags: Flags) -> Result<[Arc<Description>; 2]> {
    let fifo = Fifo::new()?;
    let end = |access| describe(fifo.end(access)?, flags | access);
    Ok([end(Flags::READ)?, end(Flags::WRITE)?])
}

fn offset(value: i64) -> Result<u64> {
    value.try_into().map_err(|_| Errno::EINVAL)
}
