//! `select`.

use super::poll::{Mask, NO_MASK, counting_down, wait};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::time::{Time, Timeval};
use crate::unix::poll::{Request, SETS};
use crate::unix::{Errno, Events, MAX_DESCRIPTORS, Result};
use alloc::vec::Vec;
use core::time::Duration;

/// A bit for each descriptor.
type Set = [u8; MAX_DESCRIPTORS / 8];

fn select_for(
    task: &mut Task,
    count: i32,
    places: [Pointer; 3],
    timeout: Option<Duration>,
    mask: Mask,
) -> Result<usize> {
    let count = usize::try_from(count).map_err(|_| Errno::EINVAL)?.min(MAX_DESCRIPTORS);
    let size = count.next_multiple_of(usize::BITS as usize) / 8;
    let mut sets: [Set; 3] = [[0; _]; _];
    for (place, set) in places.iter().zip(&mut sets).filter(|(place, _)| !place.is_null()) {
        task.space.read(place.address(), &mut set[..size])?;
    }
    let mut requests = Vec::new();
    for number in 0..count {
        let asking =
            sets.iter().zip(SETS).filter(|(set, _)| set[number / 8] >> (number % 8) & 1 == 1);
        if let Some(wanted) = asking.map(|(_, (asked, _))| asked).reduce(Events::union) {
            requests.try_reserve(1)?;
            requests.push(Request { descriptor: number as i32, wanted, found: Events::empty() });
        }
    }
    let total = wait(task, &mut requests, timeout, mask, Request::count_sets)?;
    if requests.iter().any(|it| it.found == Events::NOT_OPEN) {
        return Err(Errno::EBADF);
    }
    for (place, events) in places.iter().zip(SETS).filter(|(place, _)| !place.is_null()) {
        let mut set: Set = [0; _];
        for Request { descriptor, .. } in requests.iter().filter(|it| it.belongs_in(events)) {
            set[*descriptor as usize / 8] |= 1 << (descriptor % 8);
        }
        task.space.write(place.address(), &set[..size])?;
    }
    Ok(total)
}

pub fn select(
    task: &mut Task,
    count: i32,
    readable: Pointer,
    writable: Pointer,
    exceptional: Pointer,
    timeout: Pointer<Timeval>,
) -> Result<usize> {
    counting_down(task, timeout, |task, timeout| {
        select_for(task, count, [readable, writable, exceptional], timeout, NO_MASK)
    })
}

/// There are too few registers, so `mask` points at the mask's address and size.
pub fn pselect<T: Time>(
    task: &mut Task,
    count: i32,
    readable: Pointer,
    writable: Pointer,
    exceptional: Pointer,
    timeout: Pointer<T>,
    mask: Pointer<[usize; 2]>,
) -> Result<usize> {
    let mask = mask.read_unless_null(task)?.map_or(NO_MASK, |[at, size]| (Pointer::new(at), size));
    counting_down(task, timeout, |task, timeout| {
        select_for(task, count, [readable, writable, exceptional], timeout, mask)
    })
}
