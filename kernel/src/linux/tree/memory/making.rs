//! New nodes, and those that are read from the image.

use super::folder::Folder;
use super::quota::Charge;
use super::{Data, Held, held};
use crate::linux::memory::{Pages, Source};
use crate::linux::tree::ext4::Inode;
use crate::linux::tree::mounts::{Mount, ROOT};
use crate::linux::tree::node::{New, Node, PERMISSIONS, Status, Time};
use crate::linux::tree::{Place, image, joined};
use crate::threads::sync::Mutex;
use crate::unix::fifo::Fifo;
use crate::unix::{Errno, Kind, Result, fallible, zeros};
use alloc::vec::Vec;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use linux_raw_sys::general::{PATH_MAX, S_ISGID};
use triomphe::Arc;

const LINK_MODE: u32 = 0o777;
const FOLDER_LENGTH: u64 = 4096;
/// Its name and its own `.`.
const FOLDER_LINKS: u32 = 2;
/// Above the numbers that `unix` gives its devices.
const FIRST_NUMBER: u32 = 1 << 16;

/// The image's files that have several names, in the order of their numbers.
static LINKED: Mutex<Vec<Arc<Node>>> = Mutex::new(Vec::new());

/// The top folder of a file system.
pub fn top(mount: &'static Mount, root: Option<&Place>, mode: u32) -> Result<Place> {
    let status = Status { mode, ..Status::default() };
    Place::new(node(mount, Kind::Directory, status, b"")?, root, mount.name())
}

/// Hides whatever has the name of that file system.
pub fn attach(root: &Place, top: &Place) -> Result {
    held(root)?.entries()?.put(top.mount().name(), top, None)
}

/// A regular file that no folder has, which is shown as one that was removed from this one.
pub fn nameless(folder: &Place, name: &[u8], mode: u32, may_get_name: bool) -> Result<Place> {
    held(folder).map_err(|_| Errno::EOPNOTSUPP)?;
    let (node, _) = node_for(folder, New::Node { kind: Kind::Regular, mode, device: 0 })?;
    let place = Place::new(node, Some(folder), name)?;
    held(&place)?.status.lock().links = 0;
    held(&place)?.may_get_name.store(may_get_name, Relaxed);
    place.mark_removed();
    Ok(place)
}

/// With the charge for its name, if the node's own does not cover that.
pub fn node_for(folder: &Place, new: New) -> Result<(Arc<Node>, Option<Charge>)> {
    let (kind, mut mode, device, target) = match new {
        New::Node { kind, mode, device } => (kind, mode, device, &b""[..]),
        New::Link(target) => (Kind::Link, LINK_MODE, 0, target),
        New::Alias(old) => {
            let (charge, old_node) = (Charge::new(0)?, held(old)?);
            let is_gone = old.status()?.links == 0 && !old_node.may_get_name.swap(false, Relaxed);
            return if is_gone {
                Err(Errno::ENOENT)
            } else {
                Ok((old.node().clone(), Some(charge)))
            };
        }
    };
    let parent = folder.status()?;
    let group = if parent.mode & S_ISGID != 0 { parent.group } else { 0 };
    if kind == Kind::Directory {
        mode |= parent.mode & S_ISGID;
    }
    Ok((
        node(folder.mount(), kind, Status { mode, group, device, ..Status::default() }, target)?,
        None,
    ))
}

fn node(mount: &'static Mount, kind: Kind, status: Status, target: &[u8]) -> Result<Arc<Node>> {
    static MADE: AtomicU32 = AtomicU32::new(FIRST_NUMBER);
    let charge = Charge::new(target.len())?;
    let (data, links, length) = match kind {
        Kind::Directory => (Data::Folder(Folder::new(None)), FOLDER_LINKS, FOLDER_LENGTH),
        Kind::Regular => (Data::File(Pages::new(0, None)?), 1, 0),
        Kind::Link => (Data::Link(joined(&[target])?), 1, target.len() as u64),
        Kind::Pipe => (Data::Fifo(Fifo::new()?), 1, 0),
        _ => (Data::None, 1, 0),
    };
    let (number, now) =
        (MADE.fetch_add(1, Relaxed).wrapping_add(image::last_number()), Time::now());
    let status =
        Status { number, links, length, accessed: now, modified: now, changed: now, ..status };
    hold(mount, kind, status, data, Some(charge))
}

fn hold(
    mount: &'static Mount,
    kind: Kind,
    status: Status,
    data: Data,
    _charge: Option<Charge>,
) -> Result<Arc<Node>> {
    let (number, attributes) = (status.number.into(), Mutex::new(Default::default()));
    let held =
        Held { status: Mutex::new(status), data, attributes, may_get_name: false.into(), _charge };
    Node::new(mount, number, kind, held)
}

/// The inode `number`, which an entry of the inode `parent` says is of this kind.
pub fn from_image(number: u32, kind: Kind, parent: u32) -> Result<Arc<Node>> {
    let inode = image::inode(number)?;
    if inode.kind() != kind as u8 {
        return Err(image::damaged());
    }
    if inode.links == 1 || kind == Kind::Directory {
        return from_inode(inode, kind, parent);
    }
    let mut linked = LINKED.lock();
    match linked.binary_search_by_key(&number.into(), |node| node.number) {
        Ok(index) => Ok(linked[index].clone()),
        Err(index) => {
            let node = from_inode(inode, kind, parent)?;
            linked.try_reserve(1)?;
            linked.insert(index, node.clone());
            Ok(node)
        }
    }
}

/// Lets the pages of a file with several names go with the last of them.
pub fn forget_if_gone(place: &Place) {
    if place.node().number <= image::last_number().into()
        && place.status().is_ok_and(|status| status.links == 0)
    {
        LINKED.lock().retain(|node| !Arc::ptr_eq(node, place.node()));
    }
}

fn from_inode(inode: Inode, kind: Kind, parent: u32) -> Result<Arc<Node>> {
    let Inode { number, user, group, length, modified: (seconds, nanos), .. } = inode;
    let time = Time { seconds, nanos };
    let status = Status {
        number,
        mode: u32::from(inode.mode) & PERMISSIONS,
        links: inode.links.into(),
        user,
        group,
        device: if matches!(kind, Kind::Device | Kind::Block) { inode.device() } else { 0 },
        length,
        sectors: inode.sectors.into(),
        accessed: time,
        modified: time,
        changed: time,
    };
    let data = match kind {
        Kind::Directory => Data::Folder(Folder::new(Some(fallible::boxed((inode, parent))?))),
        Kind::Regular => Data::File(Pages::new(length, Some(fallible::boxed(inode)?))?),
        Kind::Link if length == 0 || length >= PATH_MAX.into() => return Err(image::damaged()),
        Kind::Link => {
            let mut target = zeros(length as usize)?;
            inode.read(0, &mut target)?;
            Data::Link(target)
        }
        Kind::Pipe => Data::Fifo(Fifo::new()?),
        _ => Data::None,
    };
    hold(&ROOT, kind, status, data, None)
}
