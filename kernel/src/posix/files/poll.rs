//! `poll` and `select`.

use super::inside;
use crate::posix::blocking::{OnSignal, cancellation_point};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::time::Timeval;
use crate::sched::Deadline;
use crate::threads::time::Duration;
use crate::unix::poll::{self, Request, SETS};
use crate::unix::{self, Application, Description, Events, MAX_DESCRIPTORS};
use alloc::vec::Vec;
use core::ffi::c_int;
use triomphe::Arc;

fn finder(application: &Application) -> impl Fn(c_int) -> unix::Result<Arc<Description>> + Copy {
    |descriptor| application.get(descriptor)
}

fn wait(
    timeout: Option<Duration>,
    attempt: &mut dyn FnMut(&Application, Deadline) -> unix::Result<usize>,
) -> Result<c_int> {
    let deadline = timeout.map_or(Deadline::NEVER, Deadline::after);
    let attempt = || inside(|application| attempt(application, deadline));
    Ok(cancellation_point(OnSignal::Fail, attempt)? as c_int)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn poll(start: *mut Request, count: usize, millis: c_int) -> c_int {
    errno::value(|| {
        let requests = match count {
            0 => &mut [],
            // SAFETY: the caller's array.
            1..=MAX_DESCRIPTORS => unsafe { core::slice::from_raw_parts_mut(start, count) },
            _ => return Err(Errno::EINVAL),
        };
        wait(millis.try_into().ok().map(Duration::from_millis), &mut |application, deadline| {
            poll::poll(finder(application), requests, deadline, |it| {
                usize::from(!it.found.is_empty())
            })
        })
    })
}

/// The sets are pointers, as only their first `count` bits need exist.
#[unsafe(no_mangle)]
unsafe extern "C" fn select(
    count: usize,
    readable: *mut u32,
    writable: *mut u32,
    exceptional: *mut u32,
    timeout: Option<&Timeval>,
) -> c_int {
    let sets = || [readable, writable, exceptional].into_iter().zip(SETS);
    let words = |set: *mut u32| match set.is_null() {
        true => &mut [][..],
        // SAFETY: the caller's set, of which we hold one at a time.
        false => unsafe { core::slice::from_raw_parts_mut(set, count.div_ceil(32)) },
    };
    let request = |number: usize| {
        let has =
            |set| words(set).get(number / 32).is_some_and(|word| word >> (number % 32) & 1 == 1);
        let asked = sets().filter(|(set, _)| has(*set)).map(|(_, (asked, _))| asked);
        let wanted = asked.reduce(Events::union)?;
        Some(Request { descriptor: number as c_int, wanted, found: Events::empty() })
    };
    let attempt = &mut |application: &Application, deadline| {
        let mut requests = Vec::new();
        for request in (0..count).filter_map(request) {
            requests.try_reserve(1)?;
            requests.push(request);
        }
        let total = poll::poll(finder(application), &mut requests, deadline, Request::count_sets)?;
        if requests.iter().any(|it| it.found == Events::NOT_OPEN) {
            return Err(unix::Errno::EBADF);
        }
        for (set, events) in sets() {
            words(set).fill(0);
            for Request { descriptor, .. } in requests.iter().filter(|it| it.belongs_in(events)) {
                words(set)[*descriptor as usize / 32] |= 1 << (descriptor % 32);
            }
        }
        Ok(total)
    };
    errno::value(|| match count {
        0..=MAX_DESCRIPTORS => wait(timeout.map(Timeval::duration).transpose()?, attempt),
        _ => Err(Errno::EINVAL),
    })
}
