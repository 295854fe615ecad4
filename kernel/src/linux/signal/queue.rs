//! The signals that wait for a process, or for one of its threads.

use super::{Info, Set};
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

    /// Without room, only a real-time signal that `kill` did not send is refused. Any other just
    /// loses its information.
    pub fn add(&mut self, info: Info, has_room: bool) -> Result {
        let signal = info.signal;
        if !signal.is_real_time() && self.pending.contains(signal) {
            return Ok(());
        }
        let is_kept = (has_room || !signal.is_real_time()) && self.push(info).is_ok();
        if !is_kept && signal.is_real_time() && info.code != SI_USER as i32 {
            return Err(Errno::EAGAIN);
        }
        self.pending = self.pending | signal.into();
        Ok(())
    }

    /// Adds it even if its signal is pending.
    pub fn push(&mut self, info: Info) -> Result {
        self.infos.try_reserve(1)?;
        self.infos.push_back(info);
        self.pending = self.pending | info.signal.into();
        Ok(())
    }

    /// The earliest sending of the lowest signal among `wanted`.
    pub fn take(&mut self, wanted: Set) -> Option<Info> {
        let signal = (self.pending & wanted).lowest()?;
        let place = self.infos.iter().position(|info| info.signal == signal);
        let info = place.and_then(|place| self.infos.remove(place));
        if self.infos.iter().all(|info| info.signal != signal) {
            self.pending = self.pending - signal.into();
        }
        Some(info.unwrap_or_else(|| Info::from_process(signal, 0)))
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
