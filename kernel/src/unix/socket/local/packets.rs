//! What Unix sockets send each other: bytes, and open files with them.

use super::table::{Endpoint, Id, Name, PASSES_CREDENTIALS, Table};
use crate::unix::pipe::ATOMIC;
use crate::unix::quota::{Allowance, Quota};
use crate::unix::socket::Style;
use crate::unix::{Description, Errno, Result};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use triomphe::Arc;

/// Of one queue, as on Linux.
pub const CAPACITY: usize = 208 * 1024;
/// What a packet counts for besides its bytes.
const OVERHEAD: usize = 128;
const LONGEST_DATAGRAM: usize = u16::MAX as usize;

pub type Files = Vec<Arc<Description>>;

/// What a writer sends besides the bytes.
#[derive(Default)]
pub struct Enclosures {
    pub files: Files,
    pub pid: i32,
}

/// What all queues hold. Once it is spent, each takes only one short packet.
static SPENT: Quota = Quota::new();

fn charge(length: usize) -> Option<Allowance> {
    SPENT.take(length + OVERHEAD, crate::config::linux_memory() / 64)
}

struct Packet {
    bytes: Vec<u8>,
    /// How many of them a stream's reader has had.
    taken: usize,
    files: Files,
    sender: Name,
    pid: i32,
    _charge: Option<Allowance>,
}

#[derive(Default)]
pub struct Queue {
    packets: VecDeque<Packet>,
    size: usize,
}

/// What a reader gets besides the bytes.
#[derive(Default)]
pub struct Delivery {
    pub count: usize,
    /// More than that, if a datagram was cut short.
    pub whole: usize,
    pub sender: Name,
    pub files: Files,
    /// Of the writer, if the reader has asked.
    pub pid: Option<i32>,
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.packets.is_empty()
    }

    pub fn has_room(&self) -> bool {
        self.is_empty() || self.size < CAPACITY && charge(ATOMIC).is_some()
    }

    /// The lengths of the packets.
    pub fn unread(&self) -> impl Iterator<Item = usize> {
        self.packets.iter().map(|it| it.bytes.len() - it.taken)
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<Description>> {
        self.packets.iter().flat_map(|it| &it.files)
    }

    /// Takes `files` only if it succeeds.
    fn add(
        &mut self,
        bytes: &[u8],
        may_split: bool,
        sender: Name,
        Enclosures { files, pid }: &mut Enclosures,
    ) -> Result<usize> {
        if !self.has_room() {
            return Err(Errno::EAGAIN);
        }
        let (bytes, _charge) = match charge(bytes.len()) {
            None if may_split || bytes.len() <= ATOMIC => {
                (&bytes[..bytes.len().min(ATOMIC)], charge(ATOMIC))
            }
            None => return Err(Errno::ENOBUFS),
            charge => (bytes, charge),
        };
        let mut copy = Vec::new();
        copy.try_reserve_exact(bytes.len())?;
        copy.extend_from_slice(bytes);
        self.packets.try_reserve(1)?;
        let files = core::mem::take(files);
        self.packets.push_back(Packet { bytes: copy, taken: 0, files, sender, pid: *pid, _charge });
        self.size += bytes.len() + OVERHEAD;
        Ok(bytes.len())
    }

    /// One datagram, or a stream's bytes up to the end of the first packet that has files. Where
    /// it `tells_writer`, they are all from one.
    fn read(
        &mut self,
        buffer: &mut [u8],
        is_stream: bool,
        peeks: bool,
        tells_writer: bool,
    ) -> Result<Delivery> {
        let (mut delivery, mut finished) = (Delivery::default(), 0);
        for packet in &mut self.packets {
            if finished == 0 {
                delivery.sender = packet.sender.copy()?;
                delivery.pid = tells_writer.then_some(packet.pid);
            } else if delivery.pid.is_some_and(|pid| pid != packet.pid) {
                break;
            }
            if peeks {
                delivery.files.try_reserve_exact(packet.files.len())?;
                delivery.files.extend_from_slice(&packet.files);
            } else {
                delivery.files = core::mem::take(&mut packet.files);
            }
            let (rest, room) = (&packet.bytes[packet.taken..], &mut buffer[delivery.count..]);
            let count = rest.len().min(room.len());
            room[..count].copy_from_slice(&rest[..count]);
            delivery.count += count;
            delivery.whole = if is_stream { delivery.count } else { rest.len() };
            finished += usize::from(!is_stream || count == rest.len());
            packet.taken += if peeks { 0 } else { count };
            if !is_stream || !delivery.files.is_empty() || delivery.count == buffer.len() {
                break;
            }
        }
        for packet in self.packets.drain(..if peeks { 0 } else { finished }) {
            self.size -= packet.bytes.len() + OVERHEAD;
        }
        Ok(delivery)
    }
}

