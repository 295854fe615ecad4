//! Extended attributes: names with values, which files in RAM can have.
//!
//! Each call comes in three forms, by its `Target`.

use super::{allow_only, find, opened_as};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::tree::memory::extended;
use crate::linux::tree::{Place, read_path};
use crate::unix::{Errno, Kind, Result, zeros};
use alloc::vec::Vec;
use linux_raw_sys::general::*;

/// Finds the file that a call's first argument names.
type Target = fn(&Task, usize) -> Result<Place>;

/// The forms, as indices of `TARGETS`.
pub const BY_PATH: usize = 0;
pub const BY_LINK: usize = 1;
pub const BY_DESCRIPTOR: usize = 2;

const TARGETS: [Target; 3] = [
    |task, path| find(task, AT_FDCWD, Pointer::new(path), 0),
    |task, path| find(task, AT_FDCWD, Pointer::new(path), AT_SYMLINK_NOFOLLOW),
    |task, descriptor| opened_as(task, descriptor as i32),
];

/// `security.` and `system.` are refused, since nothing here would heed them. `refusal` is for
/// a kind of file that cannot have the name.
fn read_name(task: &Task, name: Pointer, place: &Place, refusal: Errno) -> Result<Vec<u8>> {
    let name = match read_path(task, name) {
        Ok(name) if name.is_empty() || name.len() > XATTR_NAME_MAX as usize => Err(Errno::ERANGE),
        Err(Errno::ENAMETOOLONG) => Err(Errno::ERANGE),
        name => name,
    }?;
    let users = name.strip_prefix(b"user.");
    match users.or(name.strip_prefix(b"trusted.")) {
        None => Err(Errno::EOPNOTSUPP),
        _ if users.is_some() && !matches!(place.kind(), Kind::Regular | Kind::Directory) => {
            Err(refusal)
        }
        Some([]) => Err(Errno::EINVAL),
        Some(_) => Ok(name),
    }
}

/// With no room, the caller asks only for the length.
fn give(task: &Task, bytes: &[u8], buffer: Pointer, room: usize) -> Result<usize> {
    match room {
        0 => Ok(bytes.len()),
        _ if bytes.len() > room => Err(Errno::ERANGE),
        _ => task.space.write(buffer.address(), bytes).and(Ok(bytes.len())),
    }
}

pub fn get_attribute<const FORM: usize>(
    task: &mut Task,
    file: usize,
    name: Pointer,
    buffer: Pointer,
    room: usize,
) -> Result<usize> {
    let place = TARGETS[FORM](task, file)?;
    let name = read_name(task, name, &place, Errno::ENODATA)?;
    give(task, &extended::read(&place, |all| all.get(&name))?, buffer, room)
}

pub fn list_attributes<const FORM: usize>(
    task: &mut Task,
    file: usize,
    buffer: Pointer,
    room: usize,
) -> Result<usize> {
    match extended::read(&TARGETS[FORM](task, file)?, |all| all.list()) {
        Err(Errno::EOPNOTSUPP) => Ok(0),
        list => give(task, &list?, buffer, room),
    }
}

pub fn set_attribute<const FORM: usize>(
    task: &mut Task,
    file: usize,
    name: Pointer,
    value: Pointer,
    length: usize,
    flags: u32,
) -> Result {
    allow_only(XATTR_CREATE | XATTR_REPLACE, flags)?;
    let place = TARGETS[FORM](task, file)?;
    let name = read_name(task, name, &place, Errno::EPERM)?;
    if length > XATTR_SIZE_MAX as usize {
        return Err(Errno::E2BIG);
    }
    let mut bytes = zeros(length)?;
    task.space.read(value.address(), &mut bytes)?;
    extended::change(&place, |all| all.set(&name, bytes, flags))
}

pub fn remove_attribute<const FORM: usize>(task: &mut Task, file: usize, name: Pointer) -> Result {
    let place = TARGETS[FORM](task, file)?;
    let name = read_name(task, name, &place, Errno::EPERM)?;
    extended::change(&place, |all| all.remove(&name))
}
