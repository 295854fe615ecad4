//! `/dev/port`: the [ports](crate::sync::Port) of linked threads, as files.

use super::mounts::PORTS;
use super::node::{Contents, Listed, Lister, Node, Status};
use super::{Place, memory, opening};
use crate::linux::task::Task;
use crate::threads::sync::port::{self, FarEnd, LONGEST};
use crate::threads::sync::{Message, Mutex};
use crate::unix::file::{self, File};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Flags, Kind, Result, Stat};
use alloc::boxed::Box;

/// A port's number is its address, which is neither this nor that of another file in `/dev`.
const FOLDER_NUMBER: u64 = u32::MAX as u64;

fn number(port: &dyn FarEnd) -> u64 {
    core::ptr::from_ref(port).addr() as u64
}

pub fn top(devices: &Place) -> Result<Place> {
    let node = Node::new(&PORTS, FOLDER_NUMBER, Kind::Directory, Entry(None))?;
    Place::new(node, Some(devices), PORTS.name())
}

/// A port, or their folder.
struct Entry(Option<&'static dyn FarEnd>);

impl Contents for Entry {
    fn status(&self, place: &Place) -> Result<Status> {
        let mode = if self.0.is_some() { 0o666 } else { memory::FOLDER_MODE };
        Ok(Status { number: place.node().number as u32, mode, links: 1, ..Status::default() })
    }

    fn open(&self, place: &Place, _: Flags, _: &Task) -> Result<Box<dyn File>> {
        let port = self.0.ok_or(Errno::EISDIR)?;
        file::boxed(Opening { port, place: place.clone(), rest: Mutex::new(None) })
    }

    fn find(&self, folder: &Place, name: &[u8], _: Option<&Task>) -> Result<Place> {
        let port =
            port::all().find(|it| it.listing().name.as_bytes() == name).ok_or(Errno::ENOENT)?;
        Place::new(
            Node::new(&PORTS, number(port), Kind::Device, Self(Some(port)))?,
            Some(folder),
            name,
        )
    }

    fn list(&self, _: &Place, from: u64, each: Lister) -> Result {
        let mut ports = (1..).zip(port::all()).filter(|&(next, _)| next > from);
        let _ = ports.all(|(next, port)| {
            let name = port.listing().name.as_bytes();
            each(Listed { name, number: number(port), kind: Kind::Device, next })
        });
        Ok(())
    }
}

struct Opening {
    port: &'static dyn FarEnd,
    place: Place,
    /// What a short read has left of a message.
    rest: Mutex<Option<Message<LONGEST>>>,
}

impl Opening {
    fn watch(&self, waiter: &Waiter) {
        waiter.watch(&self.port.listing().watchers, "a port");
    }
}

impl File for Opening {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        wait.repeat(&mut |waiter| {
            let mut rest = self.rest.lock();
            // Watching costs the linked thread a wake-up, so it comes only after a miss.
            let message = rest.take().or_else(|| self.port.take()).or_else(|| {
                self.watch(waiter);
                self.port.take()
            });
            let message = message.ok_or(Errno::EAGAIN)?;
            let (now, later) = message.split_at(message.len().min(buffer.len()));
            buffer[..now.len()].copy_from_slice(now);
            if !later.is_empty() {
                *rest = Some(Message::new(later));
                self.port.listing().watchers.wake_all();
            }
            Ok(now.len())
        })
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        if bytes.len() > self.port.size() {
            return Err(Errno::EMSGSIZE);
        }
        wait.repeat(&mut |waiter| {
            let is_sent = bytes.is_empty() || self.port.put(bytes) || {
                self.watch(waiter);
                self.port.put(bytes)
            };
            if is_sent { Ok(bytes.len()) } else { Err(Errno::EAGAIN) }
        })
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        self.watch(waiter);
        let mut ready = Events::empty();
        ready.set(Events::READ, self.port.can_take() || self.rest.lock().is_some());
        ready.set(Events::WRITE, self.port.can_put());
        ready
    }

    fn stat(&self) -> Result<Stat> {
        opening::stat(&self.place)
    }
}