fn socket_in(file: &Arc<Description>) -> Option<Id> {
    file.file.as_local().map(|it| it.id)
}

impl Table {
    /// Where a packet goes: to `target` if there is one, and else to the peer.
    pub fn receiver(&mut self, id: Id, target: Option<Id>) -> Result<Id> {
        let own = self.get(id)?;
        let (peer, writes) = (own.peer.as_ref().map(|it| it.id), own.writes);
        match self.find(target.or(peer).ok_or(Errno::ENOTCONN)?) {
            _ if !writes => Err(Errno::EPIPE),
            Some(other) if other.reads => other.admit(id).map(|()| other.id),
            Some(_) => Err(Errno::EPIPE),
            None => {
                self.get(id)?.peer = None;
                Err(Errno::ECONNREFUSED)
            }
        }
    }

    pub fn send(&mut self, id: Id, to: Id, bytes: &[u8], with: &mut Enclosures) -> Result<usize> {
        let own = self.get(id)?;
        let (is_stream, sender) = (own.style == Style::Stream, own.address.name.copy()?);
        match bytes.len() {
            0 if is_stream => return Ok(0),
            length if length > LONGEST_DATAGRAM && !is_stream => return Err(Errno::EMSGSIZE),
            _ => {}
        }
        if with.files.iter().filter_map(socket_in).any(|passed| self.could_make_ring(passed, to)) {
            return Err(Errno::ETOOMANYREFS);
        }
        self.count_flights(with.files.iter(), 1);
        let receiver = self.get(to)?;
        let outcome = receiver.queue.add(bytes, is_stream, sender, with);
        if outcome.is_ok() {
            receiver.watchers.wake_all();
        }
        // Those that were not taken.
        self.land(with.files.iter());
        outcome
    }

    /// Sockets that only each other's queues keep open would never be freed. So one that is on its
    /// way to a reader holds no socket, and one that holds a socket is not sent.
    fn could_make_ring(&self, passed: Id, receiver: Id) -> bool {
        let with_listener =
            self.find(receiver).into_iter().flat_map(|it| [Some(it.id), it.listener]);
        let is_passed = |it: &Endpoint| it.id == passed || it.in_flight > 0;
        let holds = |it: &Endpoint| it.queue.files().any(|file| socket_in(file).is_some());
        let holds_with_backlog = |it: &Endpoint| {
            let waiting = it.backlog.iter().flat_map(|backlog| &backlog.waiting);
            holds(it) || waiting.filter_map(|&id| self.find(id)).any(holds)
        };
        with_listener.filter_map(|id| self.find(id?)).any(is_passed)
            || self.find(passed).is_some_and(holds_with_backlog)
    }

    fn count_flights<'files>(
        &mut self,
        files: impl Iterator<Item = &'files Arc<Description>>,
        change: isize,
    ) {
        for id in files.filter_map(socket_in) {
            if let Ok(socket) = self.get(id) {
                socket.in_flight = socket.in_flight.saturating_add_signed(change);
            }
        }
    }

    /// These have left a queue.
    pub fn land<'files>(&mut self, files: impl Iterator<Item = &'files Arc<Description>>) {
        self.count_flights(files, -1);
    }

    /// The caller drops the files with no lock held.
    pub fn receive(&mut self, id: Id, buffer: &mut [u8], peeks: bool) -> Result<Delivery> {
        let own = self.get(id)?;
        match own.style {
            Style::Stream if own.peer.is_none() => return Err(Errno::EINVAL),
            Style::Sequence if own.peer.is_none() => return Err(Errno::ENOTCONN),
            _ if !own.queue.is_empty() => {}
            _ if own.reads => return Err(Errno::EAGAIN),
            _ => return own.error.take().map_or_else(|| Ok(Delivery::default()), Err),
        }
        let tells_writer = own.switches & PASSES_CREDENTIALS != 0;
        let delivery = own.queue.read(buffer, own.style == Style::Stream, peeks, tells_writer)?;
        if !peeks {
            own.watchers.wake_all();
            self.land(delivery.files.iter());
        }
        Ok(delivery)
    }
}
