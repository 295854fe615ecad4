//! Reading and writing, a step at a time. An error after some bytes is left for the next call.

use super::buffers::{Buffers, Piece, STEP, Staging};
use super::{offset, storage};
use crate::linux::arguments::Pointer;
use crate::linux::memory::Space;
use crate::linux::signal::{self, Signal};
use crate::linux::task::Task;
use crate::linux::terminal;
use crate::unix::{Call, Description, Errno, Flags, Result};
use linux_raw_sys::general::{RWF_DSYNC, RWF_HIPRI, RWF_SYNC};

/// Runs `work`, which counts the bytes that it has moved.
#[inline(always)]
pub(super) fn counting(work: impl FnOnce(&mut usize) -> Result) -> Result<usize> {
    let mut done = 0;
    match work(&mut done) {
        Err(errno) if done == 0 => Err(errno),
        _ => Ok(done),
    }
}

/// Fills `buffers` by `step`, which is told the count so far. A file that `is_stored` never
/// waits, so it is asked until it has no more.
#[inline(always)]
pub(super) fn receive(
    task: &mut Task,
    mut buffers: Buffers,
    is_stored: bool,
    mut step: impl FnMut(&mut [u8], usize, &Call) -> Result<usize>,
) -> Result<usize> {
    counting(|done| {
        loop {
            // Nothing is taken from the file that the process could not be given.
            let room = buffers.reach(|start, length| task.space.writable(start, length));
            if room == 0 && buffers.length > 0 {
                return Err(Errno::EFAULT);
            }
            let staged = task.staging.get(room)?;
            let count = step(staged, *done, &task.call)?.min(room);
            buffers.scatter(&task.space, &staged[..count])?;
            *done += count;
            let has_more = task.call.expects_more.take() || is_stored && count == room;
            if count == 0 || buffers.length == 0 || !has_more || signal::is_killed(task) {
                return Ok(());
            }
        }
    })
}

/// Empties `buffers` by `step`. Only a file that `is_stored` gets the bytes before a bad address.
#[inline(always)]
pub(super) fn send(
    task: &mut Task,
    mut buffers: Buffers,
    is_stored: bool,
    mut step: impl FnMut(&[u8], usize, &Call) -> Result<usize>,
) -> Result<usize> {
    counting(|done| {
        loop {
            let mut staged = task.staging.get(buffers.length.min(STEP))?;
            if let Err(errno) = buffers.gather(&task.space, staged) {
                let good = buffers.reach(|start, length| task.space.readable(start, length));
                staged = staged.get_mut(..good).filter(|_| is_stored && good > 0).ok_or(errno)?;
                buffers.gather(&task.space, staged)?;
            }
            pour(staged, done, |bytes, done| step(bytes, done, &task.call))?;
            if buffers.length == 0 || signal::is_killed(task) {
                return Ok(());
            }
        }
    })
}

/// Gives all of `bytes` to `step`, and counts them in `done`.
#[inline(always)]
pub(super) fn pour(
    mut bytes: &[u8],
    done: &mut usize,
    mut step: impl FnMut(&[u8], usize) -> Result<usize>,
) -> Result {
    loop {
        let count = step(bytes, *done)?.min(bytes.len());
        *done += count;
        bytes = &bytes[count..];
        match (bytes, count) {
            ([], _) => return Ok(()),
            (_, 0) => return Err(Errno::ENOSPC),
            _ => {}
        }
    }
}

#[inline(always)]
pub(super) fn raise_if_broken(task: &Task) {
    if task.call.broke_pipe.take() {
        signal::raise(task, Signal::PIPE);
    }
}

/// Where a step begins, in a call that began `at` some offset.
#[inline(always)]
pub(super) fn after(at: Option<u64>, done: usize) -> Option<u64> {
    at.map(|at| at + done as u64)
}

fn read_at(task: &mut Task, descriptor: i32, buffers: Buffers, at: Option<u64>) -> Result<usize> {
    read_from(task, &*task.process.descriptors.get(descriptor)?, buffers, at)
}

