//! Which thread each core picks, and which cores are told to, against a plain list.
//!
//! As in `dispatch`, a core chooses only when it has changed something or has been summoned.

use super::queues::{OVERTAKER, Queues};
use super::spin_lock::next_in_turn;
use crate::sched::thread::{Holds, Priority, Thread, ThreadRef};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const CORES: usize = 4;
const EVERY_CORE: u32 = 0b1111;
/// Each core's idle thread follows them.
const THREADS: usize = 8;
/// Takes a turn from its equals.
const EXPIRY: usize = 0;

/// What a core does in one hold of the lock.
#[derive(Clone, Copy, Debug)]
enum Step {
    /// Makes a thread ready, or gives a ready one this priority and these cores.
    Place {
        slot: usize,
        level: u8,
        cores: u32,
    },
    Suspend(usize),
    Block,
    Yield,
    /// Only attends to its summons.
    Attend,
    /// No core does anything else until all have attended to theirs.
    Settle,
}

fn steps() -> impl Strategy<Value = Vec<(usize, Step)>> {
    // Few levels make many ties.
    let level = prop::sample::select(&[0, 6, 7, 31][..]);
    let cores =
        prop_oneof![3 => Just(EVERY_CORE), 3 => (0..CORES).prop_map(|it| 1 << it), 1 => 1..16_u32];
    let step = prop_oneof![
        5 => (0..THREADS, level, cores).prop_map(|(slot, level, cores)| Step::Place { slot, level, cores }),
        1 => (0..THREADS).prop_map(Step::Suspend),
        1 => Just(Step::Block),
        2 => Just(Step::Yield),
        1 => Just(Step::Attend),
        2 => Just(Step::Settle),
    ];
    prop::collection::vec((0..CORES, step), 0..80)
}

#[derive(Clone, Copy, Default)]
struct Ready {
    level: u8,
    cores: u32,
    /// It runs, or was preempted, and so goes before its equals.
    has_turn: bool,
    /// When it last went behind its equals.
    since: u32,
}

/// The queues and the list, taking each step together.
struct Twins {
    real: Queues,
    threads: &'static [Thread; THREADS + CORES],
    ready: [Option<Ready>; THREADS + CORES],
    running: [usize; CORES],
    summoned: u32,
    time: u32,
}

impl Twins {
    fn new() -> Self {
        let threads: &'static [_; _] = Box::leak(Box::new([const { Thread::new() }; _]));
        (0..).zip(threads).for_each(|(slot, thread)| thread.assign_slot(slot));
        let (real, running) = (Queues::new(), core::array::from_fn(|core| THREADS + core));
        (0..CORES).for_each(|core| real.start(1 << core, &threads[running[core]]));
        Self { real, threads, ready: [None; _], running, summoned: 0, time: 0 }
    }

    fn thread(&self, slot: usize) -> ThreadRef {
        &self.threads[slot]
    }

    /// Larger goes first. Threads that were preempted may go in any order.
    fn rank(&self, slot: usize, core: usize) -> Option<(u8, u8, u32)> {
        let ready = self.ready[slot].filter(|it| it.cores & 1 << core != 0)?;
        let (class, order) = match (slot == self.running[core], ready.has_turn) {
            (false, _) if self.running.contains(&slot) => return None,
            (false, _) | (true, true) if slot == EXPIRY => (4, 0),
            (true, true) => (3, 0),
            (false, true) => (2, 0),
            (false, false) => (1, !ready.since),
            (true, false) => (0, 0),
        };
        Some((ready.level, class, order))
    }

    fn best(&self, core: usize) -> Option<(u8, u8, u32)> {
        (0..THREADS).filter_map(|slot| self.rank(slot, core)).max()
    }

    fn is_content(&self, core: usize) -> bool {
        let own = self.rank(self.running[core], core);
        own == self.best(core) && own.is_some() == (self.running[core] < THREADS)
    }

    fn remove(&mut self, slot: usize) -> Option<Ready> {
        self.thread(slot).holds.set(Holds::SUSPENDED);
        self.ready[slot].take().inspect(|_| self.real.remove(self.thread(slot)))
    }

    fn push(&mut self, slot: usize, ready: Ready) {
        let thread = self.thread(slot);
        thread.holds.set(Holds::empty());
        thread.priority.set(Priority::new(ready.level).unwrap());
        thread.place().set_group(if slot == EXPIRY { OVERTAKER } else { ready.cores });
        self.real.push_back(thread);
        if ready.has_turn {
            self.real.keep_turn(thread);
        }
        self.time += 1;
        let cores = if slot == EXPIRY { EVERY_CORE } else { ready.cores };
        self.ready[slot] = Some(Ready { since: self.time, cores, ..ready });
    }

