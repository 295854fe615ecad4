//! Moving bytes into and out of pipes. They are copied: no page changes hands.

use super::buffers::{Buffers, Piece, STEP};
use super::copy::{advance, offset_at};
use super::storage;
use super::transfer::{after, counting, pour, raise_if_broken, receive};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::terminal;
use crate::unix::fifo::Fifo;
use crate::unix::wait::Wait;
use crate::unix::{Call, Description, Errno, Flags, Kind, Result};
use linux_raw_sys::general::{SPLICE_F_GIFT, SPLICE_F_MORE, SPLICE_F_MOVE, SPLICE_F_NONBLOCK};
use triomphe::Arc;

/// A file, and where in it. `None` is its position, if it has one.
type Spot<'call> = (&'call Description, Option<u64>);

/// The other flags are hints.
fn may_wait(flags: u32) -> Result<bool> {
    const KNOWN: u32 = SPLICE_F_MOVE | SPLICE_F_NONBLOCK | SPLICE_F_MORE | SPLICE_F_GIFT;
    if flags & !KNOWN == 0 { Ok(flags & SPLICE_F_NONBLOCK == 0) } else { Err(Errno::EINVAL) }
}

fn wait_of<'call>(pipe: &'call Description, call: &'call Call, may_wait: bool) -> Wait<'call> {
    let mut wait = pipe.wait(call);
    wait.blocks &= may_wait;
    wait
}

fn ends(task: &Task, from: i32, to: i32) -> Result<[Arc<Description>; 2]> {
    let (source, target) = (task.process.descriptors.get(from)?, task.process.descriptors.get(to)?);
    source.admit(Flags::READ, None)?;
    target.admit(Flags::WRITE, None)?;
    match source.file.as_fifo().zip(target.file.as_fifo()) {
        Some((one, other)) if one.is(other) => Err(Errno::EINVAL),
        _ => Ok([source, target]),
    }
}

/// Waits for room first, so that nothing that `read` gives is lost.
fn fill(
    task: &mut Task,
    target: &Description,
    most: usize,
    may_wait: bool,
    read: impl FnOnce(&mut [u8], &Call) -> Result<usize>,
) -> Result<usize> {
    let fifo = target.file.as_fifo().ok_or(Errno::EINVAL)?;
    let room = fifo.await_room(most.min(STEP), &wait_of(target, &task.call, may_wait));
    raise_if_broken(task);
    let staged = task.staging.get(room?)?;
    let count = read(staged, &task.call)?;
    fifo.append(&staged[..count]).and(Ok(count))
}

/// What the target does not take goes back into the pipe.
fn drain(
    task: &mut Task,
    (source, fifo): (&Description, &Fifo),
    (target, mut at): Spot,
    most: usize,
    may_wait: bool,
) -> Result<usize> {
    if target.flags().contains(Flags::APPEND) {
        return Err(Errno::EINVAL);
    }
    terminal::before_writing(task, target)?;
    let (mut staging, wait) =
        (core::mem::take(&mut task.staging), wait_of(source, &task.call, may_wait));
    let staged = staging.get(most.min(STEP))?;
    let taken = source.file.read_at(staged, None, &wait)?;
    let outcome = counting(|done| {
        let mut length = taken;
        let is_stored = target.file.has_position();
        let _turn = is_stored
            .then(|| storage::begin_write(task, target, &mut at, &mut length))
            .transpose()?;
        if length == 0 {
            return Ok(());
        }
        pour(&staged[..length], done, |bytes, done| {
            target.write(bytes, after(at, done), &task.call)
        })
    });
    raise_if_broken(task);
    let restored = fifo.put_back(&staged[outcome.unwrap_or(0)..taken]);
    task.staging = staging;
    restored.and(outcome)
}

pub fn splice(
    task: &mut Task,
    from: i32,
    from_at: Pointer<i64>,
    to: i32,
    to_at: Pointer<i64>,
    most: usize,
    flags: u32,
) -> Result<usize> {
    if most == 0 {
        return Ok(0);
    }
    let (may_wait, [source, target]) = (may_wait(flags)?, ends(task, from, to)?);
    let (start, end) = (offset_at(task, from_at)?, offset_at(task, to_at)?);
    source.admit(Flags::READ, start).and(target.admit(Flags::WRITE, end))?;
    let count = match (source.file.as_fifo(), target.file.as_fifo()) {
        (Some(fifo), None) => drain(task, (&source, fifo), (&target, end), most, may_wait)?,
        (None, _) if source.file.stat()?.kind == Kind::Directory => return Err(Errno::EINVAL),
        (fifo, _) => {
            terminal::before_reading(task, &source)?;
            let source_may_wait = may_wait || fifo.is_none();
            fill(task, &target, most, may_wait, |buffer, call| {
                source.file.read_at(buffer, start, &wait_of(&source, call, source_may_wait))
            })?
        }
    };
    advance(task, from_at, start, count).and(advance(task, to_at, end, count)).and(Ok(count))
}

pub fn tee(task: &mut Task, from: i32, to: i32, most: usize, flags: u32) -> Result<usize> {
    let (may_wait, [source, target]) = (may_wait(flags)?, ends(task, from, to)?);
    let fifo = source.file.as_fifo().ok_or(Errno::EINVAL)?;
    fill(task, &target, most, may_wait, |buffer, call| {
        fifo.peek(buffer, &wait_of(&source, call, may_wait))
    })
}

pub fn vmsplice(
    task: &mut Task,
    pipe: i32,
    pieces: Pointer<Piece>,
    count: usize,
    flags: u32,
) -> Result<usize> {
    let (may_wait, pipe) = (may_wait(flags)?, task.process.descriptors.usable(pipe)?);
    let (pieces, space) = (Piece::list(task, pieces, count)?, task.space.clone());
    let mut buffers = Buffers::of(&pieces);
    pipe.file.as_fifo().ok_or(Errno::EBADF)?;
    if pipe.flags().contains(Flags::WRITE) {
        let length = buffers.length;
        return fill(task, &pipe, length, may_wait, |into, _| {
            buffers.gather(&space, into).and(Ok(into.len()))
        });
    }
    receive(task, buffers, false, |into, _, call| {
        pipe.file.read_at(into, None, &wait_of(&pipe, call, may_wait))
    })
}
