//! A terminal as a file: reading, writing and polling it.

use super::discipline::Discipline;
use super::{Live, Terminal, console, stat};
use crate::sched::Deadline;
use crate::unix::file::{Closing, File};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat, tree};
use alloc::string::String;
use core::time::Duration;

/// A wire has failed if it sends nothing for this much longer than all should take.
const STALLED: Duration = Duration::from_secs(1);

pub struct Opening(pub &'static Terminal);

impl Opening {
    fn watching<T>(&self, waiter: &Waiter, work: impl FnOnce(&mut Live) -> Result<T>) -> Result<T> {
        waiter
            .watch(self.0.watchers(), if self.0.number == 0 { "console input" } else { "a UART" });
        waiter.expect_outside();
        self.0.with(work)
    }

    /// A process gives `is_hung_up`. It takes no turn, which would keep linked readers waiting.
    #[inline(always)]
    pub fn read(
        &self,
        buffer: &mut [u8],
        wait: &Wait,
        is_hung_up: Option<&dyn Fn() -> bool>,
    ) -> Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let awaits_line =
            |live: &mut Live| Ok(live.settings.edits_lines() && live.discipline.ready() == 0);
        let takes_turn = self.0.number == 0
            && wait.blocks
            && is_hung_up.is_none()
            && self.0.with(awaits_line)?;
        let _turn = takes_turn.then(console::await_turn).transpose()?;
        let (mut seen, mut deadline) = (0, Deadline::NEVER);
        let outcome = wait.repeat(&mut |waiter| {
            self.watching(waiter, |live| {
                if is_hung_up.is_some_and(|is_so| is_so()) {
                    return Ok(0);
                }
                let (edits, (least, timeout)) = (live.settings.edits_lines(), live.patience());
                let has_ended = live.take_in(if edits { 1 } else { buffer.len() })?;
                let (ready, least) =
                    (live.discipline.ready(), if wait.blocks { least } else { least.min(1) });
                let is_instant = least == 0 && timeout == Some(Duration::ZERO);
                if has_ended || is_instant || ready >= least.clamp(1, buffer.len()) {
                    return Ok(live.discipline.read(buffer, edits));
                }
                // The time is for the first byte if none is needed, and else for each after it.
                if least == 0 {
                    deadline = wait.call.deadline(timeout);
                } else if core::mem::replace(&mut seen, ready) != ready {
                    deadline =
                        timeout.filter(|_| ready > 0).map_or(Deadline::NEVER, Deadline::after);
                }
                waiter.give_up_at(deadline);
                Err(Errno::EAGAIN)
            })
        });
        match outcome {
            Err(Errno::EAGAIN) if wait.blocks => {
                self.0.with(|live| Ok(live.discipline.read(buffer, live.settings.edits_lines())))
            }
            outcome => outcome,
        }
    }

    /// Each attempt starts with `check`.
    #[inline(always)]
    pub fn write(&self, bytes: &[u8], wait: &Wait, check: impl Fn() -> Result) -> Result<usize> {
        let (mut unsent, mut deadline) = (0, Deadline::NEVER);
        let outcome = wait.repeat(&mut |waiter| {
            self.watching(waiter, |Live { settings, wire, .. }| {
                check()?;
                let mut room = wire.room();
                let fits = |byte: &&u8| {
                    room.checked_sub(settings.outgoing(**byte).count())
                        .map(|it| room = it)
                        .is_some()
                };
                let count = bytes.iter().take_while(fits).count();
                // A short message waits until it fits whole, so that no other gets into it.
                if count < bytes.len() && !wire.has_enough_room() {
                    let now_unsent = wire.unsent();
                    if core::mem::replace(&mut unsent, now_unsent) != now_unsent {
                        deadline = Deadline::after(settings.time_for(unsent) + STALLED);
                    }
                    waiter.give_up_at(deadline);
                    return Err(Errno::EAGAIN);
                }
                Live::send(*wire, settings, &bytes[..count]);
                Ok(count)
            })
        });
        if wait.blocks && outcome == Err(Errno::EAGAIN) { Err(Errno::EIO) } else { outcome }
    }
}

impl File for Opening {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.read(buffer, wait, None)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.write(bytes, wait, || Ok(()))
    }

    fn readiness(&self, wanted: Events, waiter: &Waiter) -> Events {
        let found = self.watching(waiter, |live| {
            let mut ready = Events::empty();
            ready.set(Events::WRITE, live.wire.has_enough_room());
            if wanted.contains(Events::READ) {
                let enough = if let (least, None) = live.patience() { least } else { 1 };
                ready.set(Events::READ, live.take_in(enough)? || live.discipline.ready() >= enough);
            }
            Ok(ready)
        });
        found.unwrap_or(Events::FAILED)
    }

    fn stat(&self) -> Result<Stat> {
        Ok(stat(self.0.number))
    }

    fn close(&self, _: Closing) -> Result {
        let mut state = self.0.state.lock_forever();
        state.openings -= 1;
        // The console's unread input is for whichever application reads next.
        if state.openings == 0 && self.0.number != 0 {
            state.discipline = Discipline::new();
            #[cfg(feature = "linux")]
            {
                state.keys = super::discipline::keys::Keys::new();
            }
            // Dropping it waits for the last bytes, which need hold up no other call.
            let _wire = state.wire.take();
            drop(state);
        }
        Ok(())
    }

    fn unread(&self) -> Result<usize> {
        self.0.with(|live| live.take_in(usize::MAX).map(|_| live.discipline.unread()))
    }

    fn path(&self) -> Result<String> {
        tree::join("/dev", ["console", "ttyS1", "ttyS2", "ttyS3"][self.0.number])
    }

    fn as_terminal(&self) -> Result<&Terminal> {
        Ok(self.0)
    }
}
