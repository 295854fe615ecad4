//! Waiting for any of several descriptors.

use super::wait::{self, Waiter};
use super::{Description, Errno, Events, Result};
use crate::sched::Deadline;
use triomphe::Arc;

/// Told of, whether they are wanted or not.
const ALWAYS: Events = Events::FAILED.union(Events::HUNG_UP).union(Events::NOT_OPEN);

/// What each of `select`'s sets asks for, and all that puts a descriptor in it. There is no
/// urgent data, so nothing is ever exceptional.
pub const SETS: [(Events, Events); 3] = [
    (Events::READ, Events::READ.union(Events::HUNG_UP).union(Events::FAILED)),
    (Events::WRITE, Events::WRITE.union(Events::FAILED)),
    (Events::empty(), Events::empty()),
];

/// Linux's `struct pollfd`.
#[repr(C)]
pub struct Request {
    /// One that is negative is passed over.
    pub descriptor: i32,
    pub wanted: Events,
    pub found: Events,
}

impl Request {
    pub fn belongs_in(&self, (asked, fitting): (Events, Events)) -> bool {
        self.wanted.intersects(asked) && self.found.intersects(fitting)
    }

    /// Its score for `select`, which one that is not open must end too.
    pub fn count_sets(&self) -> usize {
        let is_closed = self.found == Events::NOT_OPEN;
        SETS.into_iter().filter(|&set| is_closed || self.belongs_in(set)).count()
    }

    fn look(
        &self,
        find: impl Fn(i32) -> Result<Arc<Description>>,
        waiter: &Waiter,
    ) -> Result<Events> {
        if self.descriptor < 0 {
            return Ok(Events::empty());
        }
        let (description, reported) = (find(self.descriptor)?, self.wanted | ALWAYS);
        let ready = description.file.readiness(reported, waiter);
        description.watch().map(|()| ready & reported)
    }
}

/// Waits until `score` is above 0 for any request, and returns the sum. At the deadline that is 0.
pub fn poll(
    find: impl Fn(i32) -> Result<Arc<Description>> + Copy,
    requests: &mut [Request],
    deadline: Deadline,
    score: fn(&Request) -> usize,
) -> Result<usize> {
    let outcome = wait::repeat(&mut |waiter| {
        waiter.give_up_at(deadline);
        for request in requests.iter_mut() {
            request.found = request.look(find, waiter).unwrap_or(Events::NOT_OPEN);
        }
        Some(requests.iter().map(score).sum()).filter(|&sum| sum > 0).ok_or(Errno::EAGAIN)
    });
    if outcome == Err(Errno::EAGAIN) { Ok(0) } else { outcome }
}
