//! What only stored files have: a position, a length, and writes that must last.

use super::offset;
use crate::fs::{Drive, SeekFrom};
use crate::linux::arguments::Pointer;
use crate::linux::signal::{self, Signal};
use crate::linux::task::Task;
use crate::threads::sync::{Mutex, MutexGuard};
use crate::unix::{Control, Description, Errno, Flags, Kind, Result};
use linux_raw_sys::general::*;

/// One process at a time writes to a file, so a long write stays whole. Files share these by
/// their numbers, and each drive, which is slow, has its own.
static WRITERS: [[Mutex<()>; 16]; 1 + Drive::COUNT] = [const { [const { Mutex::new(()) }; _] }; _];

pub(super) type Turn = MutexGuard<'static, ()>;

fn await_turn(description: &Description) -> Result<Turn> {
    let (home, number) = description.identity()?;
    let turns = &WRITERS[home.drive().map_or(0, |drive| 1 + drive as usize)];
    Ok(turns[number as usize % turns.len()].lock())
}

/// Takes the file's turn, and settles where the write goes and how long it may be.
pub(super) fn begin_write(
    task: &Task,
    description: &Description,
    at: &mut Option<u64>,
    length: &mut usize,
) -> Result<Turn> {
    let (turn, file) = (await_turn(description)?, &description.file);
    let appends = description.flags().contains(Flags::APPEND);
    if appends && at.is_some() {
        // POSIX says otherwise, but Linux does this.
        *at = Some(file.stat()?.length);
    }
    if at.is_some_and(|at| at > (i64::MAX as u64 - *length as u64)) {
        return Err(Errno::EINVAL);
    }
    let limit = task.process.limits.soft(RLIMIT_FSIZE);
    if limit != u64::MAX
        && *length > 0
        && let stat = file.stat()?
        && stat.kind == Kind::Regular
    {
        let start = match *at {
            Some(at) => at,
            None if appends => stat.length,
            None => file.seek(SeekFrom::Current(0))?,
        };
        check_length(task, start + 1)?;
        *length = (*length as u64).min(limit - start) as usize;
    }
    Ok(turn)
}

/// Fails if `RLIMIT_FSIZE` lets no file grow so long.
pub fn check_length(task: &Task, length: u64) -> Result {
    if length > task.process.limits.soft(RLIMIT_FSIZE) {
        signal::raise(task, Signal::XFSZ);
        return Err(Errno::EFBIG);
    }
    Ok(())
}

fn seek(task: &Task, descriptor: i32, distance: i64, whence: u32) -> Result<u64> {
    let description = task.process.descriptors.usable(descriptor)?;
    let file = &description.file;
    file.seek(match whence {
        SEEK_SET if distance >= 0 => SeekFrom::Start(distance.cast_unsigned()),
        SEEK_CUR => SeekFrom::Current(distance),
        SEEK_END => SeekFrom::End(distance),
        SEEK_SET => return file.seek(SeekFrom::Current(0)).and(Err(Errno::EINVAL)),
        // No file tells of its holes, so each is data up to its end.
        SEEK_DATA | SEEK_HOLE => {
            file.seek(SeekFrom::Current(0))?;
            let length = file.stat()?.length;
            let start = offset(distance).ok().filter(|&it| it < length).ok_or(Errno::ENXIO)?;
            SeekFrom::Start(if whence == SEEK_DATA { start } else { length })
        }
        _ => return Err(Errno::EINVAL),
    })
}

pub fn lseek(task: &mut Task, descriptor: i32, distance: i32, whence: u32) -> Result<i32> {
    seek(task, descriptor, distance.into(), whence)?.try_into().map_err(|_| Errno::EOVERFLOW)
}

pub fn llseek(
    task: &mut Task,
    descriptor: i32,
    high: i32,
    low: u32,
    position: Pointer<u64>,
    whence: u32,
) -> Result {
    let distance = i64::from(high) << u32::BITS | i64::from(low);
    position.write(task, &seek(task, descriptor, distance, whence)?)
}

pub fn fsync(task: &mut Task, descriptor: i32) -> Result {
    task.process.descriptors.usable(descriptor)?.file.control(Control::Sync)
}

/// Makes the file at least so long. On the card that takes the room.
pub fn fallocate(task: &mut Task, descriptor: i32, mode: u32, start: i64, length: i64) -> Result {
    let description = task.process.descriptors.usable(descriptor)?;
    if start < 0 || length <= 0 {
        return Err(Errno::EINVAL);
    }
    if mode != 0 {
        return Err(Errno::EOPNOTSUPP);
    }
    description.admit(Flags::WRITE, None)?;
    let end = start.checked_add(length).ok_or(Errno::EFBIG)?.cast_unsigned();
    let _turn = await_turn(&description)?;
    let stat = description.file.stat()?;
    match stat.kind {
        Kind::Regular if end <= stat.length => Ok(()),
        Kind::Regular => check_length(task, end).and_then(|()| description.set_length(end)),
        Kind::Pipe => Err(Errno::ESPIPE),
        _ => Err(Errno::ENODEV),
    }
}

/// It is advice, which changes nothing that a program can see.
pub fn fadvise(task: &mut Task, descriptor: i32, advice: u32, _start: i64, length: i64) -> Result {
    match task.process.descriptors.usable(descriptor)?.file.as_fifo() {
        Some(_) => Err(Errno::ESPIPE),
        None if length < 0 || advice > POSIX_FADV_NOREUSE => Err(Errno::EINVAL),
        None => Ok(()),
    }
}

/// That is advice too.
pub fn readahead(task: &mut Task, descriptor: i32, _start: i64, _length: usize) -> Result {
    let description = task.process.descriptors.usable(descriptor)?;
    description.admit(Flags::READ, None)?;
    if description.file.stat()?.kind == Kind::Regular { Ok(()) } else { Err(Errno::EINVAL) }
}

/// Asked to write, it syncs the whole file. No write is ever under way without that.
pub fn sync_file_range(
    task: &mut Task,
    descriptor: i32,
    flags: u32,
    start: i64,
    length: i64,
) -> Result {
    let file = &task.process.descriptors.usable(descriptor)?.file;
    if flags & !SYNC_FILE_RANGE_WRITE_AND_WAIT != 0
        || start < 0
        || length < 0
        || start.checked_add(length).is_none()
    {
        return Err(Errno::EINVAL);
    }
    match file.stat()?.kind {
        Kind::Regular | Kind::Directory if flags & SYNC_FILE_RANGE_WRITE == 0 => Ok(()),
        Kind::Regular | Kind::Directory => file.control(Control::Sync),
        _ => Err(Errno::ESPIPE),
    }
}
