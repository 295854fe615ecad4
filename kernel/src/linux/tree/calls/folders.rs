//! Listing folders, and where a process stands.

use super::{find, named_by};
use crate::fs::SeekFrom;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::tree::node::Listed;
use crate::linux::tree::{joined, opening};
use crate::unix::{Errno, Kind, Result};
use alloc::vec::Vec;
use linux_raw_sys::general::AT_FDCWD;

/// The most bytes of entries that one call gives.
const BATCH: usize = 8 * 1024;
/// `.` and `..` have the first positions of a listing.
const DOTS: u64 = 2;

pub fn enter(task: &mut Task, path: Pointer) -> Result {
    task.process.folders.enter(find(task, AT_FDCWD, path, 0)?)
}

pub fn enter_descriptor(task: &mut Task, descriptor: i32) -> Result {
    task.process.folders.enter(named_by(task, descriptor)?)
}

pub fn change_root(task: &mut Task, path: Pointer) -> Result {
    task.process.folders.set_root(find(task, AT_FDCWD, path, 0)?)
}

pub fn set_mask(task: &mut Task, mask: u32) -> Result<u32> {
    const MASKABLE: u32 = 0o777;
    Ok(task.process.folders.set_mask(mask & MASKABLE))
}

/// `getcwd`.
pub fn current_path(task: &mut Task, buffer: Pointer, room: usize) -> Result<usize> {
    let (root, current) = (task.process.folders.root(), task.process.folders.current());
    if current.is_removed() {
        return Err(Errno::ENOENT);
    }
    let path = current.path_until(&|it| it.is(&root))?;
    let mark = if current.is_within(&root) { "" } else { "(unreachable)" };
    let text = joined(&[mark.as_bytes(), &path, b"\0"])?;
    if text.len() > room {
        return Err(Errno::ERANGE);
    }
    task.space.write(buffer.address(), &text).and(Ok(text.len()))
}

/// `getdents64`.
pub fn list_wide(task: &mut Task, descriptor: i32, buffer: Pointer, room: usize) -> Result<usize> {
    list_in::<{ size_of::<u64>() }>(task, descriptor, buffer, room)
}

/// `getdents`.
pub fn list(task: &mut Task, descriptor: i32, buffer: Pointer, room: usize) -> Result<usize> {
    list_in::<{ size_of::<u32>() }>(task, descriptor, buffer, room)
}

fn list_in<const WORD: usize>(
    task: &Task,
    descriptor: i32,
    buffer: Pointer,
    room: usize,
) -> Result<usize> {
    let description = task.process.descriptors.usable(descriptor)?;
    let folder = match opening::origin_of(&description) {
        Some(place) if place.is_folder() && place.is_removed() => return Err(Errno::ENOENT),
        Some(place) if place.is_folder() => place,
        _ => return Err(Errno::ENOTDIR),
    };
    let position = description.file.seek(SeekFrom::Current(0))?;
    let mut batch =
        Batch { bytes: Vec::new(), room: room.min(BATCH), word: WORD, position, is_full: false };
    batch.bytes.try_reserve_exact(batch.room)?;

    let mut listed = Ok(());
    for (next, name) in (1..).zip([&b"."[..], b".."]).skip(position.min(DOTS) as usize) {
        let place = folder.folder().filter(|_| next == DOTS).unwrap_or_else(|| folder.clone());
        let number = place.status().map_or(place.node().number, |status| status.number.into());
        batch.add(Listed { name, number, kind: Kind::Directory, next });
    }
    if let Some(from) = batch.position.checked_sub(DOTS) {
        let mut add = |entry: Listed| batch.add(Listed { next: entry.next + DOTS, ..entry });
        listed = folder.contents().list(folder, from, &mut add);
    }
    if batch.bytes.is_empty() {
        return listed.and(if batch.is_full { Err(Errno::EINVAL) } else { Ok(0) });
    }
    task.space.write(buffer.address(), &batch.bytes)?;
    description.file.seek(SeekFrom::Start(batch.position)).and(Ok(batch.bytes.len()))
}

/// Entries as Linux lays them out: two words, the record's length, and the name and the kind.
struct Batch {
    bytes: Vec<u8>,
    room: usize,
    /// In bytes. With the wide word the kind comes before the name, and else it is the last byte.
    word: usize,
    position: u64,
    is_full: bool,
}

impl Batch {
    fn add(&mut self, Listed { name, number, kind, next }: Listed) -> bool {
        let (start, is_wide) = (self.bytes.len(), self.word == size_of::<u64>());
        let length = (2 * self.word + size_of::<u16>() + name.len() + "k\0".len())
            .next_multiple_of(self.word);
        self.is_full |= start + length > self.room;
        if self.is_full {
            return false;
        }
        self.bytes.extend_from_slice(&number.to_le_bytes()[..self.word]);
        self.bytes.extend_from_slice(&next.to_le_bytes()[..self.word]);
        self.bytes.extend_from_slice(&(length as u16).to_le_bytes());
        self.bytes.extend(is_wide.then_some(kind as u8));
        self.bytes.extend_from_slice(name);
        self.bytes.resize(start + length - 1, 0);
        self.bytes.push(if is_wide { 0 } else { kind as u8 });
        self.position = next;
        true
    }
}
