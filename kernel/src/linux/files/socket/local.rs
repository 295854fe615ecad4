//! The names of Unix sockets, and the control messages that pass files over them.

use super::give_cut;
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::Task;
use crate::linux::tree;
use crate::unix::socket::local::{Address, Files, LONGEST_NAME, Local, Name};
use crate::unix::{Errno, Kind, Result};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use linux_raw_sys::net::{AF_UNIX, SCM_RIGHTS, SOL_SOCKET};

const FAMILY: usize = size_of::<u16>();
/// `struct cmsghdr`: its length with the data, the level and the type.
type Header = [usize; 3];
const HEADER: usize = size_of::<Header>();
/// Linux's `SCM_MAX_FD`.
const MOST_FILES: usize = 253;
/// Linux's `optmem_max`.
const LONGEST_CONTROL: usize = 20 * 1024;
const SOCKET_MODE: u32 = 0o777;

/// Reads a `struct sockaddr_un`.
fn read_name(task: &Task, at: Pointer, length: usize) -> Result<Name> {
    let mut raw = [0; FAMILY + LONGEST_NAME];
    let raw = raw.get_mut(..length).ok_or(Errno::EINVAL)?;
    task.space.read(at.address(), raw)?;
    match raw.split_first_chunk::<FAMILY>() {
        Some((family, text)) if u32::from(u16::from_ne_bytes(*family)) == AF_UNIX => match text {
            [] | [0, ..] => Name::new(text),
            _ => Name::new(text.split(|&byte| byte == 0).next().unwrap_or_default()),
        },
        _ => Err(Errno::EINVAL),
    }
}

/// Writes as much as fits in `length`, and sets that to the whole.
pub fn write_name(task: &Task, at: Pointer, length: Pointer<i32>, name: &Name) -> Result {
    let mut raw = [0; FAMILY + LONGEST_NAME + 1];
    raw[..FAMILY].copy_from_slice((AF_UNIX as u16).as_bytes());
    raw[FAMILY..][..name.bytes().len()].copy_from_slice(name.bytes());
    let whole = FAMILY + name.bytes().len() + usize::from(name.is_path());
    give_cut(task, at, length, &raw[..whole])?;
    length.write(task, &(whole as i32))
}

/// Where a name leads.
pub fn find(task: &Task, at: Pointer, length: usize) -> Result<Address> {
    let name = read_name(task, at, length)?;
    let file = match name.bytes() {
        [] => return Err(Errno::EINVAL),
        [0, ..] => None,
        path => Some(tree::special::identity(task, path)?),
    };
    Ok(Address { name, file })
}

pub fn bind(task: &Task, socket: &Local, at: Pointer, length: usize) -> Result {
    let name = read_name(task, at, length)?;
    if !socket.name(false)?.bytes().is_empty() {
        return Err(Errno::EINVAL);
    }
    let file = match name.bytes() {
        [] => return bind_to_any(socket),
        [0, ..] => None,
        path => {
            let mode = SOCKET_MODE & !task.process.folders.mask();
            let made = tree::special::make(task, path, Kind::Socket, mode);
            made.map_err(|errno| if errno == Errno::EEXIST { Errno::EADDRINUSE } else { errno })?;
            Some(tree::special::identity(task, path)?)
        }
    };
    socket.bind_to(Address { name, file })
}

/// Gives it an abstract name of five hexadecimal digits.
fn bind_to_any(socket: &Local) -> Result {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    loop {
        let (number, mut text) = (NEXT.fetch_add(1, Relaxed), [0; 6]);
        for (place, digit) in text[1..].iter_mut().rev().zip(0..) {
            *place = b"0123456789abcdef"[(number >> (4 * digit)) as usize % 16];
        }
        match socket.bind_to(Address { name: Name::new(&text)?, file: None }) {
            Err(Errno::EADDRINUSE) => {}
            outcome => return outcome,
        }
    }
}

/// The files that control messages name.
pub fn read_files(task: &Task, control: Pointer, length: usize) -> Result<Files> {
    if length > LONGEST_CONTROL {
        return Err(Errno::ENOBUFS);
    }
    let (mut files, mut start) = (Files::new(), 0);
    while start + HEADER <= length {
        let [size, level, kind] = control.at(start).cast::<Header>().read(task)?;
        let count = size.saturating_sub(HEADER) / size_of::<i32>();
        let is_rights = (level as u32, kind as u32) == (SOL_SOCKET, SCM_RIGHTS);
        if !(HEADER..=length - start).contains(&size)
            || !is_rights
            || files.len() + count > MOST_FILES
        {
            return Err(Errno::EINVAL);
        }
        files.try_reserve(count)?;
        for index in 0..count {
            let descriptor = control.at(start + HEADER).cast::<i32>().at(index).read(task)?;
            files.push(task.process.descriptors.get(descriptor)?);
        }
        start += size.next_multiple_of(size_of::<usize>());
    }
    Ok(files)
}

/// Gives descriptors to as many as there is room for, and closes the rest. Returns the length of
/// the control message, and whether all are in it.
pub fn give_files(
    task: &Task,
    files: Files,
    (control, room): (Pointer, usize),
    closes_on_exec: bool,
) -> Result<(usize, bool)> {
    let (total, mut count) = (files.len(), 0);
    let room = task.space.writable(control.address(), room.min(LONGEST_CONTROL));
    for file in files.into_iter().take(room.saturating_sub(HEADER) / size_of::<i32>()) {
        let Ok(descriptor) = task.process.descriptors.insert(file, 0, closes_on_exec) else {
            break;
        };
        control.at(HEADER).cast().at(count).write(task, &descriptor)?;
        count += 1;
    }
    if count == 0 {
        return Ok((0, total == 0));
    }
    let size = HEADER + count * size_of::<i32>();
    control.cast::<Header>().write(task, &[size, SOL_SOCKET as usize, SCM_RIGHTS as usize])?;
    Ok((size, count == total))
}
