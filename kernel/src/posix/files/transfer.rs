//! Reading and writing: `unix` does a step at a time, and signals are seen to in between.

use super::{__pepita_is_console, offset, with};
use crate::posix::blocking::{OnSignal, may_restart};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::library_lock::LibraryLock;
use crate::posix::record::Record;
use crate::posix::signal::Handled;
use crate::posix::{bytes, bytes_mut, cancel, signal};
use crate::sched::{self, Locked, Protected, locked};
use crate::system::console::{self, Text};
use crate::unix::{self, Call, Description};
use core::cell::Cell;
use core::ffi::c_int;

const IOV_MAX: usize = 1024;
/// The most of several pieces that is joined for one step. No datagram is as long.
const MOST_JOINED: usize = 64 * 1024;
/// As in `runtime.h`.
const TRY_AGAIN: isize = -2;

/// Set with the first table of descriptors, so that an image that only prints lacks them.
static WRITE: Protected<Cell<Option<Write>>> = Protected::new(Cell::new(None));
type Write = fn(Option<&LibraryLock>, c_int, &[u8]) -> Result<isize>;

/// `struct iovec`. Only a C caller can give one, and it promises the bytes.
#[repr(C)]
pub struct Piece {
    start: *mut u8,
    length: usize,
}

/// A caller's buffers, taken as one.
pub struct Pieces<'call> {
    list: &'call [Piece],
    total: usize,
}

/// Each moves some of a buffer, which begins at the given count of the whole.
type ReadStep<'call> =
    &'call mut dyn FnMut(&Description, &mut [u8], u64, &Call) -> unix::Result<usize>;
type WriteStep<'call> =
    &'call mut dyn FnMut(&Description, &[u8], u64, &Call) -> unix::Result<usize>;

impl Piece {
    /// # Safety
    /// `start` is valid for `length` bytes, and for writing them if they are read into.
    pub unsafe fn new(start: *const u8, length: usize) -> Self {
        Self { start: start.cast_mut(), length }
    }

    pub fn alone(&self) -> Pieces<'_> {
        Pieces { list: core::slice::from_ref(self), total: self.length }
    }
}

impl Pieces<'_> {
    /// # Safety
    /// `start` is valid for `count` pieces.
    pub unsafe fn new(start: *const Piece, count: usize) -> Result<Self> {
        let list = match count {
            0 => &[],
            // SAFETY: the caller's promise.
            1..=IOV_MAX => unsafe { core::slice::from_raw_parts(start, count) },
            _ => return Err(Errno::EINVAL),
        };
        let total = list.iter().try_fold(0_isize, |sum, it| sum.checked_add_unsigned(it.length));
        Ok(Self { list, total: total.ok_or(Errno::EINVAL)?.cast_unsigned() })
    }

    /// Pairs `joined` with the caller's bytes from `skip` on, piece by piece.
    fn match_up(&self, mut skip: usize, mut joined: &mut [u8], copy: fn(*mut u8, &mut [u8])) {
        for piece in self.list {
            let start = skip.min(piece.length);
            let (part, rest) = joined.split_at_mut(joined.len().min(piece.length - start));
            if !part.is_empty() {
                copy(piece.start.wrapping_add(start), part);
            }
            (skip, joined) = (skip - start, rest);
        }
    }

    pub fn read(&self, descriptor: c_int, step: ReadStep) -> Result<isize> {
        complete(descriptor, self.total, &mut |description, done, call| {
            if let [Piece { start, length }] = *self.list {
                // SAFETY: the piece's promise.
                let buffer = unsafe { bytes_mut(start, length) };
                return step(description, &mut buffer[done..], done as u64, call);
            }
            let mut joined = unix::zeros(MOST_JOINED.min(self.total - done))?;
            let count = step(description, &mut joined, done as u64, call)?;
            let scatter =
                // SAFETY: each part lies within a piece.
                |to, part: &mut [u8]| unsafe { bytes_mut(to, part.len()) }.copy_from_slice(part);
            self.match_up(done, &mut joined[..count], scatter);
            Ok(count)
        })
    }

    pub fn write(&self, descriptor: c_int, step: WriteStep) -> Result<isize> {
        complete(descriptor, self.total, &mut |description, done, call| {
            call.expects_more.set(true);
            if let [Piece { start, length }] = *self.list {
                // SAFETY: the piece's promise.
                return step(
                    description,
                    &unsafe { bytes(start, length) }[done..],
                    done as u64,
                    call,
                );
            }
            let mut joined = unix::zeros(MOST_JOINED.min(self.total - done))?;
            let gather = |from: *mut u8, part: &mut [u8]| {
                // SAFETY: each part lies within a piece.
                part.copy_from_slice(unsafe { bytes(from, part.len()) })
            };
            self.match_up(done, &mut joined, gather);
            step(description, &joined, done as u64, call)
        })
    }

    fn read_at(&self, descriptor: c_int, at: Option<u64>) -> Result<isize> {
        self.read(descriptor, &mut |it, buffer, done, call| {
            it.read(buffer, at.map(|at| at + done), call)
        })
    }

    fn write_at(&self, descriptor: c_int, at: Option<u64>) -> Result<isize> {
        self.write(descriptor, &mut |it, bytes, done, call| {
            it.write(bytes, at.map(|at| at + done), call)
        })
    }
}

