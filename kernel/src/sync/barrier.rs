//! Waiting until everyone has arrived.

use super::certain;
use crate::Error;
use crate::sched::{Broadcast, Deadline, Forever, Hold, Limit, NoWait, Protected};
use crate::time::Duration;
use core::cell::Cell;

/// Holds threads until a set number have arrived, then lets them all go. It can
/// be used round after round.
///
/// ```
/// use pepita::{sync::Barrier, thread};
///
/// static START: Barrier = Barrier::new(2);
///
/// let other = thread::spawn(|| START.wait());
/// let i_was_last = START.wait();
/// assert_ne!(i_was_last, other.join());
/// ```
pub struct Barrier {
    size: usize,
    arrived: Protected<Cell<usize>>,
    round: Protected<Cell<u64>>,
    waiters: Broadcast,
}

impl Barrier {
    /// A barrier for `size` threads.
    pub const fn new(size: usize) -> Self {
        Self {
            size,
            arrived: Protected::new(Cell::new(0)),
            round: Protected::new(Cell::new(0)),
            waiters: Broadcast::new(),
        }
    }

    /// Waits for the others. Returns true in the last thread to arrive.
    #[track_caller]
    pub fn wait(&self) -> bool {
        certain(self.wait_within(Forever))
    }

    /// Passes only if the caller is the last to arrive.
    ///
    /// # Errors
    /// [`Error::WouldBlock`], and the caller does not count as arrived.
    pub fn try_wait(&self) -> Result<bool, Error> {
        self.wait_within(NoWait)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    ///
    /// # Errors
    /// [`Error::TimedOut`], and the caller no longer counts as arrived.
    #[track_caller]
    pub fn wait_timeout(&self, timeout: Duration) -> Result<bool, Error> {
        self.wait_within(Deadline::after(timeout))
    }

    #[track_caller]
    pub(crate) fn wait_within(&self, limit: impl Limit) -> Result<bool, Error> {
        let hold = Hold::take();
        let kernel = hold.kernel();
        let (arrived, round) = (self.arrived.get(kernel), self.round.get(kernel));
        let my_round = round.get();
        arrived.update(|arrived| arrived + 1);
        if arrived.get() >= self.size {
            arrived.set(0);
            round.set(my_round + 1);
            self.waiters.announce(hold);
            return Ok(true);
        }
        // The broadcast that ends one round may also catch an early arrival for the next.
        while round.get() == my_round {
            if let Err(error) = kernel.wait(self.waiters.queue(kernel), limit)
                && round.get() == my_round
            {
                arrived.update(|arrived| arrived - 1);
                return Err(error);
            }
        }
        Ok(false)
    }
}
