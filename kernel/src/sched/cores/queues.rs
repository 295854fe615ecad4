//! The ready queues of several cores, as plain data.
//!
//! A thread that runs is in no queue. One that waits for a core is in the queue of its *group*,
//! which is the set of cores that it may use. Nearly all have one core or the common group, so a
//! core looks at just those two, unless a thread waits in a *rare* one.
//!
//! A core is named by its bit here, which is also the group of that core alone. The paths of a
//! switch are plain loops: built for size, iterators cost several times more.
//!
//! The kept core is in no group but its own, and its steps touch nothing that the others share.

use super::kept::{self, KEEPS, KEPT};
use crate::sched::ring::{READY, Ring};
use crate::sched::thread::{Levels, Priority, Thread, ThreadRef};
use core::cell::Cell;
use core::hint::assert_unchecked;

const MOST_CORES: usize = 4;
const GROUPS: usize = 1 << MOST_CORES;
const EVERY_CORE: u32 = GROUPS as u32 - 1;
const ORDINARY_CORES: u32 = EVERY_CORE & !KEPT;

/// The group of a thread whose affinity is not set.
const COMMON: u32 = if cfg!(test) { EVERY_CORE } else { (1 << crate::config::CORES) - 1 - KEPT };

/// No thread has no core, so that number is free for the expiry thread. It may use any ordinary
/// core, and takes the turn of an equal.
pub const OVERTAKER: u32 = 0;

/// Puts the ticket of a thread that is preempted before those of its equals.
const HEAD_START: u32 = 1 << 30;

/// A PCB's part.
pub struct Place {
    /// Orders equals of different groups: the earliest goes first. It wraps.
    ticket: Cell<u32>,
    /// How its group differs from the common one.
    oddity: Cell<u8>,
    /// The core that runs it, or zero.
    running_on: Cell<u8>,
    /// The cores that it may not use, so that zero is all.
    pub(super) barred: Cell<u8>,
    /// The core that it is visiting. It overrides `barred`.
    pub(super) visiting: Cell<u8>,
    /// The kept core may touch it under a local hold.
    pub(super) is_guarded: Cell<bool>,
}

impl Place {
    pub const fn new() -> Self {
        Self {
            ticket: Cell::new(0),
            oddity: Cell::new(0),
            running_on: Cell::new(0),
            barred: Cell::new(0),
            visiting: Cell::new(0),
            is_guarded: Cell::new(false),
        }
    }

    /// The core that runs it, or zero.
    #[inline(always)]
    pub(super) fn running_on(&self) -> u32 {
        self.running_on.get().into()
    }

    /// It changes each time that the thread queues for an ordinary core.
    #[inline(always)]
    pub(super) fn ticket(&self) -> u32 {
        self.ticket.get()
    }

    #[inline(always)]
    fn group(&self) -> u32 {
        u32::from(self.oddity.get()) ^ COMMON
    }

    /// Whether its group is the kept core.
    #[inline(always)]
    pub(super) fn is_kept(&self) -> bool {
        is_kept(self.group())
    }

    /// Only while the thread is not ready.
    #[inline(always)]
    pub(super) fn set_group(&self, group: u32) {
        self.oddity.set((group ^ COMMON) as u8);
    }
}

/// All zeros, so that it takes no room in the image.
#[repr(C)]
pub struct Queues {
    /// The cores for which something has changed.
    pub(super) news: Cell<u32>,
    /// The cores whose thread has left the ready ones or gone to their back, since they last chose.
    unsettled: Cell<u32>,
    kept_unsettled: Cell<u32>,
    /// A bit for each rare group in which a thread waits.
    rare: Cell<u32>,
    tickets: Cell<u32>,
    heads: [Head; GROUPS],
    rings: [[Ring<READY>; Priority::LEVELS]; GROUPS],
}

#[repr(C)]
struct Head {
    /// The priorities at which a thread waits.
    occupied: Cell<Levels>,
    /// For a single core: the priorities that cannot take it from its thread.
    held_off: Cell<Levels>,
}

/// Takes the lowest bit out of `set`.
#[inline(always)]
fn take_one(set: &mut u32) -> u32 {
    let bit = *set & set.wrapping_neg();
    *set ^= bit;
    bit
}

/// From the last to the first, without a loop.
#[inline(always)]
fn for_each_core(mut step: impl FnMut(u32)) {
    const _: () = assert!(MOST_CORES == 4);
    step(1 << 3);
    step(1 << 2);
    step(1 << 1);
    step(1 << 0);
}