#[inline(never)]
fn read_from(
    task: &mut Task,
    description: &Description,
    buffers: Buffers,
    at: Option<u64>,
) -> Result<usize> {
    description.admit(Flags::READ, at)?;
    let (file, is_stored) = (&description.file, description.file.has_position());
    if !is_stored {
        terminal::before_reading(task, description)?;
    }
    receive(task, buffers, is_stored, |buffer, done, call| {
        file.read_at(buffer, after(at, done), &description.wait(call))
    })
}

fn write_at(task: &mut Task, descriptor: i32, buffers: Buffers, at: Option<u64>) -> Result<usize> {
    write_to(task, &*task.process.descriptors.get(descriptor)?, buffers, at)
}

#[inline(never)]
fn write_to(
    task: &mut Task,
    description: &Description,
    mut buffers: Buffers,
    mut at: Option<u64>,
) -> Result<usize> {
    description.admit(Flags::WRITE, at)?;
    let (file, is_stored) = (&description.file, description.file.has_position());
    let turn = match is_stored {
        true => Some(storage::begin_write(task, description, &mut at, &mut buffers.length)?),
        false => terminal::before_writing(task, description).map(|()| None)?,
    };
    let outcome = send(task, buffers, is_stored, |bytes, done, call| {
        file.write_at(bytes, after(at, done), &description.wait(call))
    });
    drop(turn);
    raise_if_broken(task);
    outcome
}

/// Whether it is open for `access`, and has no job control.
#[inline(always)]
fn is_plain(description: &Description, access: Flags) -> bool {
    description.flags().contains(access) && description.file.as_terminal().is_err()
}

/// The usual `read`: of a plain file, into a buffer within one page, which no file needs two steps
/// to fill. `None` if it is not that.
#[inline(always)]
fn read_in_one_step(
    description: &Description,
    (space, staging, call): (&Space, &mut Staging, &Call),
    Piece { start, length }: Piece,
) -> Option<Result<usize>> {
    let staged = staging.at_hand(length).filter(|_| space.seems_writable(start, length))?;
    Some(match description.file.read_at(staged, None, &description.wait(call)) {
        Ok(count) => {
            let bytes = staged.get(..count).unwrap_or(staged);
            space.write_inline(start, bytes).map(|()| bytes.len())
        }
        failure => failure,
    })
}

#[inline(always)]
pub fn read(task: &mut Task, descriptor: i32, start: usize, length: usize) -> Result<usize> {
    let (means, buffer) = ((&*task.space, &mut task.staging, &task.call), Piece { start, length });
    if let Some(description) = task.recent.source(descriptor)
        && let Some(outcome) = read_in_one_step(description, means, buffer)
    {
        return outcome;
    }
    look_up_and_read(task, descriptor, start, length)
}

#[inline(never)]
fn look_up_and_read(
    task: &mut Task,
    descriptor: i32,
    start: usize,
    length: usize,
) -> Result<usize> {
    let description = task.process.descriptors.get(descriptor)?;
    let (means, buffer) = ((&*task.space, &mut task.staging, &task.call), Piece { start, length });
    if is_plain(&description, Flags::READ)
        && let Some(outcome) = read_in_one_step(&description, means, buffer)
    {
        task.recent.note_read(descriptor, description);
        return outcome;
    }
    read_from(task, &description, Buffers::one(start, length)?, None)
}

/// The usual `write`: to a plain file without a position, of bytes that can all be staged. `None`
/// if they cannot.
#[inline(always)]
fn write_in_one_step(
    description: &Description,
    (space, staging, call): (&Space, &mut Staging, &Call),
    Piece { start, length }: Piece,
) -> Option<Result<usize>> {
    let staged = staging.at_hand(length)?;
    if let Err(errno) = space.read_inline(start, staged) {
        return Some(Err(errno));
    }
    let step = |bytes: &[u8], _| description.file.write_at(bytes, None, &description.wait(call));
    Some(counting(
        #[inline(always)]
        |done| pour(staged, done, step),
    ))
}

