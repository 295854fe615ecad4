//! Making, reading, removing and changing names.

use super::{allow_only, find};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::tree::names::{self, Clash};
use crate::linux::tree::node::{Link, New, PERMISSIONS};
use crate::linux::tree::{Place, Viewer, joined, opening, read_path};
use crate::unix::{Errno, Kind, Result};
use alloc::vec::Vec;
use core::fmt::Write;
use linux_raw_sys::general::*;

fn make(task: &Task, folder: i32, path: Pointer, new: New) -> Result {
    names::make(&Viewer::of(task).walk(folder, &read_path(task, path)?)?, new)
}

pub fn make_folder(task: &mut Task, path: Pointer, mode: u32) -> Result {
    make_folder_at(task, AT_FDCWD, path, mode)
}

pub fn make_folder_at(task: &mut Task, folder: i32, path: Pointer, mode: u32) -> Result {
    let mode = mode & PERMISSIONS & !(S_ISUID | S_ISGID) & !task.process.folders.mask();
    make(task, folder, path, New::Node { kind: Kind::Directory, mode, device: 0 })
}

pub fn make_node(task: &mut Task, path: Pointer, mode: u32, device: u32) -> Result {
    make_node_at(task, AT_FDCWD, path, mode, device)
}

pub fn make_node_at(task: &mut Task, folder: i32, path: Pointer, mode: u32, device: u32) -> Result {
    let (kind, device) = match mode & S_IFMT {
        0 | S_IFREG => (Kind::Regular, 0),
        S_IFIFO => (Kind::Pipe, 0),
        S_IFSOCK => (Kind::Socket, 0),
        S_IFCHR => (Kind::Device, device),
        S_IFBLK => (Kind::Block, device),
        S_IFDIR => return Err(Errno::EPERM),
        _ => return Err(Errno::EINVAL),
    };
    let mode = mode & PERMISSIONS & !task.process.folders.mask();
    make(task, folder, path, New::Node { kind, mode, device })
}

pub fn symlink(task: &mut Task, target: Pointer, path: Pointer) -> Result {
    symlink_at(task, target, AT_FDCWD, path)
}

pub fn symlink_at(task: &mut Task, target: Pointer, folder: i32, path: Pointer) -> Result {
    match &read_path(task, target)?[..] {
        [] => Err(Errno::ENOENT),
        target => make(task, folder, path, New::Link(target)),
    }
}

pub fn link(task: &mut Task, old: Pointer, new: Pointer) -> Result {
    link_at(task, AT_FDCWD, old, AT_FDCWD, new, 0)
}

pub fn link_at(
    task: &mut Task,
    from: i32,
    old: Pointer,
    to: i32,
    new: Pointer,
    flags: u32,
) -> Result {
    allow_only(AT_SYMLINK_FOLLOW | AT_EMPTY_PATH, flags)?;
    let stays = if flags & AT_SYMLINK_FOLLOW == 0 { AT_SYMLINK_NOFOLLOW } else { 0 };
    make(task, to, new, New::Alias(&find(task, from, old, flags | stays)?))
}

pub fn unlink(task: &mut Task, path: Pointer) -> Result {
    unlink_at(task, AT_FDCWD, path, 0)
}

pub fn remove_folder(task: &mut Task, path: Pointer) -> Result {
    unlink_at(task, AT_FDCWD, path, AT_REMOVEDIR)
}

pub fn unlink_at(task: &mut Task, folder: i32, path: Pointer, flags: u32) -> Result {
    allow_only(AT_REMOVEDIR, flags)?;
    names::remove(&Viewer::of(task).walk(folder, &read_path(task, path)?)?, flags != 0)
}

pub fn rename(task: &mut Task, old: Pointer, new: Pointer) -> Result {
    rename_at(task, AT_FDCWD, old, AT_FDCWD, new)
}

pub fn rename_at(task: &mut Task, from: i32, old: Pointer, to: i32, new: Pointer) -> Result {
    rename_with(task, from, old, to, new, 0)
}

pub fn rename_with(
    task: &mut Task,
    from: i32,
    old: Pointer,
    to: i32,
    new: Pointer,
    flags: u32,
) -> Result {
    let clash = match flags {
        0 => Clash::Replace,
        RENAME_NOREPLACE => Clash::Fail,
        RENAME_EXCHANGE => Clash::Exchange,
        _ => return Err(Errno::EINVAL),
    };
    let (viewer, old, new) = (Viewer::of(task), read_path(task, old)?, read_path(task, new)?);
    names::rename(&viewer.walk(from, &old)?, &viewer.walk(to, &new)?, clash)
}

pub fn read_link(task: &mut Task, path: Pointer, buffer: Pointer, room: i32) -> Result<usize> {
    read_link_at(task, AT_FDCWD, path, buffer, room)
}

pub fn read_link_at(
    task: &mut Task,
    folder: i32,
    path: Pointer,
    buffer: Pointer,
    room: i32,
) -> Result<usize> {
    let room = usize::try_from(room).ok().filter(|&room| room > 0).ok_or(Errno::EINVAL)?;
    let path = read_path(task, path)?;
    let link = Viewer::of(task).find(folder, &path, AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW)?;
    if link.kind() != Kind::Link {
        return Err(if path.is_empty() { Errno::ENOENT } else { Errno::EINVAL });
    }
    let text = match link.contents().link(Some(task))? {
        Link::Text(text) => text,
        Link::Place(place) => describe(task, &place)?,
        Link::Open(description) => describe(task, &opening::place_of(description)?)?,
    };
    let count = text.len().min(room);
    task.space.write(buffer.address(), &text[..count]).and(Ok(count))
}

/// The text of a link that leads straight to `place`.
fn describe(task: &Task, place: &Place) -> Result<Vec<u8>> {
    if place.mount().is_nowhere() {
        const LONGEST: usize = "socket:[4294967295]".len();
        let mut text = alloc::string::String::new();
        text.try_reserve_exact(LONGEST)?;
        let kind = if place.kind() == Kind::Socket { "socket" } else { "pipe" };
        let _ = write!(text, "{kind}:[{}]", place.status()?.number);
        return Ok(text.into_bytes());
    }
    let root = task.process.folders.root();
    let mark = if place.is_removed() { " (deleted)" } else { "" };
    joined(&[&place.path_until(&|it| it.is(&root))?, mark.as_bytes()])
}
