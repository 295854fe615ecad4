//! Signals, within one application.
//!
//! `pending` keeps those that were sent, `send` finds a thread for each, and
//! `deliver` runs its handler there. `mask` has the calls that hold signals back
//! or wait for them. Numbers are Linux's.

mod deliver;
mod mask;
mod pending;
mod send;

pub use deliver::{Handled, divert};
pub use send::{admit, leave_quietly, leave_unless_last, raise_broken_pipe};

use super::errno::{Errno, Result};
use core::cell::Cell;
use core::ffi::c_int;
use deliver::Action;
use pending::{Details, Inbox};

/// `sigset_t`, with signal 1 in bit 0.
pub type Set = u64;

/// From 1 to [`Signal::COUNT`].
#[derive(Clone, Copy, PartialEq)]
pub struct Signal(u8);

impl Signal {
    const COUNT: usize = Set::BITS as usize;
    const ABORT: Self = Self(6);
    const KILL: Self = Self(9);
    const PIPE: Self = Self(13);
    const STOP: Self = Self(19);
    const FIRST_REAL_TIME: u8 = 32;

    const UNCATCHABLE: Set = Self::KILL.bit() | Self::STOP.bit();
    /// `SIGCHLD`, `SIGCONT`, `SIGURG` and `SIGWINCH`.
    const HARMLESS: Set = Self(17).bit() | Self(18).bit() | Self(23).bit() | Self(28).bit();
    /// `SIGSTOP`, `SIGTSTP`, `SIGTTIN` and `SIGTTOU`.
    const STOPPING: Set = Self::STOP.bit() | Self(20).bit() | Self(21).bit() | Self(22).bit();

    pub fn from_c(number: c_int) -> Result<Self> {
        let valid = (1..=Self::COUNT as c_int).contains(&number);
        if valid { Ok(Self(number as u8)) } else { Err(Errno::EINVAL) }
    }

    fn lowest_of(set: Set) -> Option<Self> {
        (set != 0).then(|| Self(set.trailing_zeros() as u8 + 1))
    }

    const fn index(self) -> usize {
        (self.0 as usize).wrapping_sub(1) % Self::COUNT
    }

    const fn bit(self) -> Set {
        1 << self.index()
    }

    fn is_in(self, set: Set) -> bool {
        set & self.bit() != 0
    }

    /// Whether each one that is sent is delivered. Others merge while they wait.
    fn queues(self) -> bool {
        self.0 >= Self::FIRST_REAL_TIME
    }
}

/// `si_code`: what sent a signal.
#[derive(Clone, Copy, PartialEq)]
#[repr(i8)]
pub enum Origin {
    Kill = 0,
    Queue = -1,
    Timer = -2,
    MessageQueue = -3,
    ThreadKill = -6,
}

/// One sending of a signal.
#[derive(Clone, Copy)]
pub struct Event {
    pub signal: Signal,
    pub origin: Origin,
    /// `union sigval`.
    pub value: usize,
    /// Tells one timer's signal from another's, with which it never merges. Else zero.
    pub source: usize,
}

/// `siginfo_t`.
#[repr(C)]
struct Info {
    number: c_int,
    errno: c_int,
    code: c_int,
    process: i32,
    /// The user, an address and a child's status, none of which we have.
    unused: [u32; 3],
    value: usize,
}

impl Event {
    fn plain(signal: Signal, origin: Origin) -> Self {
        Self { signal, origin, value: 0, source: 0 }
    }

    fn info(self, process: i32) -> Info {
        let (number, code) = (self.signal.0.into(), self.origin as c_int);
        Info { number, errno: 0, code, process, unused: [0; _], value: self.value }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Signals wait for it.
    Starting,
    Receptive,
    /// Signals that are sent to it are lost.
    Ending,
}

pub struct ThreadSignals {
    blocked: Cell<Set>,
    pending: Inbox,
    /// What it is in `sigwait` for.
    awaited: Cell<Set>,
    phase: Cell<Phase>,
    handled: Cell<Handled>,
}

impl ThreadSignals {
    pub const fn new() -> Self {
        Self {
            blocked: Cell::new(0),
            pending: Inbox::new(),
            awaited: Cell::new(0),
            phase: Cell::new(Phase::Starting),
            handled: Cell::new(Handled::Nothing),
        }
    }

    #[inline(always)]
    pub fn reset(&self, blocked: Set) {
        self.blocked.set(blocked);
        // One by one: the compiler would call `memset`.
        self.pending.clear();
        core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::SeqCst);
        self.awaited.set(0);
        self.phase.set(Phase::Starting);
    }

    pub fn blocked(&self) -> Set {
        self.blocked.get()
    }

    /// Which handlers have run since this was last called.
    pub fn take_handled(&self) -> Handled {
        self.handled.replace(Handled::Nothing)
    }

    /// The signals that it would take now.
    fn wanted(&self) -> Set {
        let receptive = self.phase.get() == Phase::Receptive;
        if receptive { !self.blocked.get() | self.awaited.get() } else { 0 }
    }
}

/// All zeros is its first state.
pub struct ProcessSignals {
    actions: [Cell<Action>; Signal::COUNT],
    /// Those that any thread may take.
    pending: Inbox,
    details: Details,
}
