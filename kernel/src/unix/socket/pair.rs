//! Two sockets that are joined in memory, by a channel each way.

use super::{Manner, Received, Setting, Socket, Style, Value};
use crate::threads::sync::KernelMutex;
use crate::unix::file::{self, Closing, File};
use crate::unix::pipe::{CAPACITY, Channel, Contents};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Application, Errno, Events, Flags, Kind, Result, Stat, fallible};
use core::net::SocketAddrV4;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use core::time::Duration;
use triomphe::Arc;

/// In a channel, each datagram follows its length.
const HEADER: usize = size_of::<u16>();

struct Pair {
    /// What each side reads.
    channels: [Channel; 2],
    /// One side was closed with input unread, and the other has not been told.
    is_reset: AtomicBool,
}

struct End {
    pair: Arc<Pair>,
    side: usize,
    style: Style,
    /// For reading and for writing.
    timeouts: KernelMutex<[Option<Duration>; 2]>,
}

pub fn open(application: &Application, style: Style, flags: Flags) -> Result<[i32; 2]> {
    let pair = Pair { channels: [Channel::new(), Channel::new()], is_reset: false.into() };
    let pair = fallible::shared(pair)?;
    let end = |side| {
        file::boxed(End { pair: pair.clone(), side, style, timeouts: KernelMutex::new([None; _]) })
    };
    application.add_pair([end(0)?, end(1)?], [flags | Flags::READ_WRITE; _])
}

fn length_at(contents: &Contents, start: usize) -> Option<usize> {
    let mut header = [0; HEADER];
    (contents.peek(start, &mut header) > 0).then(|| u16::from_ne_bytes(header).into())
}

fn post(contents: &mut Contents, bytes: &[u8]) -> Result<usize> {
    let length = u16::try_from(bytes.len()).map_err(|_| Errno::EMSGSIZE)?;
    if contents.has_no_reader {
        return Err(Errno::EPIPE);
    }
    // It may go past the capacity, so that any datagram fits when `poll` says so.
    if !contents.has_room() {
        return Err(Errno::EAGAIN);
    }
    contents.bytes.try_reserve(HEADER + bytes.len())?;
    contents.bytes.extend(&length.to_ne_bytes());
    contents.bytes.extend(bytes);
    Ok(bytes.len())
}

impl End {
    fn incoming(&self) -> &Channel {
        &self.pair.channels[self.side]
    }

    fn outgoing(&self) -> &Channel {
        &self.pair.channels[1 - self.side]
    }

    /// Plain datagrams have no end that the other side could give them.
    fn has_ended(&self, incoming: &Contents) -> bool {
        incoming.has_no_reader || incoming.has_no_writer && self.style != Style::Datagram
    }
}