#[inline(always)]
fn is_kept(group: u32) -> bool {
    KEEPS && group == KEPT
}

#[inline(always)]
fn cores_of(group: u32) -> u32 {
    if group == OVERTAKER { ORDINARY_CORES } else { group }
}

#[inline(always)]
fn up_to(priority: Priority) -> Levels {
    (priority.bit() << 1).wrapping_sub(1)
}

#[inline(always)]
fn index(group: u32) -> usize {
    // SAFETY: it is a set of cores.
    unsafe { assert_unchecked(group <= EVERY_CORE) };
    group as usize
}

impl Queues {
    pub const fn new() -> Self {
        Self {
            heads: [const { Head { occupied: Cell::new(0), held_off: Cell::new(0) } }; _],
            news: Cell::new(0),
            unsettled: Cell::new(0),
            kept_unsettled: Cell::new(0),
            rare: Cell::new(0),
            tickets: Cell::new(0),
            rings: [const { [const { Ring::new() }; _] }; _],
        }
    }

    #[inline(always)]
    fn head(&self, group: u32) -> &Head {
        &self.heads[index(group)]
    }

    #[inline(always)]
    fn ring(&self, group: u32, priority: Priority) -> &Ring<READY> {
        &self.rings[index(group)][priority.level()]
    }

    #[inline(always)]
    fn unsettled(&self, core: u32) -> &Cell<u32> {
        if is_kept(core) { &self.kept_unsettled } else { &self.unsettled }
    }

    /// The priorities that are not below that of the thread on `core`.
    #[inline(always)]
    pub fn not_below(&self, core: u32) -> Levels {
        !(self.head(core).held_off.get() >> 1)
    }

    #[inline(always)]
    pub fn is_kept_unsettled(&self) -> bool {
        self.kept_unsettled.get() != 0
    }

    pub fn are_empty(&self) -> bool {
        self.heads.iter().all(|head| head.occupied.get() == 0)
    }

    /// Makes `thread` ready, behind its equals.
    #[inline(always)]
    pub fn push_back(&self, thread: ThreadRef) {
        match thread.place().running_on() {
            0 => self.enqueue(thread.place().group(), thread, false),
            core => self.unsettle(core, thread.priority().bit() - 1),
        }
    }

    #[inline(always)]
    pub fn remove(&self, thread: ThreadRef) {
        match thread.place().running_on() {
            0 => self.dequeue(thread.place().group(), thread),
            core => self.unsettle(core, 0),
        }
    }

    /// Lets a thread that runs keep its core from its equals.
    pub fn keep_turn(&self, thread: &Thread) {
        if let core @ 1.. = thread.place().running_on() {
            self.head(core).held_off.set(up_to(thread.priority()));
        }
    }

    #[inline(never)]
    fn unsettle(&self, core: u32, held_off: Levels) {
        self.head(core).held_off.set(held_off);
        self.unsettled(core).update(|cores| cores | core);
        if !is_kept(core) {
            self.add_news(core);
        }
    }

    #[inline(always)]
    fn enqueue(&self, group: u32, thread: ThreadRef, at_front: bool) {
        let priority = thread.priority();
        let (head, ring) = (self.head(group), self.ring(group, priority));
        ring.push_back(thread);
        if at_front {
            ring.first.set(Some(thread));
        }
        head.occupied.set(head.occupied.get() | priority.bit());
        if is_kept(group) {
            return;
        }
        let ticket = self.tickets.replace(self.tickets.get().wrapping_add(1));
        thread.place().ticket.set(if at_front { ticket.wrapping_sub(HEAD_START) } else { ticket });
        self.add_news(group);
        if !group.is_power_of_two() && group != COMMON {
            self.rare.set(self.rare.get() | 1 << group);
            self.add_news(cores_of(group));
        }
    }

    #[inline(always)]
    fn dequeue(&self, group: u32, thread: ThreadRef) {
        let (priority, occupied) = (thread.priority(), &self.head(group).occupied);
        if self.ring(group, priority).remove(thread) {
            occupied.set(occupied.get() & !priority.bit());
        }
        if is_kept(group) {
            return;
        }
        // The next in line may do for another core.
        if occupied.get() != 0 {
            self.add_news(group);
        } else if self.rare.get() != 0 {
            self.rare.set(self.rare.get() & !(1 << group));
        }
    }

