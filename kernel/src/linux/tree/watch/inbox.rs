//! The events of one `inotify` that have yet to be read.

use crate::linux::arguments::Plain;
use crate::linux::tree::joined;
use crate::sched::Watchers;
use crate::threads::sync::Mutex;
use crate::unix::quota::{Allowance, Quota};
use crate::unix::{Errno, Result};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use linux_raw_sys::general::IN_Q_OVERFLOW;

/// As on Linux.
const MOST_EVENTS: usize = 16384;

/// `struct inotify_event`: the watch, the mask, the cookie, and the length of the name that follows.
type Header = [u32; 4];
const HEADER: usize = size_of::<Header>();
const OVERFLOW: Header = [u32::MAX, IN_Q_OVERFLOW, 0, 0];

#[derive(Default)]
struct State {
    events: VecDeque<(Vec<u8>, Allowance)>,
    /// There is an [`OVERFLOW`] after them, and until that is read no more come.
    has_overflowed: bool,
    last_number: i32,
}

pub struct Inbox {
    state: Mutex<State>,
    pub watchers: Watchers,
}

impl State {
    fn add(&mut self, parts: &[&[u8]]) -> Result {
        static BYTES: Quota = Quota::new();
        let event = joined(parts)?;
        // As on Linux, one that repeats the last is left out.
        if self.events.back().is_none_or(|(last, _)| *last != event) {
            let cost = event.len() + 2 * size_of::<(Vec<u8>, Allowance)>();
            let charge = BYTES.take(cost, crate::config::linux_memory() / 64);
            let charge = charge.filter(|_| self.events.len() < MOST_EVENTS).ok_or(Errno::ENOMEM)?;
            self.events.try_reserve(1)?;
            self.events.push_back((event, charge));
        }
        Ok(())
    }

    fn all(&self) -> impl Iterator<Item = &[u8]> {
        let overflow = self.has_overflowed.then(|| OVERFLOW.as_bytes());
        self.events.iter().map(|(event, _)| &event[..]).chain(overflow)
    }
}

impl Inbox {
    pub fn new() -> Self {
        Self { state: Mutex::new(State::default()), watchers: Watchers::new() }
    }

    /// For a new watch.
    pub fn next_number(&self) -> Result<i32> {
        let last = &mut self.state.lock().last_number;
        last.checked_add(1).inspect(|next| *last = *next).ok_or(Errno::ENOSPC)
    }

    pub fn add(&self, watch: i32, mask: u32, cookie: u32, name: &[u8]) {
        let padding = if name.is_empty() { 0 } else { HEADER - name.len() % HEADER };
        let header: Header = [watch as u32, mask, cookie, (name.len() + padding) as u32];
        let mut state = self.state.lock();
        state.has_overflowed = state.has_overflowed
            || state.add(&[header.as_bytes(), name, &[0; HEADER][..padding]]).is_err();
        drop(state);
        self.watchers.wake_all();
    }

    /// In bytes.
    pub fn unread(&self) -> usize {
        self.state.lock().all().map(<[u8]>::len).sum()
    }

    /// Takes as many whole events as fit.
    pub fn read(&self, buffer: &mut [u8]) -> Result<usize> {
        let (mut state, mut done) = (self.state.lock(), 0);
        while let Some(event) = { state.all().next() } {
            let Some(room) = buffer.get_mut(done..done + event.len()) else {
                return if done > 0 { Ok(done) } else { Err(Errno::EINVAL) };
            };
            room.copy_from_slice(event);
            done += event.len();
            state.has_overflowed &= state.events.pop_front().is_some();
        }
        state.events = VecDeque::new();
        if done > 0 { Ok(done) } else { Err(Errno::EAGAIN) }
    }
}
