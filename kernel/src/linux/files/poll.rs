//! `poll`, and the way of waiting that `select` shares with it.

use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::signal::{self, Set};
use crate::linux::task::{Restart, Task};
use crate::linux::time::Time;
use crate::sched::clock;
use crate::unix::poll::{self, Request};
use crate::unix::{Errno, Events, Result};
use alloc::vec::Vec;
use core::time::Duration;
use linux_raw_sys::general::*;

plain!(pollfd { fd, events, revents });

/// Linux's names for each event. The second is reported only if it was asked for.
const SYNONYMS: [(Events, u32); 2] = [(Events::READ, POLLRDNORM), (Events::WRITE, POLLWRNORM)];

/// From the bits that `poll` and `epoll` are given.
pub fn events_from(asked: u32) -> Events {
    let meant = SYNONYMS.iter().filter(|(_, other)| asked & other != 0);
    meant.fold(Events::from_bits_truncate(asked as u16), |all, it| all | it.0)
}

/// To those that they give back.
pub fn events_to(found: Events, asked: u32) -> u32 {
    let others = SYNONYMS.iter().filter(|(event, _)| found.contains(*event));
    let all = others.fold(u32::from(found.bits()), |all, (_, other)| all | other);
    all & (asked | POLLERR | POLLHUP | POLLNVAL)
}

/// A signal mask for the time of the wait, and its size. Null is none.
pub(super) type Mask = (Pointer<Set>, usize);
pub(super) const NO_MASK: Mask = (Pointer::new(0), 0);

/// Waits until `score` is above 0 for any request, and returns the sum.
pub(super) fn wait(
    task: &mut Task,
    requests: &mut [Request],
    timeout: Option<Duration>,
    (mask, size): Mask,
    score: fn(&Request) -> usize,
) -> Result<usize> {
    task.restart = Restart::Never;
    signal::with_mask(task, mask, size, |task| {
        let find = |descriptor| task.process.descriptors.usable(descriptor);
        match poll::poll(find, requests, task.call.deadline(timeout), score) {
            // Even a call that does not wait takes the signals that its mask lets through.
            Ok(0) if timeout == Some(Duration::ZERO) && task.mode.is_wanted() => Err(Errno::EINTR),
            outcome => outcome,
        }
    })
}

/// Runs `work` with the timeout at `place`, and leaves there what is left of it.
pub(super) fn counting_down<T: Time>(
    task: &mut Task,
    place: Pointer<T>,
    work: impl FnOnce(&mut Task, Option<Duration>) -> Result<usize>,
) -> Result<usize> {
    let timeout = place.read_unless_null(task)?.map(|it| it.duration()).transpose()?;
    let outcome = work(task, timeout);
    if timeout.is_some_and(|it| !it.is_zero()) {
        let left = task.call.deadline(timeout).0.saturating_sub(clock::now());
        if place.write(task, &T::from_nanos(left)).is_ok() {
            // If the call is made again, it reads that, and so must count from then.
            task.call.reset();
        }
    }
    outcome
}

fn poll_for(
    task: &mut Task,
    list: Pointer<pollfd>,
    count: usize,
    timeout: Option<Duration>,
    mask: Mask,
) -> Result<usize> {
    if count > task.process.descriptors.limit() {
        return Err(Errno::EINVAL);
    }
    let (mut given, mut requests) = (Vec::new(), Vec::new());
    given.try_reserve_exact(count)?;
    requests.try_reserve_exact(count)?;
    given.resize(count, pollfd::zeroed());
    for (index, entry) in given.iter_mut().enumerate() {
        *entry = list.at(index).read(task)?;
        let wanted = events_from(entry.events as u32);
        requests.push(Request { descriptor: entry.fd, wanted, found: Events::empty() });
    }
    let outcome = wait(task, &mut requests, timeout, mask, |it| usize::from(!it.found.is_empty()));
    for (index, (entry, Request { found, .. })) in given.iter().zip(&requests).enumerate() {
        let revents = events_to(*found, entry.events as u32) as i16;
        list.at(index).write(task, &pollfd { revents, ..*entry })?;
    }
    outcome
}

pub fn poll(task: &mut Task, list: Pointer<pollfd>, count: usize, millis: i32) -> Result<usize> {
    poll_for(task, list, count, millis.try_into().ok().map(Duration::from_millis), NO_MASK)
}

pub fn ppoll<T: Time>(
    task: &mut Task,
    list: Pointer<pollfd>,
    count: usize,
    timeout: Pointer<T>,
    mask: Pointer<Set>,
    size: usize,
) -> Result<usize> {
    counting_down(task, timeout, |task, timeout| poll_for(task, list, count, timeout, (mask, size)))
}
