//! The two sides of a pseudo-terminal, as files: `/dev/ptmx`, and `/dev/pts/N`.

use super::control::Control;
use crate::linux::task::Task;
use crate::linux::tree;
use crate::threads::sync::Mutex;
use crate::unix::file::{self, Closing, File};
use crate::unix::terminal::Terminal;
use crate::unix::terminal::pseudo::{PAIRS, Pair};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat};
use alloc::boxed::Box;

struct Master {
    index: usize,
    /// That of the slaves. It goes before another master can have the pair.
    name: Mutex<Option<tree::special::DeviceName>>,
}

struct Slave(&'static Pair);

pub fn open_master() -> Result<Box<dyn File>> {
    let index = Pair::take()?;
    let name = tree::name_pseudo_terminal(index).inspect_err(|_| PAIRS[index].close_master())?;
    file::boxed(Master { index, name: Mutex::new(Some(name)) })
}

/// If it `takes_control`, the leader of a session that has no terminal gets this one.
pub fn open_slave(task: &Task, index: usize, takes_control: bool) -> Result<Box<dyn File>> {
    let pair = PAIRS.get(index).ok_or(Errno::ENXIO)?;
    pair.open_slave()?;
    let file = file::boxed(Slave(pair))?;
    if let Some(control) = Control::at(&pair.terminal).filter(|_| takes_control) {
        let _ = control.give_to(&task.process, false);
    }
    Ok(file)
}

impl Master {
    fn pair(&self) -> &'static Pair {
        &PAIRS[self.index]
    }
}

impl File for Master {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.pair().read_output(buffer, wait)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        let (count, requests) = self.pair().type_in(bytes, wait)?;
        Control::at(&self.pair().terminal).inspect(|control| control.grant(requests));
        Ok(count)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        self.pair().masters_readiness(waiter)
    }

    fn stat(&self) -> Result<Stat> {
        Ok(self.pair().terminal.stat())
    }

    fn close(&self, _: Closing) -> Result {
        let name = self.name.lock().take();
        drop(name);
        match Control::at(&self.pair().terminal) {
            Some(control) => control.disconnect(|| self.pair().close_master()),
            None => self.pair().close_master(),
        }
        Ok(())
    }

    fn unread(&self) -> Result<usize> {
        Ok(self.pair().unread_output())
    }

    /// Its settings and its size are the slave's.
    fn as_terminal(&self) -> Result<&Terminal> {
        Ok(&self.pair().terminal)
    }

    fn as_master(&self) -> Option<usize> {
        Some(self.index)
    }
}

impl File for Slave {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        let outcome = self.0.terminal.read_until(&|| !self.0.has_master(), buffer, wait);
        // The master may be waiting for the room.
        outcome.inspect(|_| self.0.terminal.rouse())
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.0.write_output(bytes, wait)
    }

    fn readiness(&self, wanted: Events, waiter: &Waiter) -> Events {
        let mut ready = self.0.terminal.readiness(wanted, waiter);
        if self.0.terminal.is_stopped(waiter) {
            ready -= Events::WRITE;
        }
        if self.0.has_master() {
            ready
        } else {
            Events::all() - Events::NOT_OPEN - Events::INPUT_ENDED
        }
    }

    fn stat(&self) -> Result<Stat> {
        Ok(self.0.terminal.stat())
    }

    fn close(&self, _: Closing) -> Result {
        self.0.close_slave();
        Ok(())
    }

    fn unread(&self) -> Result<usize> {
        self.0.terminal.unread()
    }

    fn as_terminal(&self) -> Result<&Terminal> {
        if self.0.has_master() { Ok(&self.0.terminal) } else { Err(Errno::EIO) }
    }
}
