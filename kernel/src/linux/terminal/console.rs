//! The console as a process's file.
//!
//! Processes fill only a small part of the console's buffer, and wait for room with nothing held.
//! So however much they write, a linked thread's print finds room at once.

use super::listener;
use crate::sched::{Deadline, clock};
use crate::system::console::{self as wire, OUTPUT_CAPACITY};
use crate::threads::sync::{KernelGuard, KernelMutex};
use crate::threads::thread;
use crate::unix::file::{self, Closing, File};
use crate::unix::terminal::Terminal;
use crate::unix::terminal::console::{self, TERMINAL};
use crate::unix::wait::{self, Wait, Waiter};
use crate::unix::{Errno, Events, Flags, Kind, Result, Stat};
use alloc::boxed::Box;
use alloc::string::String;
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};
use core::time::Duration;

/// The most that goes out at once, unmixed with other output.
const PIECE: usize = 256;
/// A piece waits while more than this is unsent.
const BACKLOG: usize = 256;
/// If linked threads keep the buffer half full, a piece still gets a turn after so many nanoseconds.
const PATIENCE: u64 = 100_000_000;

/// In place of a count of hang-ups, for an opening that belongs to no session.
const NEVER: u32 = u32::MAX;

pub type Room = KernelGuard<'static, u64>;

/// When the last piece went.
static LAST_PIECE: KernelMutex<u64> = KernelMutex::new(0);
static HANG_UPS: AtomicU32 = AtomicU32::new(0);

struct Console {
    inner: Box<dyn File>,
    /// How many there had been when it joined a session.
    hang_ups: AtomicU32,
    is_pipe: bool,
}

pub fn open() -> Result<Box<dyn File>> {
    open_as(false)
}

/// Its input as a pipe, for what is piped to the host's tool. A program then reads that as a file
/// or a script, and does not edit it as if it were typed.
pub fn open_piped() -> Result<Box<dyn File>> {
    open_as(true)
}

fn open_as(is_pipe: bool) -> Result<Box<dyn File>> {
    file::boxed(Console { inner: console::open()?, hang_ups: NEVER.into(), is_pipe })
}

/// What the session has open can still write, but has no more input: that is for the next session.
pub fn hang_up() {
    HANG_UPS.fetch_add(1, SeqCst);
    TERMINAL.rouse();
}

/// Whole lines, if it has any.
fn first_piece(bytes: &[u8]) -> &[u8] {
    let Some(piece) = bytes.get(..PIECE).filter(|_| bytes.len() > PIECE) else { return bytes };
    piece.iter().rposition(|&byte| byte == b'\n').map_or(piece, |end| &piece[..=end])
}

/// The right to add a piece to the buffer, or else how long the wire needs first.
fn find_room() -> core::result::Result<Room, Duration> {
    let mut last = LAST_PIECE.lock_forever();
    let unsent = wire::unsent();
    let is_starved = unsent >= OUTPUT_CAPACITY / 2 && clock::now() >= *last + PATIENCE;
    if unsent > BACKLOG && !is_starved {
        return Err(console::time_for((unsent - BACKLOG / 2).min(2 * PIECE)));
    }
    *last = clock::now();
    Ok(last)
}

/// For what the kernel says of a process, which could make it say that without end.
pub fn await_room() -> Room {
    loop {
        match find_room() {
            Ok(room) => return room,
            Err(pause) => thread::sleep(pause),
        }
    }
}

impl Console {
    fn is_hung_up(&self) -> bool {
        self.hang_ups.load(SeqCst) < HANG_UPS.load(SeqCst)
    }
}

impl File for Console {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        if self.is_hung_up() {
            return Ok(0);
        }
        listener::note_reader();
        TERMINAL.read_until(&|| self.is_hung_up(), buffer, wait)
    }

    /// The wait for the wire is short, so only stopped output is `EAGAIN`.
    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        loop {
            wait.repeat(&mut |it| {
                if TERMINAL.is_stopped(it) { Err(Errno::EAGAIN) } else { Ok(0) }
            })?;
            let outcome = wait::repeat(&mut |waiter| match find_room() {
                Ok(_room) => self.inner.write_at(first_piece(bytes), None, wait),
                Err(pause) => {
                    waiter.give_up_at(Deadline::after(pause));
                    Err(Errno::EAGAIN)
                }
            });
            match outcome {
                Err(Errno::EAGAIN) => {}
                outcome => return outcome,
            }
        }
    }

    fn readiness(&self, wanted: Events, waiter: &Waiter) -> Events {
        let writes = if TERMINAL.is_stopped(waiter) { Events::empty() } else { Events::WRITE };
        if self.is_hung_up() {
            return writes | Events::READ;
        }
        if wanted.contains(Events::READ) {
            listener::note_reader();
        }
        (self.inner.readiness(wanted, waiter) - Events::WRITE) | writes
    }

    fn stat(&self) -> Result<Stat> {
        let stat = self.inner.stat()?;
        Ok(if self.is_pipe { Stat { kind: Kind::Pipe, ..stat } } else { stat })
    }

    fn close(&self, closing: Closing) -> Result {
        self.inner.close(closing)
    }

    fn unread(&self) -> Result<usize> {
        if self.is_hung_up() { Ok(0) } else { self.inner.unread() }
    }

    fn path(&self) -> Result<String> {
        if self.is_pipe { Err(Errno::ENOENT) } else { self.inner.path() }
    }

    fn as_terminal(&self) -> Result<&Terminal> {
        if self.is_pipe { Err(Errno::ENOTTY) } else { Ok(&TERMINAL) }
    }

    fn join_session(&self) {
        self.hang_ups.store(HANG_UPS.load(SeqCst), SeqCst);
    }

    fn reopen(&self, _: Flags) -> Result<Box<dyn File>> {
        open_as(self.is_pipe)
    }
}
