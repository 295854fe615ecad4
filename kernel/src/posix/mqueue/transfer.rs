//! Sending and receiving. Each call first tries the way that needs no wait.
//!
//! `mq_send` and `mq_receive` begin in `mqueue.S`, which has tried that if there is one core.

use super::descriptors::{Access, Descriptor, Number, find, find_queue};
use crate::posix::blocking::{OnSignal, cancellation_point};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::time::{self, Timespec};
use crate::posix::{bytes, bytes_mut};
use crate::sched::cores::MANY;
use crate::sched::{self, Cancellable, Forever, Hold, Locked, NoWait, Shield, locked};
use crate::unix::mqueue::{LINKED, PRIORITIES, Queue, Stock};
use core::ffi::c_int;

#[inline(always)]
fn at_once<T>(
    number: Number,
    access: Access,
    work: impl FnOnce(Locked, &Queue) -> Option<T>,
) -> Option<T> {
    let hold = Hold::take();
    if sched::in_handler() | sched::current().is_to_cancel() {
        return None;
    }
    work(hold.kernel(), find_queue(hold.kernel(), number, access)?)
}

/// Takes one from the stock that `choose` gives, and then does `work`.
fn patiently<T>(
    number: Number,
    access: Access,
    until: Option<&Timespec>,
    choose: impl Fn(&Queue) -> Result<&Stock>,
    mut work: impl FnMut(&Queue) -> T,
) -> Result<T> {
    locked(|kernel| kernel.assert_thread());
    cancellation_point(OnSignal::RestartIfAsked, || {
        // No handler, cancellation or stop may come between the taking and the work.
        let _shield = Shield::raise();
        let Descriptor { queue, access, .. } =
            locked(|kernel| find(kernel, number, access).inspect(|it| it.queue.retain(kernel)))?;
        let no_wait = access.contains(Access::NO_WAIT);
        let taken = choose(queue).and_then(|stock| take(queue, stock, no_wait, until));
        let outcome = taken.map(|()| work(queue));
        // SAFETY: we retained it above.
        unsafe { Queue::release(queue) };
        outcome
    })
}

/// A bad time is an error only if there is a need to wait.
fn take(queue: &Queue, stock: &Stock, no_wait: bool, until: Option<&Timespec>) -> Result {
    Ok(match (queue.take(stock, NoWait), until) {
        (outcome, _) if outcome.is_ok() || no_wait => outcome,
        (_, None) => queue.take(stock, Cancellable(Forever)),
        (_, Some(until)) => queue.take(stock, Cancellable(time::deadline(time::REALTIME, until)?)),
    }?)
}

/// # Safety
/// The caller's message is `length` bytes at `start`.
#[inline(always)]
unsafe fn send_at_once(number: Number, start: *const u8, length: usize, priority: u32) -> bool {
    let message = core::ptr::slice_from_raw_parts(start, length);
    priority < PRIORITIES
        && at_once(
            number,
            Access::SEND,
            #[inline(always)]
            // SAFETY: the caller's promise.
            |kernel, queue| unsafe { queue.send_at_once(kernel, message, priority) }.then_some(()),
        )
        .is_some()
}

#[cold]
#[inline(never)]
fn send_patiently(
    number: Number,
    message: &[u8],
    priority: u32,
    until: Option<&Timespec>,
) -> c_int {
    errno::status(|| {
        if priority >= PRIORITIES {
            return Err(Errno::EINVAL);
        }
        patiently(
            number,
            Access::SEND,
            until,
            |queue| {
                (message.len() <= queue.message_size).then_some(&queue.rooms).ok_or(Errno::EMSGSIZE)
            },
            // SAFETY: a room was taken, and the message fits.
            |queue| unsafe { queue.send(message, priority, LINKED) },
        )
    })
}

#[cold]
#[inline(never)]
fn receive_patiently(
    number: Number,
    buffer: &mut [u8],
    mut priority: Option<&mut u32>,
    until: Option<&Timespec>,
) -> isize {
    let size = buffer.len();
    errno::value(|| {
        let length = patiently(
            number,
            Access::RECEIVE,
            until,
            |queue| (size >= queue.message_size).then_some(&queue.messages).ok_or(Errno::EMSGSIZE),
            // SAFETY: a message was taken, and any fits.
            |queue| unsafe { queue.receive(buffer, priority.as_deref_mut()) },
        )?;
        Ok(length.cast_signed())
    })
}

/// The rest of `mq_send`.
pub unsafe extern "C" fn finish_send(
    number: Number,
    start: *const u8,
    length: usize,
    priority: u32,
) -> c_int {
    // SAFETY: the caller's message.
    unsafe {
        if MANY && send_at_once(number, start, length, priority) {
            return 0;
        }
        send_patiently(number, bytes(start, length), priority, None)
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mq_timedsend(
    number: Number,
    start: *const u8,
    length: usize,
    priority: u32,
    until: Option<&Timespec>,
) -> c_int {
    // SAFETY: the caller's message.
    unsafe {
        if send_at_once(number, start, length, priority) {
            return 0;
        }
        send_patiently(number, bytes(start, length), priority, until)
    }
}

/// # Safety
/// The caller's buffer is `size` bytes at `start`.
#[inline(always)]
unsafe fn receive_at_once(
    number: Number,
    start: *mut u8,
    size: usize,
    priority: Option<&mut u32>,
) -> Option<usize> {
    let buffer = core::ptr::slice_from_raw_parts_mut(start, size);
    at_once(
        number,
        Access::RECEIVE,
        #[inline(always)]
        // SAFETY: the caller's promise.
        |kernel, queue| unsafe { queue.receive_at_once(kernel, buffer, priority) },
    )
}

/// The rest of `mq_receive`.
pub unsafe extern "C" fn finish_receive(
    number: Number,
    start: *mut u8,
    size: usize,
    mut priority: Option<&mut u32>,
) -> isize {
    // SAFETY: the caller's buffer.
    unsafe {
        if MANY && let Some(length) = receive_at_once(number, start, size, priority.as_deref_mut())
        {
            return length.cast_signed();
        }
        receive_patiently(number, bytes_mut(start, size), priority, None)
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mq_timedreceive(
    number: Number,
    start: *mut u8,
    size: usize,
    mut priority: Option<&mut u32>,
    until: Option<&Timespec>,
) -> isize {
    // SAFETY: the caller's buffer.
    unsafe {
        match receive_at_once(number, start, size, priority.as_deref_mut()) {
            Some(length) => length.cast_signed(),
            None => receive_patiently(number, bytes_mut(start, size), priority, until),
        }
    }
}
