//! Pseudo-terminals: terminals whose wire ends at a process, the master.

use super::discipline::keys::{Keys, Requests};
use super::discipline::{Discipline, Source};
use super::packets::{News, Packets};
use super::{Arrival, Live, Local, Settings, Terminal, Wire};
use crate::threads::sync::{Mutex, MutexGuard};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, fallible};
use alloc::collections::VecDeque;

pub const COUNT: usize = 64;
/// The terminal number of the first. Those before it are the console and the serial ports.
#[cfg(not(feature = "usb"))]
pub const FIRST: usize = 4;
#[cfg(feature = "usb")]
pub const FIRST: usize = super::adapter::FIRST + crate::usb::serial::COUNT;
/// Of what waits for the master to read it.
const CAPACITY: usize = 16 * 1024;
/// The most that one byte becomes on the wire.
const EXPANSION: usize = 2;
const INITIAL: Settings = Settings::new(38_400);

pub static PAIRS: [Pair; COUNT] = {
    let mut pairs = [const {
        Pair { terminal: Terminal::new(0, INITIAL, [0; _]), link: Mutex::new(Link::FREE) }
    }; COUNT];
    let mut index = 0;
    while index < COUNT {
        pairs[index].terminal.number = FIRST + index;
        index += 1;
    }
    pairs
};

pub struct Pair {
    pub terminal: Terminal,
    /// Taken after the terminal's mutex, or alone.
    link: Mutex<Link>,
}

struct Link {
    output: VecDeque<u8>,
    has_master: bool,
    /// No slave can be opened yet.
    is_locked: bool,
    slaves: usize,
    has_had_slave: bool,
    /// In packet mode.
    packets: Option<Packets>,
}

impl Link {
    const FREE: Self = Self {
        output: VecDeque::new(),
        has_master: false,
        is_locked: true,
        slaves: 0,
        has_had_slave: false,
        packets: None,
    };

    fn is_deserted(&self) -> bool {
        self.has_had_slave && self.slaves == 0
    }
}

impl Pair {
    /// Takes the first that is free, for a master, and returns its index.
    pub fn take() -> Result<usize> {
        for (index, pair) in PAIRS.iter().enumerate() {
            let mut state = pair.terminal.state.lock_forever();
            if state.wire.is_none() {
                let mut output = VecDeque::new();
                output.try_reserve_exact(CAPACITY)?;
                state.wire = Some(fallible::boxed(pair)?);
                (state.settings, state.window) = (INITIAL.for_processes(), [0; _]);
                *pair.link.lock() = Link { output, has_master: true, ..Link::FREE };
                return Ok(index);
            }
        }
        Err(Errno::ENOSPC)
    }

    /// Makes a change that the other side may be waiting for. Once no side is open, it is free.
    fn change<T>(&self, work: impl FnOnce(&mut Link) -> T) -> T {
        let (mut state, mut link) = (self.terminal.state.lock_forever(), self.link.lock());
        let value = work(&mut link);
        if !link.has_master {
            (state.discipline, state.keys) = (Discipline::new(), Keys::new());
            link.output = VecDeque::new();
            state.wire.take_if(|_| link.slaves == 0);
        }
        drop((link, state));
        self.terminal.watchers().wake_all();
        value
    }