/// A cancellation point that repeats `step`, which is given the count so far, for as long as it
/// expects more of `total`. An error after some bytes is left for the next call.
pub fn complete(
    descriptor: c_int,
    total: usize,
    step: &mut dyn FnMut(&Description, usize, &Call) -> unix::Result<usize>,
) -> Result<isize> {
    complete_inline(descriptor, total, step)
}

/// [`Pieces::write_at`] for one piece, which programs that log call very often.
#[inline(always)]
fn write_whole(descriptor: c_int, bytes: &[u8]) -> Result<isize> {
    complete_inline(descriptor, bytes.len(), |it, done, call| {
        call.expects_more.set(true);
        it.write(bytes.split_at(done).1, None, call)
    })
}

#[inline(always)]
fn complete_inline(
    descriptor: c_int,
    total: usize,
    mut step: impl FnMut(&Description, usize, &Call) -> unix::Result<usize>,
) -> Result<isize> {
    let (call, signals) = (Call::default(), &Record::own().signals);
    let (mut done, mut serial, mut may_wait) = (0, 0, true);
    cancel::test();
    signals.take_handled();
    loop {
        let outcome = take_step(descriptor, &call, |it| {
            // The descriptor may have come to name another file, which is not to get the rest.
            if core::mem::replace(&mut serial, it.serial) != it.serial && done > 0 {
                return Ok(0);
            }
            may_wait = !it.file.has_position();
            step(it, done, &call)
        });
        let goes_on = match outcome {
            Err(Errno::EINTR) => {
                cancel::test();
                call.is_restarted.set(true);
                may_restart(OnSignal::RestartIfAsked).map(|()| true)
            }
            outcome => outcome.map(|count| {
                done += count;
                let is_interrupted = may_wait && signals.take_handled() == Handled::Interrupting;
                count > 0 && done < total && call.expects_more.take() && !is_interrupted
            }),
        };
        match goes_on {
            Ok(true) => {}
            Err(errno) if done == 0 => return Err(errno),
            _ => return Ok(done.cast_signed()),
        }
    }
}

#[inline(always)]
fn take_step(
    descriptor: c_int,
    call: &Call,
    step: impl FnOnce(&Description) -> unix::Result<usize>,
) -> Result<usize> {
    let outcome = with(descriptor, step);
    if call.broke_pipe.take() {
        signal::raise_broken_pipe();
    }
    outcome
}