impl Socket for End {
    fn receive(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Received> {
        let (timeout, mut is_cut) = (self.timeouts.lock_forever()[0], false);
        let (peeks, is_stream) = (manner.contains(Manner::PEEK), self.style == Style::Stream);
        let count = self.incoming().transfer(&manner.applied_to(wait), timeout, &mut |it| {
            let (start, length) = match length_at(it, 0) {
                Some(_) if is_stream => (0, buffer.len().min(it.bytes.len())),
                Some(length) => (HEADER, length),
                None if self.pair.is_reset.swap(false, SeqCst) => return Err(Errno::ECONNRESET),
                None if self.has_ended(it) => return Ok(0),
                None => return Err(Errno::EAGAIN),
            };
            let count = length.min(buffer.len());
            is_cut = count < length;
            it.peek(start, &mut buffer[..count]);
            it.bytes.drain(..if peeks { 0 } else { start + length });
            Ok(count)
        })?;
        wait.call.expects_more.set(is_stream && !peeks && manner.contains(Manner::WAIT_ALL));
        Ok(Received { count, sender: None, is_cut })
    }

    fn send(
        &self,
        bytes: &[u8],
        peer: Option<SocketAddrV4>,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize> {
        if peer.is_some() {
            return Err(if self.style == Style::Datagram { Errno::EINVAL } else { Errno::EISCONN });
        }
        let (timeout, is_stream) = (self.timeouts.lock_forever()[1], self.style == Style::Stream);
        let outcome =
            self.outgoing().transfer(
                &manner.applied_to(wait),
                timeout,
                &mut |it| match self.style {
                    _ if it.has_no_writer => Err(Errno::EPIPE),
                    Style::Datagram if it.has_no_reader => Err(Errno::ECONNREFUSED),
                    Style::Stream => it.write(bytes),
                    _ => post(it, bytes),
                },
            );
        let signals = is_stream && !manner.contains(Manner::NO_SIGNAL);
        wait.call.broke_pipe.set(signals && outcome == Err(Errno::EPIPE));
        outcome
    }

    fn shut(&self, reading: bool, writing: bool) -> Result {
        self.incoming().change(|it| it.has_no_reader |= reading);
        self.outgoing().change(|it| it.has_no_writer |= writing);
        Ok(())
    }

    fn get(&self, setting: Setting) -> Result<Value> {
        Ok(match setting {
            Setting::Style => Value::Number(self.style as i32),
            Setting::Buffer => Value::Number(CAPACITY as i32),
            Setting::Error => {
                Value::Error(self.pair.is_reset.swap(false, SeqCst).then_some(Errno::ECONNRESET))
            }
            Setting::ReadTimeout => Value::Time(self.timeouts.lock_forever()[0]),
            Setting::WriteTimeout => Value::Time(self.timeouts.lock_forever()[1]),
            _ => return Err(Errno::ENOPROTOOPT),
        })
    }

    fn set(&self, setting: Setting, value: Value) -> Result {
        match (setting, value) {
            (Setting::ReadTimeout, Value::Time(time)) => self.timeouts.lock_forever()[0] = time,
            (Setting::WriteTimeout, Value::Time(time)) => self.timeouts.lock_forever()[1] = time,
            // As on Linux, the size is a wish, and reading it back tells what was granted.
            (Setting::Buffer, _) => {}
            _ => return Err(Errno::ENOPROTOOPT),
        }
        Ok(())
    }
}

impl File for End {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        super::read(buffer, |buffer, manner| Ok(self.receive(buffer, manner, wait)?.count))
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.send(bytes, None, Manner::empty(), wait)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        let (mut ready, mut has_ended) = (Events::empty(), false);
        self.incoming().watch(waiter, |it| {
            has_ended = self.has_ended(it);
            ready.set(Events::READ, has_ended || !it.bytes.is_empty());
        });
        self.outgoing().watch(waiter, |it| {
            let is_broken = it.has_no_reader || it.has_no_writer;
            ready.set(Events::WRITE, is_broken || it.has_room());
            ready.set(Events::HUNG_UP, is_broken && has_ended);
        });
        ready.set(Events::FAILED, self.pair.is_reset.load(SeqCst));
        ready
    }

    fn stat(&self) -> Result<Stat> {
        Ok(self.incoming().stat(Kind::Socket))
    }

    fn close(&self, _: Closing) -> Result {
        self.incoming().change(|it| {
            let drops_input = !it.bytes.is_empty() && self.style != Style::Datagram;
            self.pair.is_reset.store(drops_input, SeqCst);
            it.has_no_reader = true;
        });
        self.shut(false, true)
    }

    fn unread(&self) -> Result<usize> {
        Ok(self.incoming().look(|it| match self.style {
            Style::Stream => it.bytes.len(),
            Style::Datagram => length_at(it, 0).unwrap_or(0),
            Style::Sequence => {
                let mut start = 0;
                let next = || length_at(it, start).inspect(|length| start += HEADER + length);
                core::iter::from_fn(next).sum()
            }
        }))
    }

    fn as_socket(&self) -> Result<&dyn Socket> {
        Ok(self)
    }
}
