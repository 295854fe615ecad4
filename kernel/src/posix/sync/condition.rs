//! `pthread_cond_t`.

use super::attributes::Attributes;
use super::mutex::Mutex;
use super::{Patience, Until, Visitors, initialise};
use crate::Error;
use crate::posix::cancel;
use crate::posix::errno::{self, Errno, Result};
use crate::posix::time::{ClockId, REALTIME, Timespec};
use crate::sched::{Broadcast, Cancellable, Forever, Hold, Locked, locked};
use core::ffi::c_int;
use core::mem::MaybeUninit;

struct Condition {
    waiters: Broadcast,
    /// The threads that are broadcasting. A waiter never looks back once it is woken.
    visitors: Visitors,
    /// Its id, exclusive-ored with the default's so that zero is the default.
    clock: u8,
}

crate::posix::fits_in_words!(Condition, 6);

impl Condition {
    fn has_waiters(&self, kernel: Locked) -> bool {
        kernel.first_waiter(self.waiters.queue(kernel)).is_some()
    }
}

/// A thread that runs a signal's handler is out of the queue and may miss its
/// notice, so it returns as if it had one.
///
/// The pointer is raw because the condition may be freed before this returns.
fn wait(condition: *const Condition, mutex: &Mutex, patience: impl Patience) -> Result {
    mutex.check_owner()?;
    cancel::test();
    let limit = Cancellable(patience.limit()?);
    let outcome = cancel::deferred(mutex, Mutex::ensure_owned, || {
        let hold = Hold::take();
        let kernel = hold.kernel();
        // SAFETY: the caller's, and no one may destroy it while we are in its queue.
        let condition = unsafe { &*condition };
        condition.visitors.check()?;
        // SAFETY: we own the mutex, and call this once.
        let give_up = || unsafe { mutex.give_up(kernel) };
        let mut depth = None;
        let queue = condition.waiters.queue(kernel);
        let outcome =
            kernel.awaiting("a condition").wait_after(queue, limit, || depth = Some(give_up()));
        // Even with no time to wait, or a loop that polls would keep the mutex for ever.
        let depth = depth.unwrap_or_else(give_up);
        kernel.reschedule();
        kernel.run_delayed_diversion();
        drop(hold);
        mutex.take_back(depth).map(|()| outcome)
    })?;
    // One that has taken a notice is not cancelled here: another waiter would go without.
    if outcome.is_ok() {
        cancel::test_if_asynchronous();
        return Ok(());
    }
    cancel::test();
    if outcome == Err(Error::Interrupted) { Ok(()) } else { Ok(outcome?) }
}

#[unsafe(no_mangle)]
extern "C" fn pthread_cond_init(
    place: Option<&mut MaybeUninit<Condition>>,
    attributes: Option<&Attributes>,
) -> c_int {
    errno::code(|| {
        let clock = Attributes::or_default(attributes)?.clock ^ REALTIME as u8;
        let (waiters, visitors) = (Broadcast::new(), Visitors::new());
        initialise(place, Condition { waiters, visitors, clock })
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_cond_destroy(condition: Option<&Condition>) -> c_int {
    errno::code(|| {
        let condition = condition.ok_or(Errno::EINVAL)?;
        let visitors = &condition.visitors;
        // A broadcast that is under way may not have claimed its waiters yet.
        let is_busy = |kernel: Locked| visitors.count.get() == 0 && condition.has_waiters(kernel);
        locked(|kernel| visitors.destroy(kernel, || is_busy(kernel)))
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_cond_wait(condition: *const Condition, mutex: &Mutex) -> c_int {
    errno::code(|| wait(condition, mutex, Forever))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_cond_timedwait(
    condition: *const Condition,
    mutex: &Mutex,
    time: Option<&Timespec>,
) -> c_int {
    // SAFETY: the caller's.
    let clock = ClockId::from(unsafe { (*condition).clock }) ^ REALTIME;
    pthread_cond_clockwait(condition, mutex, clock, time)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_cond_clockwait(
    condition: *const Condition,
    mutex: &Mutex,
    clock: ClockId,
    time: Option<&Timespec>,
) -> c_int {
    errno::code(|| wait(condition, mutex, Until(clock, time)))
}

#[unsafe(no_mangle)]
extern "C" fn pthread_cond_signal(condition: &Condition) -> c_int {
    errno::code(|| {
        condition.visitors.check()?;
        condition.waiters.wake_one();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_cond_broadcast(condition: &Condition) -> c_int {
    errno::code(|| {
        condition.visitors.check()?;
        let hold = Hold::take();
        if condition.has_waiters(hold.kernel()) {
            condition.visitors.enter(hold.kernel());
            condition.waiters.announce_then(hold, |kernel| condition.visitors.leave(kernel));
        }
        Ok(())
    })
}
