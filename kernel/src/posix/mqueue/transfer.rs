//! Sending and receiving. Each call first tries the way that needs no wait.

use super::descriptors::{Access, Number, find};
use super::queue::{Queue, Stock};
use crate::Error;
use crate::posix::blocking::{OnSignal, cancellation_point};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::time::{self, Timespec};
use crate::posix::{bytes, bytes_mut};
use crate::sched::{self, Cancellable, Forever, Hold, Locked, NoWait, Shield, locked};
use core::ffi::c_int;

const MQ_PRIO_MAX: u32 = 32768;

#[inline(always)]
fn at_once<T>(
    number: Number,
    access: Access,
    work: impl FnOnce(Locked, &Queue) -> Option<T>,
) -> Option<T> {
    if sched::in_handler() || sched::current().is_to_cancel() {
        return None;
    }
    let hold = Hold::take();
    work(hold.kernel(), find(hold.kernel(), number, access).ok()?.queue)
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
        let found =
            locked(|kernel| find(kernel, number, access).inspect(|it| it.queue.retain(kernel)));
        let outcome = found.and_then(|descriptor| {
            let (queue, no_wait) = (descriptor.queue, descriptor.access.contains(Access::NO_WAIT));
            let taken = choose(queue).and_then(|stock| take(stock, no_wait, until));
            let outcome = taken.map(|()| work(queue));
            // SAFETY: we retained it above.
            unsafe { Queue::release(queue) };
            outcome
        });
        if let Err(Errno::EINTR) = outcome { Err(Error::Interrupted) } else { Ok(outcome) }
    })?
}

/// A bad time is an error only if there is a need to wait.
fn take(stock: &Stock, no_wait: bool, until: Option<&Timespec>) -> Result {
    Ok(match (stock.take(NoWait), until) {
        (outcome, _) if outcome.is_ok() || no_wait => outcome,
        (_, None) => stock.take(Cancellable(Forever)),
        (_, Some(until)) => stock.take(Cancellable(time::deadline(time::REALTIME, until)?)),
    }?)
}

#[inline(always)]
fn send(number: Number, message: &[u8], priority: u32, until: Option<&Timespec>) -> c_int {
    let sent = priority < MQ_PRIO_MAX
        && at_once(
            number,
            Access::SEND,
            #[inline(always)]
            |kernel, queue| queue.send_at_once(kernel, message, priority).then_some(()),
        )
        .is_some();
    if sent {
        return 0;
    }
    send_patiently(number, message, priority, until)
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
        if priority >= MQ_PRIO_MAX {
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
            |queue| unsafe { queue.send(message, priority) },
        )
    })
}

#[inline(always)]
fn receive(
    number: Number,
    buffer: &mut [u8],
    priority: Option<&mut u32>,
    until: Option<&Timespec>,
) -> isize {
    match at_once(number, Access::RECEIVE, |kernel, queue| queue.receive_at_once(kernel, buffer)) {
        Some(received) => report(received, priority),
        None => receive_patiently(number, buffer, priority, until),
    }
}

#[cold]
#[inline(never)]
fn receive_patiently(
    number: Number,
    buffer: &mut [u8],
    priority: Option<&mut u32>,
    until: Option<&Timespec>,
) -> isize {
    let size = buffer.len();
    errno::value(|| {
        let received = patiently(
            number,
            Access::RECEIVE,
            until,
            |queue| (size >= queue.message_size).then_some(&queue.messages).ok_or(Errno::EMSGSIZE),
            // SAFETY: a message was taken, and any fits.
            |queue| unsafe { queue.receive(buffer) },
        )?;
        Ok(report(received, priority))
    })
}

#[inline(always)]
fn report((length, priority): (usize, u32), result: Option<&mut u32>) -> isize {
    if let Some(result) = result {
        *result = priority;
    }
    length.cast_signed()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mq_send(
    number: Number,
    start: *const u8,
    length: usize,
    priority: u32,
) -> c_int {
    // SAFETY: the caller's message.
    send(number, unsafe { bytes(start, length) }, priority, None)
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
    send(number, unsafe { bytes(start, length) }, priority, until)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mq_receive(
    number: Number,
    start: *mut u8,
    size: usize,
    priority: Option<&mut u32>,
) -> isize {
    // SAFETY: the caller's buffer.
    receive(number, unsafe { bytes_mut(start, size) }, priority, None)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mq_timedreceive(
    number: Number,
    start: *mut u8,
    size: usize,
    priority: Option<&mut u32>,
    until: Option<&Timespec>,
) -> isize {
    // SAFETY: the caller's buffer.
    receive(number, unsafe { bytes_mut(start, size) }, priority, until)
}
