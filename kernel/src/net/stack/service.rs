//! The network's own thread, which receives frames and keeps smoltcp's timers.

use super::link::segment;
use super::{STACK, Stack, listener, look, naming, now, with};
use crate::Error;
use crate::board::ethernet::{EMAC, EMAC_INTERRUPT};
use crate::config::settings;
use crate::sched::{
    Deadline, Forever, Limit, Priority, Protected, Routine, WaitQueue, clock, locked,
};
use crate::system::irq;
use crate::threads::Cleanup;
use crate::threads::thread::service::Slot;
use crate::threads::thread::{self, launch};
use crate::threads::time::Duration;
use core::cell::Cell;
use smoltcp::time::Instant;

/// The most frames in one hold of the mutex.
const BATCH: usize = 16;
/// After this much work, in nanoseconds, it leaves as much to less urgent threads.
const STINT: u64 = 1_000_000;

static WOKEN: Protected<Cell<bool>> = Protected::new(Cell::new(false));
static WAITING_FOR_WORK: WaitQueue = WaitQueue::new();
static CLEANUP: Cleanup = Cleanup::new(|app| {
    let _ = with(|stack| {
        stack.close_where(|owner| owner == app);
        Ok(())
    });
});

pub fn claim_thread(name: &'static str) -> Result<Slot, Error> {
    Slot::claim(name, Priority::new(settings().net_priority).unwrap_or(Priority::MAX))
}

/// A board with a name must answer to it before any call.
#[inline(always)]
pub fn runs_from_boot() -> bool {
    settings().net_name.is_some()
}

#[inline(always)]
pub fn at_boot() {
    if runs_from_boot()
        && let Err(error) = claim_thread("net").map(|slot| slot.start(start_and_serve))
    {
        launch::cannot_spawn(error);
    }
}

fn start_and_serve() -> ! {
    while let Err(error) = look(|_| Ok(())) {
        crate::println!("The board cannot answer to its name: {error}");
        // Until an application's call has had more luck.
        await_wake(Routine(Deadline::NEVER));
    }
    serve()
}

/// There is no `slot` if the thread runs already.
#[inline(always)]
pub fn start(slot: Option<Slot>) {
    let on_frame = |_| {
        // The thread asks again when it has caught up, so a flood is no storm of interrupts.
        EMAC.interrupt_when_received(false);
        wake();
    };
    locked(|kernel| {
        CLEANUP.enlist(kernel);
        // If an application has taken the interrupt, frames wait for the next look at the link.
        let _ = irq::attach_driver(kernel, EMAC_INTERRUPT, on_frame, 0);
    });
    match slot {
        Some(slot) => slot.start(serve),
        None => wake(),
    }
}

pub fn wake() {
    locked(|kernel| {
        WOKEN.get(kernel).set(true);
        kernel.wake_one(&WAITING_FOR_WORK);
    });
}

fn serve() -> ! {
    let (mut stint_began, mut worked) = (clock::now(), 0);
    loop {
        let mut guard = STACK.lock(Forever);
        let (began, mut due, mut loss) = (clock::now(), Instant::ZERO, None);
        if let Some(stack) = guard.as_mut().ok().and_then(|stack| stack.as_mut()) {
            due = stack.work().min(stack.next_link_check);
            stack.planned = due;
            loss = stack.untold.first().copied();
        }
        drop(guard);
        if let Some(loss) = loss {
            // It stays in the list until it is told, since the halt may come first.
            loss.tell();
            let _ = look(|stack| Ok(stack.untold.remove(0)));
        }

        worked += clock::now() - began;
        if worked >= STINT {
            let rested = Deadline(stint_began + worked + STINT);
            thread::sleep(Duration::from_nanos(rested.0.saturating_sub(clock::now())));
            (stint_began, worked) = (clock::now(), 0);
        }
        await_work(Routine(deadline_at(due)));
    }
}

pub fn deadline_at(due: Instant) -> Deadline {
    Deadline(due.total_micros().cast_unsigned() * 1000)
}

/// Until a frame comes, or a caller has left something to do.
pub fn await_work(limit: impl Limit) {
    EMAC.interrupt_when_received(true);
    await_wake(limit);
}

#[inline(always)]
fn await_wake(limit: impl Limit) {
    locked(|kernel| {
        if !WOKEN.get(kernel).get() {
            let _ = kernel.awaiting("a frame").wait(&WAITING_FOR_WORK, limit);
        }
        WOKEN.get(kernel).set(false);
    });
}

impl Stack {
    /// Takes in a batch of frames, and returns when there is more to do.
    pub(super) fn work(&mut self) -> Instant {
        let now = now();
        if self.next_link_check <= now {
            self.check_link();
        }
        self.link.before_receiving();
        let from_cable = (0..BATCH).take_while(|_| self.receive_one(now)).count();
        self.link.after_receiving(from_cable < BATCH);
        for _ in 0..BATCH {
            let Some(frame) = self.link.out.looped.pop_front() else { break };
            // Without room, smoltcp refuses it: our own caller learns why at once.
            let _ = listener::request(&frame).map(|request| self.admit(request));
            if self.has_extras
                && let Some((_, ends)) = segment(&frame)
            {
                self.hear(ends, now);
            }
            let port = &mut self.link.out.port(Some(&frame));
            self.interface.poll_ingress_single(now, port, &mut self.sockets);
        }
        self.follow_dhcp();
        let name_due = if naming::is_named() { self.tend_name(now) } else { None };
        let due = self.settle();
        let due = name_due.map_or(due, |name_due| name_due.min(due));
        if from_cable == BATCH { Instant::ZERO } else { due }
    }

    fn receive_one(&mut self, now: Instant) -> bool {
        let Some(frame) = self.link.ring.next_frame() else { return false };
        let newest = self.last_serial;
        // A request that finds no room is dropped, and so comes again.
        if self.link.out.may_come_from_outside(frame)
            && listener::request(frame).is_none_or(|request| self.admit(request).is_ok())
            && !(naming::is_named() && self.answer_for_name(now))
        {
            if self.has_extras
                && let Some((_, ends)) = segment(self.link.ring.frame())
            {
                self.hear(ends, now);
            }
            if self.last_serial == newest {
                let port = &mut self.link.out.port(Some(self.link.ring.frame()));
                self.interface.poll_ingress_single(now, port, &mut self.sockets);
            } else {
                self.receive_request();
            }
        }
        self.link.ring.release();
        self.link.received += 1;
        true
    }
}