    /// The waiting thread that should have `core` in place of its own.
    #[inline(always)]
    fn challenger(&self, core: u32) -> Option<ThreadRef> {
        if is_kept(core) {
            let levels = self.head(KEPT).occupied.get() & !self.head(KEPT).held_off.get();
            let first = || self.ring(KEPT, Priority::highest_of_some(levels)).first.get();
            return (levels != 0).then(first)?;
        }
        if self.rare.get() == 0 { self.usual_challenger(core) } else { self.rare_challenger(core) }
    }

    /// Of the core's own group and the common one.
    #[inline(always)]
    fn usual_challenger(&self, core: u32) -> Option<ThreadRef> {
        let own = self.head(core).occupied.get();
        let shared = self.head(COMMON).occupied.get();
        let levels = (own | shared) & !self.head(core).held_off.get();
        if levels == 0 {
            return None;
        }
        let priority = Priority::highest_of_some(levels);
        if own & shared & priority.bit() != 0 {
            return self.compare_groups(core);
        }
        let ring = self.ring(if own > shared { core } else { COMMON }, priority);
        // SAFETY: the larger set has the priority, and a ring in use has a member.
        Some(unsafe { ring.first.get().unwrap_unchecked() })
    }

    #[inline(never)]
    fn rare_challenger(&self, core: u32) -> Option<ThreadRef> {
        if self.rare.get() != 1 << OVERTAKER {
            return self.compare_groups(core);
        }
        let Head { occupied, held_off } = self.head(core);
        let rivals = occupied.get() | self.head(COMMON).occupied.get() | held_off.get();
        match self.head(OVERTAKER).occupied.get() > rivals >> 1 {
            true => self.first_of(OVERTAKER),
            false => self.usual_challenger(core),
        }
    }

    #[inline(never)]
    fn compare_groups(&self, core: u32) -> Option<ThreadRef> {
        let (mut groups, mut best) = (self.rare.get() | 1 << core | 1 << COMMON, None::<ThreadRef>);
        while groups != 0 {
            // The overtaker's comes first, and so keeps a tie.
            let group = take_one(&mut groups).trailing_zeros();
            let Some(first) = self.first_of(group).filter(|&it| self.would_take(it, core)) else {
                continue;
            };
            let is_better = best.is_none_or(|best| {
                let lead = best.place().ticket.get().wrapping_sub(first.place().ticket.get());
                let wins_a_tie = lead.cast_signed() > 0 && best.place().group() != OVERTAKER;
                first.priority() > best.priority()
                    || first.priority() == best.priority() && wins_a_tie
            });
            if is_better {
                best = Some(first);
            }
        }
        best
    }

    #[inline(always)]
    fn first_of(&self, group: u32) -> Option<ThreadRef> {
        self.ring(group, Priority::highest_of(self.head(group).occupied.get())).first.get()
    }

    #[inline(always)]
    fn would_take(&self, waiting: &Thread, core: u32) -> bool {
        let (group, held_off) = (waiting.place().group(), self.head(core).held_off.get());
        let held_off = if group == OVERTAKER { held_off >> 1 } else { held_off };
        cores_of(group) & core != 0 && waiting.priority().bit() & held_off == 0
    }

    /// Whether `running` keeps its core from `woken`.
    #[inline(always)]
    pub fn holds_off(&self, running: &Thread, woken: &Thread) -> bool {
        self.head(running.place().running_on()).held_off.get() >> woken.priority().level() & 1 != 0
    }

    /// What the core of `running` is to run from now on, or `None` to idle.
    #[inline(always)]
    pub fn choose(&self, running: ThreadRef) -> Option<ThreadRef> {
        self.choose_on(running.place().running_on(), running)
    }

    #[inline(always)]
    pub fn choose_on(&self, core: u32, running: ThreadRef) -> Option<ThreadRef> {
        if self.unsettled(core).get() & core != 0 {
            return self.settle(running);
        }
        self.challenger(core).or(Some(running))
    }

    #[inline(never)]
    fn settle(&self, running: ThreadRef) -> Option<ThreadRef> {
        let core = running.place().running_on();
        self.unsettled(core).update(|cores| cores & !core);
        if !running.is_ready() || cores_of(running.place().group()) & core == 0 {
            // If it is only moving, `switch` needs to know whether it has its turn.
            let held_off = self.head(core).held_off.get();
            let next = self.successor(running);
            self.head(core).held_off.set(held_off);
            return next;
        }
        // The overtaker takes an equal's turn, and no more if that is over.
        self.challenger(core).filter(|it| it.priority() >= running.priority()).or_else(|| {
            // If its turn was over, the next starts here.
            self.keep_turn(running);
            Some(running)
        })
    }

