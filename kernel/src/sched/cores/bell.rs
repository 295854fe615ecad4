//! Which core answers the alarm.
//!
//! Each core has a timer, and the one that last set the alarm rings it. The handler takes no lock:
//! the alarm is answered as its interrupt returns. If the core's thread is more urgent than every
//! deadline, it passes the alarm on to a core that has less to lose.

use super::dispatch;
use super::kept::{self, KEPT};
use crate::arch::{self, timer};
use crate::config::CORES;
use crate::sched::deadline;
use crate::sched::lock::{Core, Locked, core, current};
use crate::sched::scheduler::SCHEDULER;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// The core whose timer counts. Changed only under the lock.
static RINGER: AtomicUsize = AtomicUsize::new(0);
/// It waits for an answer. A signal's barriers bring that news to another core.
static HAS_RUNG: AtomicBool = AtomicBool::new(false);

/// Makes this core the ringer, under the lock. The kept core's timer is for its own deadlines, so
/// there it has core 0 look at the deadlines anew, and returns false.
#[inline(always)]
pub fn adopt() -> bool {
    if kept::is_here() {
        HAS_RUNG.store(true, Relaxed);
        dispatch::summon_to_attend(1);
        return false;
    }
    RINGER.store(arch::core_index(), Relaxed);
    true
}

pub fn on_alarm() {
    timer::set_alarm(None);
    if RINGER.load(Relaxed) == arch::core_index() {
        HAS_RUNG.store(true, Relaxed);
        pass_on();
    }
}

/// For a handler. Each core that it passes to runs a less urgent thread than the one before.
pub(super) fn pass_on() {
    if !HAS_RUNG.load(Relaxed) {
        return;
    }
    let own = current().rough_priority();
    if own > SCHEDULER.timeouts.rough_most_urgent_level() {
        let ordinary = u32::from(dispatch::online().bits()) & !KEPT;
        for other in 0..CORES {
            if ordinary & 1 << other != 0 && Core::at(other).rough_current().rough_priority() < own
            {
                return dispatch::signal(1 << other);
            }
        }
    }
    core().switch_due.set(1);
}

/// Follow it with a choice of thread.
#[inline(always)]
pub(super) fn answer(_: Locked) {
    if HAS_RUNG.load(Relaxed) && !kept::is_here() {
        HAS_RUNG.store(false, Relaxed);
        deadline::answer_alarm();
    }
}