/// One step for a stream. Its lock is kept through the wait, so that one `scanf` gets consecutive
/// lines, and is left only when something is asked of the thread.
///
/// # Safety
/// The caller has entered `lock`.
unsafe fn step_for_stream(
    lock: &LibraryLock,
    descriptor: c_int,
    reads: bool,
    step: &mut dyn FnMut(&Description, &Call) -> unix::Result<usize>,
) -> Result<isize> {
    let call = Call::default();
    match take_step(descriptor, &call, |description| step(description, &call)) {
        // A writer is cancelled once its call is over, when it has let go of every lock.
        Err(Errno::EINTR) if reads || !sched::current().is_to_cancel() => {
            Record::own().signals.take_handled();
            // SAFETY: the caller's promise.
            unsafe { lock.step_aside(|| may_restart(OnSignal::RestartIfAsked)) }.map(|()| TRY_AGAIN)
        }
        outcome => outcome.map(usize::cast_signed),
    }
}

pub(super) fn enable_writes(kernel: Locked) {
    let write: Write = |lock, descriptor, bytes| match lock {
        // SAFETY: `__pepita_write`'s caller has entered it.
        Some(lock) => unsafe {
            step_for_stream(lock, descriptor, false, &mut |it, call| it.write(bytes, None, call))
        },
        None => write_whole(descriptor, bytes),
    };
    // Hidden, or the optimiser would call the only one directly, and so keep it in every image.
    WRITE.get(kernel).set(Some(core::hint::black_box(write)));
}

/// # Safety
/// The caller has entered `lock`, if it gives one, and gives its buffer.
#[unsafe(no_mangle)]
unsafe extern "C" fn __pepita_write(
    lock: Option<&LibraryLock>,
    descriptor: c_int,
    start: *const u8,
    length: usize,
) -> isize {
    // SAFETY: the caller's promise.
    let bytes = unsafe { bytes(start, length) };
    if __pepita_is_console(descriptor) {
        Text::new(console::queue).bytes(bytes).finish();
        return length.cast_signed();
    }
    errno::value(|| {
        locked(|kernel| WRITE.get(kernel).get()).ok_or(Errno::EBADF)?(lock, descriptor, bytes)
    })
}

/// # Safety
/// The caller has entered `lock`, and gives its buffer.
#[unsafe(no_mangle)]
unsafe extern "C" fn __pepita_read(
    lock: &LibraryLock,
    descriptor: c_int,
    start: *mut u8,
    length: usize,
) -> isize {
    // SAFETY: the caller's promises.
    errno::value(|| unsafe {
        let buffer = bytes_mut(start, length);
        step_for_stream(lock, descriptor, true, &mut |it, call| it.read(buffer, None, call))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn read(descriptor: c_int, start: *mut u8, length: usize) -> isize {
    // SAFETY: the caller's buffer.
    errno::value(|| unsafe { Piece::new(start, length) }.alone().read_at(descriptor, None))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn write(descriptor: c_int, start: *const u8, length: usize) -> isize {
    cancel::test();
    // SAFETY: the caller's buffer.
    unsafe { __pepita_write(None, descriptor, start, length) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pread(descriptor: c_int, start: *mut u8, length: usize, at: i64) -> isize {
    errno::value(|| {
        // SAFETY: the caller's buffer.
        unsafe { Piece::new(start, length) }.alone().read_at(descriptor, Some(offset(at)?))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pwrite(descriptor: c_int, start: *const u8, length: usize, at: i64) -> isize {
    errno::value(|| {
        // SAFETY: the caller's buffer.
        unsafe { Piece::new(start, length) }.alone().write_at(descriptor, Some(offset(at)?))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn readv(descriptor: c_int, pieces: *const Piece, count: usize) -> isize {
    // SAFETY: the caller's array.
    errno::value(|| unsafe { Pieces::new(pieces, count) }?.read_at(descriptor, None))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn writev(descriptor: c_int, pieces: *const Piece, count: usize) -> isize {
    // SAFETY: the caller's array.
    errno::value(|| unsafe { Pieces::new(pieces, count) }?.write_at(descriptor, None))
}
