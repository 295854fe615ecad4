//! Opening files.

use super::allow_only;
use crate::linux::arguments::Pointer;
use crate::linux::files;
use crate::linux::task::Task;
use crate::linux::tree::node::PERMISSIONS;
use crate::linux::tree::walk::with_path;
use crate::linux::tree::{Viewer, joined, memory, mounts, opening, read_path};
use crate::unix::{Errno, Flags, Result};
use linux_raw_sys::general::*;

/// `O_TMPFILE` is this and `O_DIRECTORY`.
const NAMELESS: u32 = O_TMPFILE & !O_DIRECTORY;

pub fn open(task: &mut Task, path: Pointer, bits: u32, mode: u32) -> Result<i32> {
    open_at(task, AT_FDCWD, path, bits, mode)
}

pub fn create(task: &mut Task, path: Pointer, mode: u32) -> Result<i32> {
    open(task, path, O_CREAT | O_WRONLY | O_TRUNC, mode)
}

pub fn open_at(task: &mut Task, folder: i32, path: Pointer, bits: u32, mode: u32) -> Result<i32> {
    with_path(task, path, |path| open_path(task, folder, path, bits, mode))
}

fn open_path(task: &Task, folder: i32, path: &[u8], bits: u32, mode: u32) -> Result<i32> {
    let (flags, is_nameless) = (files::flags_from(bits), bits & (NAMELESS | O_PATH) == NAMELESS);
    if flags.contains(Flags::CREATE | Flags::DIRECTORY)
        || is_nameless && !flags.contains(Flags::DIRECTORY | Flags::WRITE)
    {
        return Err(Errno::EINVAL);
    }
    let viewer = Viewer::of(task);
    task.process.descriptors.check_room()?;
    let makes = is_nameless || flags.contains(Flags::CREATE);
    let mode = if makes { mode & PERMISSIONS & !viewer.folders.mask() } else { 0 };
    let follows = bits & O_NOFOLLOW == 0 && !flags.contains(Flags::CREATE | Flags::EXCLUSIVE);
    let mut walk = viewer.walk(folder, path)?;
    if !is_nameless {
        return opening::open_or_create(task, walk, follows, flags, mode);
    }
    let folder = walk.finish(follows)?.ok_or(Errno::ENOENT)?;
    if !folder.is_folder() {
        return Err(Errno::ENOTDIR);
    }
    let place = memory::nameless(&folder, b"#", mode, !flags.contains(Flags::EXCLUSIVE))?;
    opening::open(task, place, flags - Flags::DIRECTORY)
}

/// `memfd_create`. There are no seals.
pub fn create_in_memory(task: &mut Task, name: Pointer, bits: u32) -> Result<i32> {
    const PREFIX: &[u8] = b"memfd:";
    const MODE: u32 = 0o777;
    allow_only(MFD_CLOEXEC, bits)?;
    let name = match read_path(task, name).and_then(|name| joined(&[PREFIX, &name])) {
        Ok(name) if name.len() > NAME_MAX as usize => Err(Errno::EINVAL),
        Err(Errno::ENAMETOOLONG) => Err(Errno::EINVAL),
        name => name,
    }?;
    let mut flags = Flags::READ_WRITE;
    flags.set(Flags::CLOSE_ON_EXEC, bits & MFD_CLOEXEC != 0);
    opening::open(task, memory::nameless(&mounts::root()?, &name, MODE, false)?, flags)
}
