//! How processes share the time that linked threads leave.
//!
//! From the top, their priorities are: the kernel's threads that serve them, the real-time
//! threads, and the ordinary ones. Ordinary threads all have one priority and take
//! short turns, whose length follows `nice`. So none starves, and one that wakes waits for a
//! turn of each that is busy.

pub mod calls;

use super::process;
use crate::sched::user;
use crate::sched::{self, Affinity, Locked, Priority, Protected, ThreadRef, cpu_time, locked};
use crate::threads::sync::KernelMutex;
use crate::unix::Result;
use core::cell::Cell;
use core::ops::RangeInclusive;

const ORDINARY: u8 = 0;
/// Linux has 99 ranks. Those in use get these levels in order, and any left over share the last.
const REAL_TIME: RangeInclusive<u8> = 1..=SERVICE - 1;
const SERVICE: u8 = Priority::BELOW_ZERO - 1;

/// In microseconds: at a `nice` of 0, for `SCHED_IDLE`, and for `SCHED_RR`, which is the longest.
const USUAL_TURN: u32 = 2_000;
const IDLE_TURN: u32 = 20;
const LONG_TURN: u32 = 100_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Policy {
    Ordinary,
    Batch,
    Idle,
    Fifo,
    RoundRobin,
}

#[derive(Clone, Copy)]
pub struct Claim {
    pub policy: Policy,
    /// 1 to 99 for a real-time policy, and else 0.
    pub rank: u8,
    pub nice: i8,
    pub affinity: Affinity,
    resets_on_fork: bool,
    level: u8,
    /// What its application was given. A process can raise itself to neither.
    lifted: Option<Priority>,
    permitted: Affinity,
    /// By the most urgent thread that waits for a lock of this one's.
    lent: Option<Priority>,
}

impl Claim {
    fn priority(self) -> Priority {
        let own = self.lifted.unwrap_or(Priority::of_process(self.level));
        self.lent.map_or(own, |lent| lent.max(own))
    }

    /// As on Linux, each step of `nice` changes a thread's share by a quarter.
    fn turn(self) -> Option<u32> {
        let step = |turn: u32, _| if self.nice < 0 { turn * 5 / 4 } else { turn * 4 / 5 };
        match self.policy {
            Policy::Fifo => None,
            Policy::RoundRobin => Some(LONG_TURN),
            Policy::Idle => Some(IDLE_TURN),
            _ => Some((0..self.nice.unsigned_abs()).fold(USUAL_TURN, step).min(LONG_TURN)),
        }
    }
}

/// One thread's claim on the CPU, and the way for others to reach it.
pub struct Share {
    claim: Protected<Cell<Claim>>,
    /// With its id, once it has a slot.
    thread: Protected<Cell<Option<(ThreadRef, u64)>>>,
}

/// Held while claims change, or are passed on to the scheduler.
static CHANGING: KernelMutex<()> = KernelMutex::new(());

impl Share {
    /// `lifted` puts it among the linked threads.
    pub fn new(lifted: Option<Priority>, affinity: Affinity) -> Self {
        Self::with(Claim {
            policy: Policy::Ordinary,
            rank: 0,
            nice: 0,
            affinity,
            resets_on_fork: false,
            level: ORDINARY,
            lifted,
            permitted: affinity,
            lent: None,
        })
    }

    fn with(claim: Claim) -> Self {
        Self { claim: Protected::new(Cell::new(claim)), thread: Protected::new(Cell::new(None)) }
    }

    pub fn for_child(&self) -> Self {
        let mut claim = Claim { lent: None, ..self.claim() };
        if core::mem::take(&mut claim.resets_on_fork) {
            claim.nice = claim.nice.max(0);
            if claim.rank > 0 {
                claim =
                    Claim { policy: Policy::Ordinary, rank: 0, nice: 0, level: ORDINARY, ..claim };
            }
        }
        Self::with(claim)
    }

    pub fn claim(&self) -> Claim {
        locked(|kernel| self.claim.get(kernel).get())
    }

    pub fn nice(&self) -> i8 {
        self.claim().nice
    }

    pub fn placement(&self) -> (Priority, Affinity) {
        let claim = self.claim();
        (claim.priority(), claim.affinity)
    }

    pub fn attach(&self, thread: ThreadRef) {
        locked(|kernel| self.thread.get(kernel).set(Some((thread, thread.id.get()))));
    }

    fn thread(&self, kernel: Locked) -> Option<(ThreadRef, u64)> {
        self.thread.get(kernel).get().filter(|(thread, id)| thread.check(kernel, *id).is_ok())
    }

    /// For the thread itself, as it starts. It may have missed a change.
    pub fn follow(&self) {
        let claim = self.apply_turn();
        let has_place = |kernel: Locked| {
            let thread = sched::current();
            (thread.base_priority(), kernel.affinity(thread)) == (claim.priority(), claim.affinity)
        };
        if claim.rank > 0 || !locked(has_place) {
            let _changing = CHANGING.lock_forever();
            deal_levels(self);
        }
    }