    /// Ends a hold on `core`: it switches to what was `chosen`, and summons others.
    fn finish(&mut self, core: usize, chosen: Option<ThreadRef>) {
        let (leaver, next) = (self.running[core], chosen.map_or(THREADS + core, Thread::slot));
        assert_eq!(self.rank(next, core), self.best(core), "core {core} chose {next}");
        assert!(next == THREADS + core || self.rank(next, core).is_some());
        if next != leaver {
            self.real.switch(self.thread(leaver), self.thread(next), false);
            self.running[core] = next;
            self.time += 1;
            self.ready[leaver].iter_mut().for_each(|it| it.since = self.time);
        }
        self.ready[next].iter_mut().for_each(|it| it.has_turn = true);

        let others = EVERY_CORE & !(1 << core);
        if self.real.news.get() & others != 0 {
            self.summoned |= self.real.to_summon(self.real.news.take() & others);
        }
    }

    fn choose(&mut self, core: usize) {
        self.finish(core, self.real.choose(self.thread(self.running[core])));
    }

    fn take(&mut self, core: usize, step: Step) {
        if self.summoned & 1 << core != 0 {
            self.summoned &= !(1 << core);
            self.real.ask_again();
            self.choose(core);
        }
        let own = self.running[core];
        match step {
            Step::Place { slot, level, cores } => {
                let has_turn = self.remove(slot).is_some() && self.running.contains(&slot);
                self.push(slot, Ready { level, cores, has_turn, since: 0 });
            }
            Step::Suspend(slot) => _ = self.remove(slot),
            Step::Block if own < THREADS => {
                self.ready[own] = None;
                self.thread(own).holds.set(Holds::ASLEEP);
                return self.finish(core, self.real.successor(self.thread(own)));
            }
            Step::Yield if own != EXPIRY => {
                if let Some(ready) = self.remove(own) {
                    self.push(own, Ready { has_turn: false, ..ready });
                }
            }
            Step::Settle => return self.settle(core),
            _ => return,
        }
        self.choose(core);
    }

    /// The cores answer in turn, from `first` on.
    fn settle(&mut self, first: usize) {
        for core in (first..).take(4 * CORES * CORES) {
            self.take(core % CORES, Step::Attend);
        }
        assert_eq!(self.summoned, 0, "they summon one another for ever");
        for core in 0..CORES {
            assert!(self.is_content(core), "core {core} was not told");
            let waiting = self.real.iter(1 << core).map(|it| self.rank(it.slot(), core).unwrap().0);
            let others = (0..THREADS).filter(|&slot| slot != self.running[core]);
            let mut levels = Vec::from_iter(others.filter_map(|it| Some(self.rank(it, core)?.0)));
            levels.sort_unstable();
            assert!(waiting.eq(levels.into_iter().rev()));
        }
    }
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        cases: 1000,
        ..Config::default()
    })]

    #[test]
    fn the_most_urgent_run_where_they_may_and_equals_take_turns(steps in steps()) {
        let mut twins = Twins::new();
        steps.into_iter().for_each(|(core, step)| twins.take(core, step));
        twins.settle(0);
    }
}

#[test]
fn only_the_core_with_the_least_to_lose_is_summoned() {
    let mut twins = Twins::new();
    for (core, level) in [31, 7, 0, 7].into_iter().enumerate() {
        twins.take(core, Step::Place { slot: 1 + core, level, cores: 1 << core });
    }
    twins.take(0, Step::Place { slot: 5, level: 0, cores: EVERY_CORE });
    assert_eq!(twins.summoned, 0);
    twins.take(0, Step::Place { slot: 6, level: 31, cores: EVERY_CORE });
    assert_eq!(twins.summoned, 1 << 2);
}

#[test]
fn every_waiter_has_the_lock_before_any_has_it_again() {
    for (waiting, last) in (1..=EVERY_CORE).flat_map(|it| [0, 1, 2, 4, 8].map(|last| (it, last))) {
        let turns = core::iter::successors(Some(last), |&last| Some(next_in_turn(waiting, last)));
        assert_eq!(turns.skip(1).take(waiting.count_ones() as usize).sum::<u32>(), waiting);
    }
}
