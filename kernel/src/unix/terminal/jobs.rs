//! What a terminal does for processes. `linux` knows their sessions, and sends the signals.

use super::discipline::Source;
use super::discipline::keys::Requests;
use super::{Live, Opening, Settings, Terminal, WATCHERS, pseudo};
use crate::system::console;
use crate::unix::file::File;
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat};

impl Live<'_> {
    /// Call it with room in the discipline.
    pub(super) fn accept(&mut self, byte: u8, source: Source) {
        let before = (self.keys.requests, self.keys.is_stopped);
        let echo = &mut |bytes: &[u8]| Self::send(self.wire, self.settings, bytes);
        self.keys.accept(self.discipline, byte, source, self.settings, echo);
        if (self.keys.requests, self.keys.is_stopped) != before && self.is_console {
            WATCHERS.wake_all();
        }
    }
}

impl Terminal {
    pub fn is_console(&self) -> bool {
        self.number == 0
    }

    pub fn is_pseudo(&self) -> bool {
        self.pseudo_index().is_some()
    }

    pub fn pseudo_index(&self) -> Option<usize> {
        self.number.checked_sub(pseudo::FIRST)
    }

    /// As [`configure`](Self::configure), but every flag reads back as it was set, as on Linux.
    pub fn configure_as_given(&self, wanted: Settings) -> Result {
        self.change_settings(|old| {
            let mut new = self.granted(wanted, old);
            (new.input, new.output, new.local) = (wanted.input, wanted.output, wanted.local);
            if self.is_pseudo() {
                new.line = wanted.line.without_format();
            }
            new
        })
    }

    /// Stops or starts the output of processes.
    pub fn set_stopped(&self, is_stopped: bool) {
        self.state.lock_forever().keys.is_stopped = is_stopped;
        self.watchers().wake_all();
    }

    /// A change is news for `waiter`.
    pub fn is_stopped(&self, waiter: &Waiter) -> bool {
        waiter.watch(self.watchers(), "Ctrl-Q");
        self.state.lock_forever().keys.is_stopped
    }

    /// Reads for a process. It gets end of file once it `is_hung_up`, which [`rouse`](Self::rouse) tells of.
    pub fn read_until(
        &'static self,
        is_hung_up: &dyn Fn() -> bool,
        buffer: &mut [u8],
        wait: &Wait,
    ) -> Result<usize> {
        Opening(self).read(buffer, wait, Some(is_hung_up))
    }

    /// Has every thread that waits at it look again.
    pub fn rouse(&self) {
        self.watchers().wake_all();
    }

    pub fn readiness(&'static self, wanted: Events, waiter: &Waiter) -> Events {
        Opening(self).readiness(wanted, waiter)
    }

    pub fn unread(&'static self) -> Result<usize> {
        Opening(self).unread()
    }

    pub fn stat(&self) -> Stat {
        super::stat(self.number)
    }

    /// Sees to what has been typed at the console, and returns the signals that it asks for, or
    /// else `EAGAIN`. Unless it `takes_all`, only the keys that send one are taken from other readers.
    pub fn listen(&self, takes_all: bool, waiter: &Waiter) -> Result<Requests> {
        waiter.watch(&WATCHERS, "console input");
        self.with(|live| {
            while takes_all
                && live.discipline.make_room() == Ok(true)
                && let Some(key) = console::try_read_typed()
            {
                live.accept(key, Source::Keyboard);
            }
            // Even behind more than there is room for.
            let is_waiting = !takes_all || live.discipline.make_room() != Ok(true);
            if is_waiting
                && let Some(key) = console::skip_to_typed(&|it| live.settings.request(it).is_some())
            {
                live.keys.is_literal = false;
                live.accept(key, Source::Keyboard);
            }
            let requests = core::mem::replace(&mut live.keys.requests, Requests::empty());
            if requests.is_empty() { Err(Errno::EAGAIN) } else { Ok(requests) }
        })
    }
}