    /// The thread is not interrupted, since that would cut short a write that waits.
    fn change(&self, caller: &Self, edit: impl FnOnce(&mut Claim) -> Result) -> Result {
        let _changing = CHANGING.lock_forever();
        let mut new = self.claim();
        edit(&mut new)?;
        // `hasten` does not wait for the mutex.
        locked(|kernel| self.claim.get(kernel).update(|old| Claim { lifted: old.lifted, ..new }));
        self.apply_turn();
        deal_levels(caller);
        Ok(())
    }

    /// Tells the scheduler how long its turns are, and returns the claim that says so.
    fn apply_turn(&self) -> Claim {
        loop {
            let claim = self.claim();
            let turn = claim.turn();
            let is_done = locked(|kernel| {
                let now = self.claim.get(kernel).get();
                let is_current = (now.policy, now.nice) == (claim.policy, claim.nice);
                if let Some((thread, _)) = self.thread(kernel).filter(|_| is_current) {
                    user::set_turn(kernel, thread, turn);
                }
                is_current
            });
            if is_done {
                return claim;
            }
        }
    }

    /// Tells the scheduler of its priority and its cores, until they are as the claim has them:
    /// `hasten` may change that meanwhile.
    fn apply(&self) {
        let to_move = |kernel: Locked| {
            let (thread, id) = self.thread(kernel)?;
            let claim = self.claim.get(kernel).get();
            let (priority, affinity) = (claim.priority(), claim.affinity);
            if kernel.affinity(thread) != affinity {
                kernel.set_affinity(thread, affinity);
                kernel.reschedule_shared();
            }
            (thread.base_priority() != priority).then_some((thread, id, priority))
        };
        while let Some((thread, id, priority)) = locked(to_move) {
            let _ = thread.set_base_priority(id, priority);
        }
    }

    /// Brings the thread out of USER mode or out of its wait, to attend to its signals.
    pub fn interrupt(&self) {
        if let Some((thread, id)) = locked(|kernel| self.thread.get(kernel).get()) {
            user::interrupt(thread, id);
        }
    }

    /// Makes a thread that has been killed at least as urgent as this, so that it gets to end.
    pub fn hasten(&self, priority: Priority) {
        let lift = |claim: Claim| Claim { lifted: Some(claim.priority().max(priority)), ..claim };
        locked(|kernel| self.claim.get(kernel).update(lift));
        self.apply();
    }

    /// Makes it at least as urgent as this, until the next call.
    pub fn lend(&self, lent: Option<Priority>) {
        let _changing = CHANGING.lock_forever();
        locked(|kernel| self.claim.get(kernel).update(|claim| Claim { lent, ..claim }));
        self.apply();
    }

    /// In nanoseconds. It is 0 before the thread has started and after it has ended.
    pub fn cpu_time(&self) -> u64 {
        locked(|kernel| self.thread(kernel).map_or(0, |(it, _)| cpu_time::of_thread(kernel, it)))
    }

    pub fn is_callers(&self) -> bool {
        locked(|kernel| self.thread(kernel).is_some_and(|(thread, _)| thread == sched::current()))
    }

    /// Whether it runs or could.
    pub fn is_ready(&self) -> bool {
        locked(|kernel| self.thread(kernel).is_some_and(|(thread, _)| thread.is_ready()))
    }
}

/// Gives each thread the priority that its claim is due beside the others'.
fn deal_levels(caller: &Share) {
    let mut ranks = 0_u128;
    process::for_each_thread(|_, member| ranks |= 1 << member.share.claim().rank);
    process::for_each_thread(|_, member| {
        let share = &member.share;
        let claim = share.claim();
        let level = match claim.policy {
            Policy::Ordinary | Policy::Batch | Policy::Idle => ORDINARY,
            Policy::Fifo | Policy::RoundRobin => {
                let lower_ranks = (ranks & ((1 << claim.rank) - 2)).count_ones() as u8;
                (REAL_TIME.start() + lower_ranks).min(*REAL_TIME.end())
            }
        };
        locked(|kernel| share.claim.get(kernel).update(|claim| Claim { level, ..claim }));
    });
    // The caller must not be overtaken while some have their old levels and some their new.
    set_own_priority(above_processes().max(sched::current().base_priority()));
    process::for_each_thread(|_, member| {
        if !core::ptr::eq(&member.share, caller) {
            member.share.apply();
        }
    });
    caller.apply();
}

fn set_own_priority(priority: Priority) {
    let thread = sched::current();
    let _ = thread.set_base_priority(thread.id.get(), priority);
}

/// For the kernel's threads that serve processes: above them all, and below every linked thread.
pub fn above_processes() -> Priority {
    Priority::of_process(SERVICE)
}
