//! The two threads that see to each drive when no one calls.
//!
//! The first syncs and heals, just above the default priority, so that it delays no urgent
//! thread. The second syncs only if urgent threads leave the first no time.

#![allow(unsafe_code, reason = "it starts threads on bare stacks")]

use super::Drive;
use super::service::{for_the_kernel, tend};
use super::volume::Progress;
use crate::memory::{marks, stacks};
use crate::sched::{
    self, Deadline, KernelThread, Life, Locked, Priority, Protected, Routine, WaitQueue, clock,
    locked,
};
use crate::threads::app;
use core::cell::Cell;

const FIRST_KEEPER: usize = KernelThread::FIRST_KEEPER;
/// Of one drive.
const KEEPERS: usize = KernelThread::KEEPERS / Drive::COUNT;
const MILLISECOND: u64 = 1_000_000;
const NEVER: u64 = Deadline::NEVER.0;

/// How long each lets a change wait. The rest of the second is for the sync itself.
pub const PATIENCE: [u64; KEEPERS] = [600 * MILLISECOND, 800 * MILLISECOND];
const NAMES: [[&str; KEEPERS]; Drive::COUNT] = [
    ["card", "card late"],
    #[cfg(feature = "usb")]
    ["stick", "stick late"],
];
/// Nothing here may delay the most urgent priority.
const PRIORITIES: [u8; KEEPERS] = [1, 30];
const HEALER: usize = 0;
pub const LATEST: usize = KEEPERS - 1;

#[derive(Clone, Copy, PartialEq)]
pub struct Agenda {
    /// When each is to sync.
    pub dues: [u64; KEEPERS],
    pub is_healing: bool,
}

impl Agenda {
    pub const EMPTY: Self = Self { dues: [NEVER; _], is_healing: false };
}

static AGENDA: [Protected<Cell<Agenda>>; Drive::COUNT] =
    [const { Protected::new(Cell::new(Agenda::EMPTY)) }; _];
/// When each is going to look at the agenda again. It is 0 while one is awake.
static LOOKS_AT: [Protected<[Cell<u64>; KEEPERS]>; Drive::COUNT] =
    [const { Protected::new([const { Cell::new(0) }; _]) }; _];
static WAITING_FOR_WORK: [[WaitQueue; KEEPERS]; Drive::COUNT] =
    [const { [const { WaitQueue::new() }; _] }; _];

/// One thread at a time may call this: hold the drive.
pub fn publish(drive: Drive, agenda: Agenda) {
    let before = locked(|kernel| AGENDA[drive as usize].get(kernel).replace(agenda));
    for (keeper, queue) in WAITING_FOR_WORK[drive as usize].iter().enumerate() {
        let begins_healing = keeper == HEALER && agenda.is_healing && !before.is_healing;
        if !sched::thread(slot_of(drive, keeper)).is_running() {
            start(drive, keeper);
        }
        locked(|kernel| {
            if begins_healing
                || agenda.dues[keeper] < LOOKS_AT[drive as usize].get(kernel)[keeper].get()
            {
                kernel.wake_one(queue);
            }
        });
    }
}

pub fn has_sync_to_do(kernel: Locked, drive: Drive) -> bool {
    AGENDA[drive as usize].get(kernel).get().dues[LATEST] != NEVER
}

#[inline(always)]
fn slot_of(drive: Drive, keeper: usize) -> usize {
    FIRST_KEEPER + drive as usize * KEEPERS + keeper
}

fn start(drive: Drive, keeper: usize) {
    let thread = sched::thread(slot_of(drive, keeper));
    let priority = Priority::new(PRIORITIES[keeper]).unwrap_or(Priority::ZERO);
    // SAFETY: it has not started.
    unsafe { marks::paint(stacks::of(thread)) };
    locked(|kernel| {
        thread.life.set(Life::Detached);
        thread.name.set(Some(NAMES[drive as usize][keeper]));
        thread.app.set(app::NONE);
        // SAFETY: its stack is mapped, and this is its only start.
        unsafe { kernel.start(thread, priority, thread.stack_top.get(), keep) };
    });
}

extern "C" fn keep(_: usize) -> ! {
    // SAFETY: this is a thread's entry.
    unsafe { sched::begin() };
    let index = sched::current().slot() - FIRST_KEEPER;
    let drive = Drive::ALL.get(index / KEEPERS).copied().unwrap_or(Drive::Card);
    let keeper = index % KEEPERS;
    let mut next_step = if keeper == HEALER { 0 } else { NEVER };
    loop {
        let agenda = locked(|kernel| AGENDA[drive as usize].get(kernel).get());
        if agenda.dues[keeper] <= clock::now() {
            tend(drive, keeper);
        } else if agenda.is_healing && next_step <= clock::now() {
            // The pause leaves the drive and the core to the default priority.
            let is_blocked = for_the_kernel(drive, |volume| volume.heal()) == Ok(Progress::Later);
            next_step = clock::now() + if is_blocked { 100 * MILLISECOND } else { MILLISECOND };
        } else {
            locked(|kernel| rest(kernel, drive, keeper, next_step));
        }
    }
}

fn rest(kernel: Locked, drive: Drive, keeper: usize, next_step: u64) {
    let (agenda, looks_at) =
        (AGENDA[drive as usize].get(kernel).get(), &LOOKS_AT[drive as usize].get(kernel)[keeper]);
    let due = agenda.dues[keeper];
    looks_at.set(if agenda.is_healing { due.min(next_step) } else { due });
    let (kernel, queue) = (kernel.awaiting("work"), &WAITING_FOR_WORK[drive as usize][keeper]);
    let deadline = Deadline(looks_at.get());
    // Healing may wait for good, and so must not hold off the report that all are blocked.
    let _ = match due {
        NEVER => kernel.wait(queue, Routine(deadline)),
        _ => kernel.wait(queue, deadline),
    };
    looks_at.set(0);
}
