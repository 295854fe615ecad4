//! Opening files.

use super::allow_only;
use crate::linux::arguments::Pointer;
use crate::linux::files;
use crate::linux::task::Task;
use crate::linux::tree::node::PERMISSIONS;
use crate::linux::tree::walk::{CONFINING, Walk, with_path};
use crate::linux::tree::{Folders, Viewer, joined, memory, mounts, opening, read_path};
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
    with_path(task, path, |path| {
        open_path(task, bits, mode, || Viewer::of(task).walk(folder, path))
    })
}

/// `openat2`. `how` has the flags, the mode and the rules for the lookup.
pub fn open_with(
    task: &mut Task,
    folder: i32,
    path: Pointer,
    how: Pointer<[u64; 3]>,
    size: usize,
) -> Result<i32> {
    const WITH_PATH: u32 = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    const FLAGS: u32 = (O_TMPFILE.next_power_of_two() - 1) & !(O_CREAT - 1) | O_ACCMODE;
    const RULES: u32 = 2 * RESOLVE_CACHED - 1;
    let [bits, mode, rules] = how
        .read_sized(task, size, size_of::<[u64; 3]>())?
        .map(|it| it.try_into().unwrap_or(u32::MAX));
    allow_only(if bits & O_PATH != 0 { WITH_PATH } else { FLAGS }, bits)?;
    allow_only(if bits & (O_CREAT | NAMELESS) != 0 { PERMISSIONS } else { 0 }, mode)?;
    allow_only(RULES, rules)?;
    if rules & CONFINING == CONFINING {
        return Err(Errno::EINVAL);
    } else if rules & RESOLVE_CACHED != 0 {
        return Err(Errno::EAGAIN);
    }
    let (path, viewer) = (read_path(task, path)?, Viewer::of(task));
    if rules & CONFINING == 0 {
        return open_path(task, bits, mode, || viewer.walk_within(rules, folder, &path));
    }
    let confined = Viewer { folders: &Folders::at(viewer.named_by(folder)?), ..viewer };
    open_path(task, bits, mode, || confined.walk_within(rules, AT_FDCWD, &path))
}

fn open_path<'call>(
    task: &Task,
    bits: u32,
    mode: u32,
    walk: impl FnOnce() -> Result<Walk<'call>>,
) -> Result<i32> {
    let (flags, is_nameless) = (files::flags_from(bits), bits & (NAMELESS | O_PATH) == NAMELESS);
    if flags.contains(Flags::CREATE | Flags::DIRECTORY)
        || is_nameless && !flags.contains(Flags::DIRECTORY | Flags::WRITE)
    {
        return Err(Errno::EINVAL);
    }
    task.process.descriptors.check_room()?;
    let makes = is_nameless || flags.contains(Flags::CREATE);
    let mode = if makes { mode & PERMISSIONS & !task.process.folders.mask() } else { 0 };
    let follows = bits & O_NOFOLLOW == 0 && !flags.contains(Flags::CREATE | Flags::EXCLUSIVE);
    let mut walk = walk()?;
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