    fn watch(&self, waiter: &Waiter) -> MutexGuard<'_, Link> {
        waiter.watch(self.terminal.watchers(), "a pseudo-terminal");
        self.link.lock()
    }

    pub fn has_master(&self) -> bool {
        self.link.lock().has_master
    }

    /// Returns whether it was locked.
    pub fn lock(&self, new: Option<bool>) -> bool {
        let is_locked = &mut self.link.lock().is_locked;
        core::mem::replace(is_locked, new.unwrap_or(*is_locked))
    }

    fn flow(&self) -> Result<News> {
        self.terminal.with(|live| Ok(News::of_flow(live)))
    }

    /// Returns whether it was in packet mode.
    pub fn use_packets(&self, new: Option<bool>) -> Result<bool> {
        let fresh = Packets { flow: self.flow()?, discards: News::empty() };
        let packets = &mut self.link.lock().packets;
        let old = packets.is_some();
        *packets = new.unwrap_or(old).then(|| packets.take().unwrap_or(fresh));
        Ok(old)
    }

    /// For a master in packet mode to hear that the slave has discarded these.
    pub fn note_discards(&self, input: bool, output: bool) {
        if let Some(Packets { discards, .. }) = &mut self.link.lock().packets {
            *discards |= if input { News::INPUT_DISCARDED } else { News::empty() };
            *discards |= if output { News::OUTPUT_DISCARDED } else { News::empty() };
        }
        self.terminal.watchers().wake_all();
    }

    pub fn open_slave(&self) -> Result {
        self.change(|link| {
            if !link.has_master || link.is_locked {
                return Err(Errno::EIO);
            }
            (link.slaves, link.has_had_slave) = (link.slaves + 1, true);
            Ok(())
        })
    }

    pub fn close_slave(&self) {
        self.change(|link| link.slaves -= 1);
    }

    pub fn close_master(&self) {
        self.change(|link| link.has_master = false);
    }

    /// Takes in what fits of the master's `keys`, and returns the signals that they ask for.
    pub fn type_in(&self, keys: &[u8], wait: &Wait) -> Result<(usize, Requests)> {
        let mut requests = Requests::empty();
        let count = wait.repeat(&mut |waiter| {
            drop(self.watch(waiter));
            self.terminal.with(|live| {
                let mut count = 0;
                while count < keys.len() && live.discipline.make_room()? {
                    live.accept(keys[count], Source::Wire);
                    count += 1;
                }
                requests = core::mem::replace(&mut live.keys.requests, Requests::empty());
                if !requests.is_empty() && !live.settings.local.contains(Local::NOFLSH) {
                    self.note_discards(true, false);
                }
                if count == 0 && !keys.is_empty() { Err(Errno::EAGAIN) } else { Ok(count) }
            })
        })?;
        self.terminal.watchers().wake_all();
        Ok((count, requests))
    }

    /// The master reads. When the last slave has closed, that is `EIO`.
    pub fn read_output(&self, buffer: &mut [u8], wait: &Wait) -> Result<usize> {
        let outcome = wait.repeat(&mut |waiter| {
            let Some(first) = buffer.first_mut() else { return Ok(0) };
            drop(self.watch(waiter));
            let (flow, mut link) = (self.flow()?, self.link.lock());
            if let Some(packets) = &mut link.packets {
                *first = packets.news(flow).bits();
                *packets = Packets { flow, discards: News::empty() };
                if *first != 0 {
                    return Ok(1);
                }
            }
            if link.output.is_empty() {
                return Err(if link.is_deserted() { Errno::EIO } else { Errno::EAGAIN });
            }
            let start = usize::from(link.packets.is_some());
            let buffer = &mut buffer[start..];
            let count = buffer.len().min(link.output.len());
            buffer.iter_mut().zip(link.output.drain(..count)).for_each(|(to, from)| *to = from);
            Ok(start + count)
        });
        outcome.inspect(|_| self.terminal.watchers().wake_all())
    }

    pub fn unread_output(&self) -> usize {
        self.link.lock().output.len()
    }

    pub fn masters_readiness(&self, waiter: &Waiter) -> Events {
        drop(self.watch(waiter));
        let flow = self.flow().unwrap_or(News::empty());
        let (link, mut ready) = (self.link.lock(), Events::empty());
        let has_news = link.packets.as_ref().is_some_and(|it| !it.news(flow).is_empty());
        ready.set(Events::READ, has_news || !link.output.is_empty());
        ready.set(Events::HUNG_UP, link.is_deserted());
        drop(link);
        ready
            .set(Events::WRITE, self.terminal.with(|live| live.discipline.make_room()) == Ok(true));
        ready
    }

    /// A slave writes.
    pub fn write_output(&self, bytes: &[u8], wait: &Wait) -> Result<usize> {
        let outcome = wait.repeat(&mut |waiter| {
            if !self.watch(waiter).has_master {
                return Err(Errno::EIO);
            }
            self.terminal.with(|live| {
                let count = bytes.len().min(live.wire.room() / EXPANSION);
                if live.keys.is_stopped || count < bytes.len() && !live.wire.has_enough_room() {
                    return Err(Errno::EAGAIN);
                }
                Live::send(live.wire, live.settings, &bytes[..count]);
                Ok(count)
            })
        });
        outcome.inspect(|_| self.terminal.watchers().wake_all())
    }
}

impl Wire for &'static Pair {
    /// The master's keys go straight into the discipline.
    fn receive(&self) -> Arrival {
        Arrival::Nothing
    }

    fn room(&self) -> usize {
        let link = self.link.lock();
        if link.has_master { CAPACITY - link.output.len() } else { 0 }
    }

    fn has_enough_room(&self) -> bool {
        self.room() >= CAPACITY / 4
    }

    fn send(&self, bytes: &mut dyn Iterator<Item = u8>) {
        let room = self.room();
        let output = &mut self.link.lock().output;
        bytes.take(room).for_each(|byte| output.push_back(byte));
    }

    /// What the master can read has arrived.
    fn unsent(&self) -> usize {
        0
    }

    fn finish_sending(&self) -> Result {
        Ok(())
    }

    fn discard_output(&self) {
        self.link.lock().output.clear();
    }

    /// It has no rate and no format, so any will do.
    fn apply(&self, _: &Settings, _: &Settings) -> Result {
        Ok(())
    }

    fn admits_caller(&self) -> bool {
        true
    }
}
