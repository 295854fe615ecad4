//! The 64 signals, and sets of them.

use crate::linux::arguments::plain;
use crate::unix::{Errno, Result};
use core::ops::{BitAnd, BitOr, Sub};
use linux_raw_sys::general::*;

/// A number from 1 to 64.
#[derive(Clone, Copy, PartialEq)]
pub struct Signal(u32);

macro_rules! signals {
    ($($name:ident = $number:ident),*) => {
        impl Signal {
            $(pub const $name: Self = Self($number);)*

            /// As in "SIGSEGV". The real-time ones have only numbers.
            pub fn name(self) -> Option<&'static str> {
                match self {
                    $(Self::$name => Some(stringify!($number)),)*
                    _ => None,
                }
            }
        }
    };
}

signals! {
    HUP = SIGHUP, INT = SIGINT, QUIT = SIGQUIT, ILL = SIGILL, TRAP = SIGTRAP, ABRT = SIGABRT,
    BUS = SIGBUS, FPE = SIGFPE, KILL = SIGKILL, USR1 = SIGUSR1, SEGV = SIGSEGV, USR2 = SIGUSR2,
    PIPE = SIGPIPE, ALRM = SIGALRM, TERM = SIGTERM, STKFLT = SIGSTKFLT, CHLD = SIGCHLD,
    CONT = SIGCONT, STOP = SIGSTOP, TSTP = SIGTSTP, TTIN = SIGTTIN, TTOU = SIGTTOU, URG = SIGURG,
    XCPU = SIGXCPU, XFSZ = SIGXFSZ, VTALRM = SIGVTALRM, PROF = SIGPROF, WINCH = SIGWINCH,
    IO = SIGIO, PWR = SIGPWR, SYS = SIGSYS
}

impl Signal {
    pub const COUNT: usize = u64::BITS as usize;

    pub fn new(number: u32) -> Result<Self> {
        (1..=Self::COUNT as u32).contains(&number).then_some(Self(number)).ok_or(Errno::EINVAL)
    }

    /// For the calls in which 0 is no signal.
    pub fn unless_zero(number: u32) -> Result<Option<Self>> {
        (number != 0).then(|| Self::new(number)).transpose()
    }

    pub fn number(self) -> u32 {
        self.0
    }

    /// Each sending of such a one is delivered. Those of any other merge while it waits.
    pub fn is_real_time(self) -> bool {
        self.number() >= SIGRTMIN
    }

    #[inline(always)]
    pub(super) const fn index(self) -> usize {
        (self.0 as usize - 1) % Self::COUNT
    }
}

/// Linux's `sigset_t`.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(C)]
pub struct Set {
    pub bits: u64,
}
plain!(Set { bits });

impl Set {
    pub const EMPTY: Self = Self { bits: 0 };
    pub const ALL: Self = Self { bits: u64::MAX };
    /// These cannot be caught, blocked or ignored.
    pub const FIXED: Self = Self::of(&[Signal::KILL, Signal::STOP]);
    /// By default these stop a process and the next do nothing. All others end it.
    pub(super) const STOPPING: Self =
        Self::of(&[Signal::STOP, Signal::TSTP, Signal::TTIN, Signal::TTOU]);
    pub(super) const HARMLESS: Self =
        Self::of(&[Signal::CHLD, Signal::CONT, Signal::URG, Signal::WINCH]);

    const fn of(signals: &[Signal]) -> Self {
        match signals {
            [first, rest @ ..] => Self { bits: 1 << first.index() | Self::of(rest).bits },
            [] => Self::EMPTY,
        }
    }

    /// From the form that it has inside structures, which align it only to a word.
    #[inline(always)]
    pub(super) fn from_words([low, high]: [u32; 2]) -> Self {
        Self { bits: u64::from(high) << u32::BITS | u64::from(low) }
    }

    #[inline(always)]
    pub(super) fn words(self) -> [u32; 2] {
        [self.bits as u32, (self.bits >> u32::BITS) as u32]
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.bits == 0
    }

    #[inline(always)]
    pub fn contains(self, signal: Signal) -> bool {
        !(self & signal.into()).is_empty()
    }

    #[inline(always)]
    pub(super) fn lowest(self) -> Option<Signal> {
        (!self.is_empty()).then(|| Signal(self.bits.trailing_zeros() + 1))
    }
}

impl From<Signal> for Set {
    #[inline(always)]
    fn from(signal: Signal) -> Self {
        Self { bits: 1 << signal.index() }
    }
}

impl BitOr for Set {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self { bits: self.bits | other.bits }
    }
}

impl BitAnd for Set {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self { bits: self.bits & other.bits }
    }
}

impl Sub for Set {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { bits: self.bits & !other.bits }
    }
}
