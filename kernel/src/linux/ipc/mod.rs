//! System V's shared memory, semaphores and message queues, which last until they are removed.
//!
//! | module | job |
//! |---|---|
//! | `table` | keys and ids, and the commands that all three kinds have |
//! | `segments`, `semaphores`, `messages` | the three kinds |
//!
//! Each kind has one mutex, which only processes take.

pub mod messages;
pub mod segments;
pub mod semaphores;
mod table;

use crate::system::SystemTime;
use crate::unix::quota::{Allowance, Quota};
use crate::unix::{Errno, Result};

/// A flag of the calls that can wait.
const IPC_NOWAIT: u32 = 0o4000;

/// Seconds since 1970, as two words of a structure.
type Date = [u32; 2];

fn now() -> Date {
    let seconds = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).as_secs();
    [seconds as u32, (seconds >> u32::BITS) as u32]
}

/// For what stays on the heap after its process has gone.
fn charge(bytes: usize) -> Result<Allowance> {
    static BYTES: Quota = Quota::new();
    BYTES.take(bytes, crate::config::linux_memory() / 64).ok_or(Errno::ENOMEM)
}

/// For a process that has ended, and has no address space any more.
pub fn leave(pid: i32) {
    semaphores::undo(pid);
    segments::sweep();
}