#[inline(always)]
pub fn write(task: &mut Task, descriptor: i32, start: usize, length: usize) -> Result<usize> {
    let (means, buffer) = ((&*task.space, &mut task.staging, &task.call), Piece { start, length });
    if let Some(description) = task.recent.sink(descriptor)
        && let Some(outcome) = write_in_one_step(description, means, buffer)
    {
        raise_if_broken(task);
        return outcome;
    }
    look_up_and_write(task, descriptor, start, length)
}

#[inline(never)]
fn look_up_and_write(
    task: &mut Task,
    descriptor: i32,
    start: usize,
    length: usize,
) -> Result<usize> {
    let description = task.process.descriptors.get(descriptor)?;
    let (means, buffer) = ((&*task.space, &mut task.staging, &task.call), Piece { start, length });
    if !description.file.has_position()
        && is_plain(&description, Flags::WRITE)
        && let Some(outcome) = write_in_one_step(&description, means, buffer)
    {
        task.recent.note_write(descriptor, description);
        raise_if_broken(task);
        return outcome;
    }
    write_to(task, &description, Buffers::one(start, length)?, None)
}

pub fn pread(task: &mut Task, file: i32, start: usize, length: usize, at: i64) -> Result<usize> {
    read_at(task, file, Buffers::one(start, length)?, Some(offset(at)?))
}

pub fn pwrite(task: &mut Task, file: i32, start: usize, length: usize, at: i64) -> Result<usize> {
    write_at(task, file, Buffers::one(start, length)?, Some(offset(at)?))
}

type Transfer = fn(&mut Task, i32, Buffers, Option<u64>) -> Result<usize>;

/// An array of pieces, as a process names it.
type List = (Pointer<Piece>, usize);

fn in_pieces(
    task: &mut Task,
    transfer: Transfer,
    descriptor: i32,
    (pieces, count): List,
    at: Option<u64>,
) -> Result<usize> {
    task.process.descriptors.get(descriptor)?;
    let pieces = Piece::list(task, pieces, count)?;
    transfer(task, descriptor, Buffers::of(&pieces), at)
}

pub fn readv(task: &mut Task, file: i32, pieces: Pointer<Piece>, count: usize) -> Result<usize> {
    in_pieces(task, read_at, file, (pieces, count), None)
}

pub fn writev(task: &mut Task, file: i32, pieces: Pointer<Piece>, count: usize) -> Result<usize> {
    in_pieces(task, write_at, file, (pieces, count), None)
}

/// Makes `preadv` and its like, whose offset is in two registers that are no aligned pair.
macro_rules! in_pieces_at {
    ($($name:ident, $with_flags:ident: $transfer:ident, writes: $writes:literal;)*) => {$(
        pub fn $name(
            task: &mut Task,
            file: i32,
            pieces: Pointer<Piece>,
            count: usize,
            low: u32,
            high: i32,
        ) -> Result<usize> {
            let at = offset(i64::from(high) << u32::BITS | i64::from(low))?;
            in_pieces(task, $transfer, file, (pieces, count), Some(at))
        }

        /// The offset -1 is the position. `RWF_HIPRI` is only a hint.
        pub fn $with_flags(
            task: &mut Task,
            file: i32,
            pieces: Pointer<Piece>,
            count: usize,
            low: u32,
            high: i32,
            flags: u32,
        ) -> Result<usize> {
            if flags & !(RWF_HIPRI | RWF_DSYNC | RWF_SYNC) != 0 {
                return Err(Errno::EOPNOTSUPP);
            }
            let done = match (low, high) {
                (u32::MAX, -1) => in_pieces(task, $transfer, file, (pieces, count), None),
                _ => $name(task, file, pieces, count, low, high),
            }?;
            let description = task.process.descriptors.get(file);
            if $writes && flags & (RWF_DSYNC | RWF_SYNC) != 0 && description?.file.has_position() {
                storage::fsync(task, file)?;
            }
            Ok(done)
        }
    )*};
}
in_pieces_at! {
    preadv, preadv2: read_at, writes: false;
    pwritev, pwritev2: write_at, writes: true;
}
