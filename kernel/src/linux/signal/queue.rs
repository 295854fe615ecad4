//! The signals that wait for a process, or for one of its threads.

use super::{Info, Set, Signal};
use crate::unix::{Errno, Result};
use alloc::collections::VecDeque;
use linux_raw_sys::general::SI_USER;

/// How many real-time signals may wait in one process.
pub const MAX_QUEUED: usize = 1024;

#[derive(Default)]
pub struct Queue {
    pub pending: Set,
    /// In the order of sending. A signal may be pending without one, if there was no room.
    infos: VecDeque<Info>,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.infos.len()
    }

    /// Without room or memory, only a real-time signal that `kill` did not send is refused. Any
    /// other just loses its information.
    pub fn add(&mut self, info: Info, has_room: bool) -> Result {
        let signal = info.signal;
        if !signal.is_real_time() && self.pending.contains(signal) {
            return Ok(());
        }
        let is_kept = has_room && self.push(info).is_ok();
        if !is_kept && signal.is_real_time() && info.code != SI_USER as i32 {
            return Err(Errno::EAGAIN);
        }
        self.pending = self.pending | signal.into();
        Ok(())
    }

    /// Adds it even if its signal is pending.
    pub fn push(&mut self, info: Info) -> Result {
        if self.infos.len() == self.infos.capacity() {
            self.infos.try_reserve(1)?;
        }
        self.infos.push_back(info);
        self.pending = self.pending | info.signal.into();
        Ok(())
    }

    /// The earliest sending of the lowest signal among `wanted`.
    #[inline(always)]
    pub fn take(&mut self, wanted: Set) -> Option<Info> {
        Some(self.take_earliest((self.pending & wanted).lowest()?))
    }

    fn take_earliest(&mut self, signal: Signal) -> Info {
        let info = match self.infos.front() {
            Some(first) if first.signal == signal => self.infos.pop_front(),
            _ => self.take_later(signal),
        };
        if self.infos.is_empty() || self.infos.iter().all(|info| info.signal != signal) {
            self.pending = self.pending - signal.into();
        }
        info.unwrap_or_else(|| Info::from_process(signal, 0))
    }

    #[inline(never)]
    fn take_later(&mut self, signal: Signal) -> Option<Info> {
        self.infos.remove(self.infos.iter().position(|info| info.signal == signal)?)
    }

    pub fn discard(&mut self, signals: Set) {
        if !(self.pending & signals).is_empty() {
            self.pending = self.pending - signals;
            self.infos.retain(|info| !signals.contains(info.signal));
        }
    }

    pub fn of_timer(&mut self, id: i32) -> Option<&mut Info> {
        self.infos.iter_mut().find(|info| info.is_of_timer(id))
    }
}
