//! The names that USB serial adapters have in `/dev`, for as long as they are plugged in.

use super::Place;
use super::devices::number;
use super::mounts::{DEVICES, Mount};
use super::node::{Contents, Listed, Lister, New, Node, Status};
use crate::linux::task::Task;
use crate::unix::file::{File, Home};
use crate::unix::terminal::adapter::Name;
use crate::unix::{Errno, Flags, Kind, Result};
use alloc::boxed::Box;

/// Their own, so that no one can remove or rename them.
static MOUNT: Mount = Mount::in_memory("/dev", Home::Devices);

/// In a listing they come after all other entries.
const FIRST_PLACE: u64 = 1 << 30;

const USB_MAJOR: u32 = 188;
const ACM_MAJOR: u32 = 166;

fn device(name: Name) -> u32 {
    number(if name.is_acm { ACM_MAJOR } else { USB_MAJOR }, name.number as u8)
}

/// The name with this `st_rdev`.
pub fn numbered(wanted: u32) -> Option<Name> {
    Name::all().find(|&name| device(name) == wanted)
}

fn is_their_folder(folder: &Place) -> bool {
    core::ptr::eq(folder.mount(), &DEVICES)
        && folder.path().is_ok_and(|it| it == DEVICES.at.as_bytes())
}

fn named(folder: &Place, text: &[u8]) -> Option<Name> {
    Name::from_text(text).filter(|_| is_their_folder(folder))
}

/// For a name that `folder` does not have itself.
#[cold]
pub fn find(folder: &Place, text: &[u8]) -> Result<Place> {
    let name = named(folder, text).filter(|name| name.is_there()).ok_or(Errno::ENOENT)?;
    let node = Node::new(&MOUNT, name.stat().number, Kind::Device, Entry(name))?;
    Place::new(node, Some(folder), text)
}

pub fn list(folder: &Place, from: u64, each: Lister) {
    if is_their_folder(folder) {
        let names = (FIRST_PLACE + 1..).zip(Name::all());
        let _ =
            names.filter(|&(next, name)| next > from && name.is_listed()).all(|(next, name)| {
                each(Listed {
                    name: &name.text(),
                    number: name.stat().number,
                    kind: Kind::Device,
                    next,
                })
            });
    }
}

/// With no adapter there, `echo > /dev/ttyUSB0` would leave a file that hides the next one.
pub fn check_new(folder: &Place, text: &[u8], new: &New) -> Result {
    let is_file = matches!(new, New::Node { kind: Kind::Regular, .. });
    if is_file && named(folder, text).is_some() { Err(Errno::ENXIO) } else { Ok(()) }
}

struct Entry(Name);

impl Contents for Entry {
    fn status(&self, place: &Place) -> Result<Status> {
        let (number, device) = (place.node().number as u32, device(self.0));
        Ok(Status { number, device, mode: 0o666, links: 1, ..Status::default() })
    }

    fn open(&self, _: &Place, _: Flags, _: &Task) -> Result<Box<dyn File>> {
        self.0.open()
    }
}
