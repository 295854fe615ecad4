//! What comes with a signal: who sent it, and why.

use super::Signal;
use crate::linux::arguments::{Plain, plain};
use crate::linux::time;
use linux_raw_sys::general::*;

/// The longest member of the union in `siginfo_t`, in words.
const FIELDS: usize = 5;
/// Every process is root's.
const USER: u32 = 0;
/// Where a timer's signal has these.
const TIMER_ID: usize = 0;
const TIMER_OVERRUNS: usize = 1;

#[derive(Clone, Copy)]
pub struct Info {
    pub signal: Signal,
    pub(super) code: i32,
    errno: i32,
    /// Their meaning depends on the signal and the code.
    fields: [u32; FIELDS],
}

/// Linux's `siginfo_t`.
#[repr(C)]
pub struct UserInfo {
    number: u32,
    errno: i32,
    code: i32,
    fields: [u32; FIELDS],
    spare: [u32; 24],
}
plain!(UserInfo { number, errno, code, fields, spare });
const _: () = assert!(size_of::<UserInfo>() == SI_MAX_SIZE as usize);

/// Linux's `struct signalfd_siginfo`, which has a place for each member of the union.
#[repr(C)]
pub struct Record {
    number: u32,
    errno: i32,
    code: i32,
    sender: [u32; 2],
    descriptor: u32,
    timer: u32,
    band: u32,
    overruns: u32,
    trap: u32,
    status: u32,
    value: u32,
    pointer: u64,
    times: [u64; 2],
    spare: [u64; 7],
}
plain! {
    Record {
        number, errno, code, sender, descriptor, timer, band, overruns, trap, status, value,
        pointer, times, spare
    }
}
const _: () = assert!(size_of::<Record>() == size_of::<UserInfo>());

impl Info {
    fn new(signal: Signal, code: i32, fields: [u32; FIELDS]) -> Self {
        Self { signal, code, errno: 0, fields }
    }

    pub fn from_kernel(signal: Signal) -> Self {
        Self::new(signal, SI_KERNEL as i32, [0; _])
    }

    /// As `kill` sends it.
    pub fn from_process(signal: Signal, pid: i32) -> Self {
        Self::new(signal, SI_USER as i32, [pid as u32, USER, 0, 0, 0])
    }

    /// As `tgkill` sends it.
    pub(super) fn for_thread(signal: Signal, pid: i32) -> Self {
        Self { code: SI_TKILL, ..Self::from_process(signal, pid) }
    }

    pub(super) fn of_fault(signal: Signal, code: u32, address: usize) -> Self {
        Self::new(signal, code as i32, [address as u32, 0, 0, 0, 0])
    }

    pub fn of_timer(signal: Signal, id: i32, value: u32) -> Self {
        Self::new(signal, SI_TIMER, [id as u32, 0, value, 0, 0])
    }

    /// As `F_SETSIG` asks for it. `band` is in the bits of `poll`.
    pub fn of_file(signal: Signal, code: u32, band: u32, descriptor: i32) -> Self {
        Self::new(signal, code as i32, [band, descriptor as u32, 0, 0, 0])
    }

    /// As `mq_notify` asks for it.
    pub fn of_message(signal: Signal, sender: i32, value: u32) -> Self {
        Self::new(signal, SI_MESGQ, [sender as u32, USER, value, 0, 0])
    }

    /// `status` is as `wait4` gives it, and `cpu_time` in nanoseconds.
    pub fn of_child(signal: Signal, pid: i32, status: i32, cpu_time: u64) -> Self {
        let (code, detail) = match status.to_le_bytes() {
            _ if status == CONTINUED => (CLD_CONTINUED, SIGCONT),
            [STOPPED, signal, ..] => (CLD_STOPPED, signal.into()),
            [0, code, ..] => (CLD_EXITED, code.into()),
            [signal, ..] => (CLD_KILLED, signal.into()),
        };
        Self::new(signal, code as i32, [pid as u32, USER, detail, time::ticks(cpu_time) as u32, 0])
    }

    /// As `sigqueue` sends it.
    pub(super) fn from_user(signal: Signal, info: &UserInfo) -> Self {
        Self { signal, code: info.code, errno: info.errno, fields: info.fields }
    }

    pub fn to_user(self) -> UserInfo {
        let Self { signal, code, errno, fields } = self;
        UserInfo { number: signal.number(), errno, code, fields, spare: [0; _] }
    }

    pub fn to_record(self) -> Record {
        let Self { signal, code, errno, fields: [first, second, value, user, system] } = self;
        let bare = Record { number: signal.number(), errno, code, ..Record::zeroed() };
        let (sender, pointer) = ([first, second], value.into());
        match code {
            SI_TIMER => Record { timer: first, overruns: second, value, pointer, ..bare },
            ..0 => Record { sender, value, pointer, ..bare },
            _ if signal == Signal::CHLD => {
                Record { sender, status: value, times: [user.into(), system.into()], ..bare }
            }
            _ => Record { sender, ..bare },
        }
    }

    pub(super) fn is_of_timer(&self, id: i32) -> bool {
        self.code == SI_TIMER && self.fields[TIMER_ID] == id as u32
    }

    /// For a timer's. Returns the sum.
    pub(super) fn add_overruns(&mut self, more: u64) -> i32 {
        let sum = more.saturating_add(self.fields[TIMER_OVERRUNS].into());
        let sum = i32::try_from(sum).unwrap_or(i32::MAX);
        self.fields[TIMER_OVERRUNS] = sum as u32;
        sum
    }

    /// Whether it says that a child has stopped or continued, and so has not ended.
    pub(super) fn is_about_job(&self) -> bool {
        matches!(self.code as u32, CLD_STOPPED | CLD_CONTINUED)
    }
}

impl UserInfo {
    /// Whether it claims to be from the kernel, `kill` or `tgkill`.
    pub(super) fn claims_origin(&self) -> bool {
        self.code >= 0 || self.code == SI_TKILL
    }
}

/// The status, as `wait4` gives it, of a process that has continued.
pub(super) const CONTINUED: i32 = 0xffff;
/// The low byte of that of one that has stopped.
const STOPPED: u8 = 0x7f;

pub(super) fn stopped_by(signal: Signal) -> i32 {
    i32::from_le_bytes([STOPPED, signal.number() as u8, 0, 0])
}
