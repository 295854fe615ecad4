//! The one trait of all that can be opened.

use super::socket::Socket;
use super::terminal::Terminal;
use super::wait::{Wait, Waiter};
use super::{Errno, Result, fallible};
use crate::fs::{Backlog, Drive, SeekFrom};
use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::string::String;

bitflags::bitflags! {
    /// What a file can do without waiting, in the numbers of `poll`.
    #[derive(Clone, Copy, PartialEq)]
    #[repr(transparent)]
    pub struct Events: u16 {
        const READ = 1;
        const WRITE = 4;
        const FAILED = 8;
        const HUNG_UP = 0x10;
        const NOT_OPEN = 0x20;
/// A socket gets no more input.
#[cfg(feature = "linux")]
const INPUT_ENDED = 0x2000;
    }
}

/// The top four bits of Linux's `st_mode`, which are its `d_type` too.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Pipe = 1,
    Device = 2,
    Directory = 4,
    #[cfg(feature = "linux")]
    Block = 6,
    Regular = 8,
    #[cfg(feature = "linux")]
    Link = 10,
    Socket = 12,
}

#[cfg(feature = "linux")]
impl Kind {
    pub fn from_number(number: u8) -> Option<Self> {
        use Kind::*;
        [Regular, Link, Directory, Pipe, Device, Block, Socket]
            .into_iter()
            .find(|&it| it as u8 == number)
    }
}

/// What a file belongs to: `st_dev`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Home {
    Card = 1,
    Devices,
    Memory,
    Network,
    #[cfg(feature = "linux")]
    Root,
    #[cfg(feature = "linux")]
    Temporary,
    #[cfg(feature = "linux")]
    Processes,
    #[cfg(feature = "linux")]
    System,
    #[cfg(feature = "usb")]
    Stick,
}

impl Home {
    #[inline(always)]
    pub const fn of(drive: Drive) -> Self {
        match drive {
            Drive::Card => Self::Card,
            #[cfg(feature = "usb")]
            Drive::Stick => Self::Stick,
        }
    }

    #[inline(always)]
    pub fn drive(self) -> Option<Drive> {
        match self {
            Self::Card => Some(Drive::Card),
            #[cfg(feature = "usb")]
            Self::Stick => Some(Drive::Stick),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Stat {
    pub kind: Kind,
    pub home: Home,
    /// No other file of its home has it.
    pub number: u64,
    pub length: u64,
    /// Seconds since 1970.
    pub modified: u64,
    pub is_read_only: bool,
    pub is_removed: bool,
}

impl Stat {
    /// For a file that has no length and no date.
    pub fn plain(kind: Kind, home: Home, number: u64) -> Self {
        Self { kind, home, number, length: 0, modified: 0, is_read_only: false, is_removed: false }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Closing {
    /// A call closes it, and may wait.
    Asked,
    /// Its application has ended.
    AtExit,
}

/// One opening of a file, with its position if it has one. The defaults are Linux's answers for
/// a file that lacks the ability.
///
/// Any method may be called after [`close`](Self::close), by a thread that found the file before.
pub trait File: Send + Sync {
    /// Waits for some bytes. They are from `at`, or else from the position, which moves.
    fn read_at(&self, buffer: &mut [u8], at: Option<u64>, wait: &Wait) -> Result<usize>;

    /// Likewise waits until it can take some.
    fn write_at(&self, bytes: &[u8], at: Option<u64>, wait: &Wait) -> Result<usize>;

    /// What it can do now. `waiter` is woken when it may have become ready for `wanted`.
    fn readiness(&self, _wanted: Events, _waiter: &Waiter) -> Events {
        Events::READ | Events::WRITE
    }

    fn stat(&self) -> Result<Stat>;

    /// Its last descriptor has gone.
    fn close(&self, _: Closing) -> Result {
        Ok(())
    }

    /// Without one, `at` is always `None`.
    fn has_position(&self) -> bool {
        false
    }

    fn seek(&self, _: SeekFrom) -> Result<u64> {
        Err(Errno::ESPIPE)
    }

    /// How many bytes wait to be read.
    fn unread(&self) -> Result<usize> {
        Err(Errno::ENOTTY)
    }

    fn control(&self, request: Control) -> Result {
        match request {
            Control::Sync | Control::SetLength(_) | Control::Watch(_) => Err(Errno::EINVAL),
            Control::SetModified(_) => Err(Errno::EPERM),
            _ => Ok(()),
        }
    }

    fn next_entry(&self) -> Result<Option<(Cow<'static, str>, Stat)>> {
        Err(Errno::ENOTDIR)
    }

    /// Where it is now, from the root.
    fn path(&self) -> Result<String> {
        Err(Errno::ENOENT)
    }

    fn as_socket(&self) -> Result<&dyn Socket> {
        Err(Errno::ENOTSOCK)
    }

    fn as_terminal(&self) -> Result<&Terminal> {
        Err(Errno::ENOTTY)
    }

    #[cfg(feature = "linux")]
    fn as_fifo(&self) -> Option<&super::fifo::Fifo> {
        None
    }

    #[cfg(feature = "linux")]
    fn as_local(&self) -> Option<&super::socket::local::Local> {
        None
    }

    /// Which pseudo-terminal it is the master of.
    #[cfg(feature = "linux")]
    fn as_master(&self) -> Option<usize> {
        None
    }

    /// Has this opening of a terminal hung up when the session that has the terminal now ends.
    #[cfg(feature = "linux")]
    fn join_session(&self) {}

    /// For the calls that are for one kind of file alone.
    #[cfg(feature = "linux")]
    fn as_any(&self) -> Option<&dyn core::any::Any> {
        None
    }

    /// Opens it anew, though it has no name.
    #[cfg(feature = "linux")]
    fn reopen(&self, _: super::Flags) -> Result<Box<dyn File>> {
        Err(Errno::ENXIO)
    }
}

/// What only stored files have a use for.
pub enum Control {
    Sync,
    SetLength(u64),
    /// In seconds since 1970.
    SetModified(u64),
    SetAppend(bool),
    /// Has a library's buffer written in time, if the library does not: until [`super::tree::unwatch`].
    Watch(&'static dyn Backlog),
    /// Writes the watched buffer and forgets it: its descriptor may come to name another file.
    ReleaseBacklog,
}

/// Closes `file` if there is no room for it.
pub fn boxed(file: impl File + 'static) -> Result<Box<dyn File>> {
    match fallible::boxed_or_back(file) {
        Ok(file) => Ok(file),
        Err(file) => file.close(Closing::Asked).and(Err(Errno::ENOMEM)),
    }
}
