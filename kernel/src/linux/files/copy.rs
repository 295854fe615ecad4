//! Copying from one file to another, without a turn through the process.

use super::buffers::STEP;
use super::transfer::{after, counting, pour, raise_if_broken};
use super::{offset, storage};
use crate::fs::SeekFrom;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::terminal;
use crate::unix::pipe::ATOMIC;
use crate::unix::{Description, Errno, Flags, Kind, Result};

/// A file, and where in it. `None` is its position, which then moves.
#[derive(Clone, Copy)]
struct Spot<'call>(&'call Description, Option<u64>);

impl Spot<'_> {
    fn start(self) -> Result<u64> {
        self.1.map_or_else(|| self.0.file.seek(SeekFrom::Current(0)), Ok)
    }
}

/// The source is read at an offset, so what the target does not take is not lost.
fn copy(task: &mut Task, from: Spot, Spot(target, mut at): Spot, length: usize) -> Result<usize> {
    let (start, mut length) = (from.start()?, length.min(isize::MAX as usize));
    let turn = match target.file.has_position() {
        true => Some(storage::begin_write(task, target, &mut at, &mut length)?),
        false => terminal::before_writing(task, target).map(|()| None)?,
    };
    // The length of a file that is made as it is read, such as those of `/proc`, is given as 0.
    let left = from.0.file.stat()?.length.checked_sub(start).filter(|&left| left > 0);
    let step = left.map_or(ATOMIC, |left| left.min(STEP as u64) as usize);
    let outcome = counting(|done| {
        while *done < length {
            let staged = task.staging.get(step.min(length - *done))?;
            let count = from.0.read(staged, after(Some(start), *done), &task.call)?;
            if count == 0 {
                break;
            }
            pour(&staged[..count], done, |bytes, done| {
                target.write(bytes, after(at, done), &task.call)
            })?;
            if task.mode.is_wanted() {
                break;
            }
        }
        Ok(())
    });
    drop(turn);
    raise_if_broken(task);
    if let (Ok(done), None) = (outcome, from.1) {
        from.0.file.seek(SeekFrom::Start(start + done as u64))?;
    }
    outcome
}

fn send_from(task: &mut Task, to: i32, from: i32, at: Option<u64>, length: usize) -> Result<usize> {
    let descriptors = &task.process.descriptors;
    let (source, target) = (descriptors.get(from)?, descriptors.get(to)?);
    source.admit(Flags::READ, at)?;
    target.admit(Flags::WRITE, None)?;
    let is_stored = source.file.has_position() && source.file.stat()?.kind != Kind::Directory;
    if !is_stored || target.flags().contains(Flags::APPEND) || length > isize::MAX as usize {
        return Err(Errno::EINVAL);
    }
    copy(task, Spot(&source, at), Spot(&target, None), length)
}

pub fn sendfile(
    task: &mut Task,
    to: i32,
    from: i32,
    at: Pointer<i32>,
    most: usize,
) -> Result<usize> {
    let Some(start) = at.read_unless_null(task)? else {
        return send_from(task, to, from, None, most);
    };
    let first = offset(start.into())?;
    let count = send_from(task, to, from, Some(first), most.min((i32::MAX - start) as usize))?;
    at.write(task, &(start + count as i32)).map(|()| count)
}

pub(super) fn offset_at(task: &Task, place: Pointer<i64>) -> Result<Option<u64>> {
    place.read_unless_null(task)?.map(offset).transpose()
}

pub(super) fn advance(
    task: &Task,
    place: Pointer<i64>,
    start: Option<u64>,
    count: usize,
) -> Result {
    after(start, count).map_or(Ok(()), |end| place.write(task, &end.cast_signed()))
}

pub fn sendfile64(
    task: &mut Task,
    to: i32,
    from: i32,
    at: Pointer<i64>,
    most: usize,
) -> Result<usize> {
    let start = offset_at(task, at)?;
    let count = send_from(task, to, from, start, most)?;
    advance(task, at, start, count).map(|()| count)
}

pub fn copy_file_range(
    task: &mut Task,
    from: i32,
    from_at: Pointer<i64>,
    to: i32,
    to_at: Pointer<i64>,
    most: usize,
    flags: u32,
) -> Result<usize> {
    let descriptors = &task.process.descriptors;
    let (source, target) = (descriptors.usable(from)?, descriptors.usable(to)?);
    let from = Spot(&source, offset_at(task, from_at)?);
    let to = Spot(&target, offset_at(task, to_at)?);
    let stats = [source.file.stat()?, target.file.stat()?];
    match stats.map(|it| it.kind) {
        _ if flags != 0 => return Err(Errno::EINVAL),
        [Kind::Regular, Kind::Regular] => {}
        kinds if kinds.contains(&Kind::Directory) => return Err(Errno::EISDIR),
        _ => return Err(Errno::EINVAL),
    }
    source.admit(Flags::READ, None)?;
    if target.flags() & (Flags::WRITE | Flags::APPEND) != Flags::WRITE {
        return Err(Errno::EBADF);
    }
    if stats[0].home != stats[1].home {
        return Err(Errno::EXDEV);
    }
    let length = stats[0].length.saturating_sub(from.start()?).min(most as u64);
    if stats[0].number == stats[1].number && from.start()?.abs_diff(to.start()?) < length {
        return Err(Errno::EINVAL);
    }
    let count = copy(task, from, to, length as usize)?;
    advance(task, from_at, from.1, count).and(advance(task, to_at, to.1, count)).map(|()| count)
}
