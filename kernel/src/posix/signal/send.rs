//! Sending a signal, and finding the thread that takes it.

use super::deliver::divert;
use super::{Event, Origin, Phase, Set, Signal};
use crate::config::MAX_THREADS;
use crate::posix::errno::{self, Errno, Result};
use crate::posix::record::{Process, Record, ThreadId, find};
use crate::sched::{self, Hold, Locked, Shield, locked};
use core::ffi::c_int;

impl Process {
    /// Sends `event` to whichever thread will take it. Call it from a thread, of any
    /// application or the kernel's. Returns whether it did not merge with an earlier one.
    pub fn send(&'static self, event: Event) -> Result<bool> {
        let shield = Shield::raise();
        self.check_sendable(event.signal)?;
        let is_new = locked(|kernel| self.signals.add(kernel, &self.signals.pending, event))?;
        self.route(event.signal.bit(), &shield);
        Ok(is_new)
    }

    /// Nothing could ever continue a stopped application.
    fn check_sendable(&self, signal: Signal) -> Result {
        let stops = signal.is_in(Signal::STOPPING) && self.signals.action(signal).is_default();
        if stops { Err(Errno::ENOTSUP) } else { Ok(()) }
    }

    /// Diverts a thread for each signal of `set`: the main thread if it can, as on
    /// Linux. What all of them block waits for one to unblock it.
    fn route(&self, mut set: Set, shield: &Shield) {
        let mut threads =
            self.main_thread.get().into_iter().chain((0..MAX_THREADS).map(sched::thread));
        while set != 0
            && let Some(thread) = threads.next()
        {
            let hold = Hold::take();
            let kernel = hold.kernel();
            set &= self.signals.pending.get();
            let wanted = Record::of(thread).signals.wanted();
            if self.has(kernel, thread) && set & wanted != 0 {
                set &= !wanted;
                divert(kernel, thread, shield).finish(hold, shield);
            }
        }
    }

    /// Finds other threads for the signals that the caller may have been chosen for.
    pub(super) fn reroute(&self, set: Set) {
        let set = locked(|_| self.signals.pending.get()) & set;
        if set != 0 {
            self.route(set, &Shield::raise());
        }
    }
}

/// Lets signals reach the running thread, which has just started.
#[inline(always)]
pub fn admit(own: &Record) {
    let hold = Hold::take();
    own.signals.phase.set(Phase::Receptive);
    let waiting = own.process().signals.waiting_for(&own.signals);
    drop(hold);
    if waiting != 0 && waiting & !own.signals.blocked.get() != 0 {
        super::deliver::run_handlers(Shield::raise());
    }
}

/// As [`leave_unless_last`], but only if no signal is to be dropped or passed on.
#[inline(always)]
pub fn leave_quietly(_: Locked, own: &Record) -> bool {
    let process = own.process();
    let leaves = process.thread_count.get() > 1 && process.signals.waiting_for(&own.signals) == 0;
    if leaves {
        process.thread_count.update(|count| count - 1);
        own.signals.phase.set(Phase::Ending);
    }
    leaves
}

/// Counts the running thread out of its application, unless it is the last.
pub fn leave_unless_last(own: &'static Record) -> bool {
    let process = own.process();
    let leaves = locked(|kernel| {
        let leaves = process.thread_count.get() > 1;
        if leaves {
            process.thread_count.update(|count| count - 1);
            own.signals.phase.set(Phase::Ending);
            process.signals.discard(kernel, &own.signals.pending, None);
        }
        leaves
    });
    if leaves {
        process.reroute(Set::MAX);
    }
    leaves
}

/// `None` for signal 0, which only asks whether the receiver exists.
fn signal_to_send(number: c_int) -> Result<Option<Signal>> {
    (number != 0).then(|| Signal::from_c(number)).transpose()
}

#[unsafe(no_mangle)]
extern "C" fn pthread_kill(id: ThreadId, number: c_int) -> c_int {
    errno::code(|| {
        let (process, signal) = (Record::own().process(), signal_to_send(number)?);
        let shield = Shield::raise();
        let hold = Hold::take();
        let kernel = hold.kernel();
        let thread = find(kernel, id)?;
        let record = Record::of(thread);
        let Some(signal) = signal.filter(|_| record.signals.phase.get() != Phase::Ending) else {
            return Ok(());
        };
        process.check_sendable(signal)?;
        let event = Event::plain(signal, Origin::ThreadKill);
        process.signals.add(kernel, &record.signals.pending, event)?;
        if signal.is_in(record.signals.wanted()) {
            divert(kernel, thread, &shield).finish(hold, &shield);
        }
        Ok(())
    })
}

/// Sends the running thread `SIGPIPE`.
pub fn raise_broken_pipe() {
    pthread_kill(sched::current().tag(), Signal::PIPE.0.into());
}

fn send_to_process(id: i32, number: c_int, origin: Origin, value: usize) -> c_int {
    errno::status(|| {
        let (signal, process) = (signal_to_send(number)?, Process::named(id)?);
        let Some(signal) = signal else { return Ok(()) };
        process.send(Event { value, ..Event::plain(signal, origin) }).map(drop)
    })
}

#[unsafe(no_mangle)]
extern "C" fn kill(process: i32, number: c_int) -> c_int {
    send_to_process(process, number, Origin::Kill, 0)
}

#[unsafe(no_mangle)]
extern "C" fn sigqueue(process: i32, number: c_int, value: usize) -> c_int {
    send_to_process(process, number, Origin::Queue, value)
}