    /// The same for a thread that cannot stay. It stands for [`remove`](Self::remove) too.
    #[inline(always)]
    pub fn successor(&self, running: ThreadRef) -> Option<ThreadRef> {
        let core = running.place().running_on();
        self.head(core).held_off.set(0);
        self.challenger(core)
    }

    /// Gives `core` to the idle thread, with which it starts.
    pub fn start(&self, core: u32, idle: &Thread) {
        idle.place().running_on.set(core as u8);
    }

    /// Gives the core of `leaver` to `next`, which was chosen. An idle thread is never ready.
    /// Under a local hold both are known to be the kept core's.
    #[inline(always)]
    pub fn switch(&self, leaver: ThreadRef, next: ThreadRef, is_local: bool) {
        let core = leaver.place().running_on.take();
        let core = if is_local { KEPT as u8 } else { core };
        next.place().running_on.set(core);
        let held_off = &self.head(core.into()).held_off;
        if leaver.is_ready() {
            match is_local {
                true => self.put_back(KEPT, leaver, held_off.get()),
                false => self.put_back_shared(leaver, held_off.get()),
            }
        }
        if next.is_ready() {
            held_off.set(up_to(next.priority()));
            self.dequeue(if is_local { KEPT } else { next.place().group() }, next);
        } else {
            held_off.set(0);
        }
    }

    /// A thread that is preempted keeps its place.
    #[inline(always)]
    fn put_back(&self, group: u32, leaver: ThreadRef, held_off: Levels) {
        self.enqueue(group, leaver, held_off != leaver.priority().bit() - 1);
    }

    #[inline(never)]
    fn put_back_shared(&self, leaver: ThreadRef, held_off: Levels) {
        self.put_back(leaver.place().group(), leaver, held_off);
    }

    #[inline(always)]
    pub fn add_news(&self, cores: u32) {
        self.news.set(self.news.get() | cores);
    }

    /// For a core that was summoned: others may have been passed over for it.
    #[inline(always)]
    pub fn ask_again(&self) {
        if self.head(COMMON).occupied.get() != 0 || self.rare.get() != 0 {
            self.add_news(ORDINARY_CORES);
        }
    }

    /// Those of `cores` that should choose again. For the first of a group of several that is only
    /// the one with the least to lose; when that has chosen, it asks again.
    #[inline(always)]
    pub fn to_summon(&self, cores: u32) -> u32 {
        let (mut summoned, mut weakest, mut least) = (self.unsettled.get(), 0, Levels::MAX);
        if kept::is_among(cores) {
            summoned |= self.kept_unsettled.get();
        }
        for_each_core(
            #[inline(always)]
            |core| {
                if cores & core != 0 {
                    let held_off = self.head(core).held_off.get();
                    if self.head(core).occupied.get() & !held_off != 0 {
                        summoned |= core;
                    }
                    if !is_kept(core) && held_off <= least {
                        (weakest, least) = (core, held_off);
                    }
                }
            },
        );
        let overtaker = self.head(OVERTAKER).occupied.get();
        if self.head(COMMON).occupied.get() & !least != 0 || overtaker > least >> 1 {
            summoned |= weakest;
        }
        let mut groups = self.rare.get() & !(1 << OVERTAKER);
        while groups != 0 {
            summoned |= self.taker(take_one(&mut groups).trailing_zeros(), cores);
        }
        summoned & cores
    }

    /// The one of `cores` that should take the first of `group`, or zero.
    #[inline(never)]
    fn taker(&self, group: u32, cores: u32) -> u32 {
        let (mut left, mut weakest, mut least) = (cores & cores_of(group), 0, Levels::MAX);
        while left != 0 {
            let core = take_one(&mut left);
            if weakest == 0 || self.head(core).held_off.get() < least {
                (weakest, least) = (core, self.head(core).held_off.get());
            }
        }
        if self.first_of(group).is_some_and(|it| self.would_take(it, weakest)) {
            weakest
        } else {
            0
        }
    }

    /// The waiting threads that `core` may run, the most urgent first.
    pub fn iter(&self, core: u32) -> impl Iterator<Item = ThreadRef> {
        let groups = (0..=EVERY_CORE).filter(move |&group| cores_of(group) & core != 0);
        let at = move |priority| groups.clone().flat_map(move |it| self.ring(it, priority).iter());
        (0..Priority::LEVELS).rev().map(|level| Priority::highest_of(1 << level)).flat_map(at)
    }
}
