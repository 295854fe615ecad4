//! The queues, the timeouts and inheritance against a plain model, which sorts
//! and searches where the scheduler keeps structures up to date.

use super::inherit::RawMutex;
use super::scheduler::{Scheduler, THREAD_COUNT};
use super::thread::{Holds, Priority, ThreadRef};
use super::timeouts::{NEVER, Timeouts};
use super::wait_queue::WaitQueue;
use crate::Error;
use core::cmp::Reverse;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const THREADS: usize = 10;
const MUTEXES: usize = 4;
const QUEUES: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Object {
    Mutex(usize),
    Queue(usize),
}

/// What the running thread, or a handler, does next.
#[derive(Clone, Copy, Debug)]
enum Step {
    Yield,
    Wait(Object, Option<u64>),
    Unlock(usize),
    Wake(usize),
    SetPriority(usize, u8),
    Suspend(usize),
    Resume(usize),
    PassTime(u64),
}

#[derive(Clone, Default)]
struct ModelThread {
    base: u8,
    priority: u8,
    suspended: bool,
    waits_for: Option<Object>,
    deadline: Option<u64>,
    /// Orders it among its equals, in whichever queue it is.
    ticket: i32,
}

#[derive(Default)]
struct Model {
    threads: [ModelThread; THREADS],
    owners: [Option<usize>; MUTEXES],
    tickets: i32,
    now: u64,
}

impl Model {
    fn in_order(&self, wanted: impl Fn(&ModelThread) -> bool) -> Vec<usize> {
        let mut slots: Vec<_> = (0..THREADS).filter(|&slot| wanted(&self.threads[slot])).collect();
        slots
            .sort_by_key(|&slot| (Reverse(self.threads[slot].priority), self.threads[slot].ticket));
        slots
    }

    fn ready(&self) -> Vec<usize> {
        self.in_order(|thread| !thread.suspended && thread.waits_for.is_none())
    }

    fn waiters(&self, object: Object) -> Vec<usize> {
        self.in_order(|thread| thread.waits_for == Some(object))
    }

    fn most_urgent_due(&self) -> Option<usize> {
        let key =
            |&slot: &usize| (Reverse(self.threads[slot].priority), self.threads[slot].deadline);
        let due = |&slot: &usize| self.threads[slot].deadline.is_some_and(|at| at <= self.now);
        (0..THREADS).filter(due).min_by_key(key)
    }

    fn send_to_back(&mut self, slot: usize) {
        self.tickets += 1;
        self.threads[slot].ticket = self.tickets;
    }

    fn end_wait(&mut self, slot: usize) {
        self.threads[slot].waits_for = None;
        self.threads[slot].deadline = None;
        self.send_to_back(slot);
    }

    fn blocker(&self, slot: usize) -> Option<usize> {
        match self.threads[slot].waits_for? {
            Object::Mutex(mutex) => self.owners[mutex],
            Object::Queue(_) => None,
        }
    }

    fn chain(&self, slot: usize) -> impl Iterator<Item = usize> {
        core::iter::successors(Some(slot), |&slot| self.blocker(slot))
    }

    /// A thread is as urgent as the most urgent one whose chain leads to it.
    fn inherit(&mut self, running: Option<usize>) {
        for slot in 0..THREADS {
            let lenders = (0..THREADS).filter(|&other| self.chain(other).any(|link| link == slot));
            let due = lenders.map(|lender| self.threads[lender].base).max().unwrap();
            if core::mem::replace(&mut self.threads[slot].priority, due) != due {
                self.send_to_back(slot);
                if running == Some(slot) {
                    self.threads[slot].ticket *= -1;
                }
            }
        }
    }
}

/// The scheduler and the model, taking each step together.
struct Twins {
    model: Model,
    real: &'static Scheduler,
    mutexes: &'static [RawMutex; MUTEXES],
    queues: &'static [WaitQueue; QUEUES],
}

fn priority(level: u8) -> Priority {
    Priority::new(level).unwrap()
}

impl Twins {
    fn new() -> Self {
        let real: &'static Scheduler = Box::leak(Box::new(Scheduler::new()));
        real.init();
        let mut model = Model::default();
        for slot in 0..THREADS {
            real.release(&real.threads[slot], Holds::DORMANT);
            model.send_to_back(slot);
        }
        let mutexes = Box::leak(Box::new([const { RawMutex::new() }; MUTEXES]));
        let queues = Box::leak(Box::new([const { WaitQueue::new() }; QUEUES]));
        Self { model, real, mutexes, queues }
    }

    fn thread(&self, slot: usize) -> ThreadRef {
        &self.real.threads[slot]
    }

    fn propagate(&self, mut next: Option<ThreadRef>, running: ThreadRef) {
        while let Some(thread) = next {
            next = self.real.refresh(thread, running);
            self.real.refile_timeout(thread);
        }
    }

    fn take(&mut self, step: Step) {
        let (running, running_slot) =
            (self.real.ready.first(), self.model.ready().first().copied());
        match (step, running_slot) {
            (Step::Yield, Some(me)) => {
                self.real.ready.rotate(running);
                self.model.send_to_back(me);
            }
            (Step::Wait(object, timeout), Some(me)) => self.wait(me, object, timeout),
            (Step::Unlock(mutex), Some(me)) => self.unlock(me, mutex),
            (Step::Wake(queue), _) => {
                let woken = self.real.wake_first(&self.queues[queue]);
                self.check_woken(woken, Object::Queue(queue));
            }
            (Step::SetPriority(slot, level), _) => {
                self.thread(slot).base.set(priority(level));
                self.propagate(Some(self.thread(slot)), running);
                self.model.threads[slot].base = level;
            }
            (Step::Suspend(slot), _) => {
                self.real.hold(self.thread(slot), Holds::SUSPENDED);
                self.model.threads[slot].suspended = true;
            }
            (Step::Resume(slot), _) => {
                self.real.release(self.thread(slot), Holds::SUSPENDED);
                let was_suspended = core::mem::take(&mut self.model.threads[slot].suspended);
                if was_suspended && self.model.threads[slot].waits_for.is_none() {
                    self.model.send_to_back(slot);
                }
            }
            (Step::PassTime(time), _) => self.pass_time(time, running, running_slot),
            (_, None) => {}
        }
        self.model.inherit(running_slot);
    }

    fn wait(&mut self, me: usize, object: Object, timeout: Option<u64>) {
        let thread = self.thread(me);
        match object {
            // SAFETY: the queues are leaked.
            Object::Queue(queue) => unsafe { self.real.enqueue(thread, &self.queues[queue]) },
            Object::Mutex(mutex) => {
                let owner = self.model.owners[mutex];
                if owner.is_some_and(|owner| self.model.chain(owner).any(|link| link == me)) {
                    return; // a deadlock, in which priorities mean nothing
                }
                assert_eq!(
                    self.real.take_or_contend(thread, &self.mutexes[mutex]),
                    owner.is_none()
                );
                if owner.is_none() {
                    self.model.owners[mutex] = Some(me);
                    return;
                }
                // SAFETY: the mutexes are leaked.
                let owner = unsafe { self.real.enqueue_on_mutex(thread, &self.mutexes[mutex]) };
                self.propagate(owner, thread);
            }
        }
        let deadline = timeout.map(|timeout| self.model.now + timeout);
        deadline.inspect(|&deadline| self.real.arm_timeout(thread, deadline));
        self.real.hold(thread, Holds::ASLEEP);
        self.model.threads[me].waits_for = Some(object);
        self.model.threads[me].deadline = deadline;
        self.model.send_to_back(me);
    }

    /// Unlocks the first mutex from `start` on that the thread holds.
    fn unlock(&mut self, me: usize, start: usize) {
        let mut mutexes = (start..MUTEXES).chain(0..start);
        let Some(mutex) = mutexes.find(|&mutex| self.model.owners[mutex] == Some(me)) else {
            return;
        };
        let heir = self.mutexes[mutex].waiters.first();
        self.real.hand_over(self.thread(me), &self.mutexes[mutex]);
        self.propagate(Some(self.thread(me)), self.thread(me));
        self.check_woken(heir, Object::Mutex(mutex));
        self.model.owners[mutex] = heir.map(|heir| heir.slot());
    }

    fn check_woken(&mut self, woken: Option<ThreadRef>, object: Object) {
        assert_eq!(woken.map(|thread| thread.slot()), self.model.waiters(object).first().copied());
        if let Some(thread) = woken {
            assert_eq!(thread.outcome.get(), Ok(()));
            self.real.disarm_timeout(thread);
            self.model.end_wait(thread.slot());
        }
    }

    fn pass_time(&mut self, time: u64, running: ThreadRef, running_slot: Option<usize>) {
        self.model.now += time;
        loop {
            let due = self.real.timeouts.most_urgent_due(self.model.now).0;
            assert_eq!(due, self.model.most_urgent_due());
            let Some(slot) = due else { return };
            self.real.disarm_timeout(self.thread(slot));
            self.propagate(self.real.cancel_wait(self.thread(slot), Error::TimedOut), running);
            assert_eq!(self.thread(slot).outcome.get(), Err(Error::TimedOut));
            self.model.end_wait(slot);
            self.model.inherit(running_slot);
        }
    }

    fn assert_alike(&self) {
        fn slots(threads: impl Iterator<Item = ThreadRef>) -> Vec<usize> {
            threads.map(|thread| thread.slot()).collect()
        }
        for (slot, thread) in self.model.threads.iter().enumerate() {
            assert_eq!(self.thread(slot).priority(), priority(thread.priority), "thread {slot}");
        }
        assert_eq!(slots(self.real.ready_threads()), self.model.ready());
        for (index, queue) in self.queues.iter().enumerate() {
            assert_eq!(slots(queue.iter()), self.model.waiters(Object::Queue(index)));
        }
        for (index, mutex) in self.mutexes.iter().enumerate() {
            assert_eq!(slots(mutex.waiters.iter()), self.model.waiters(Object::Mutex(index)));
            let owner = (0..THREADS).find(|&slot| mutex.is_owned_by(self.thread(slot)));
            assert_eq!(owner, self.model.owners[index]);
        }
    }
}

fn step() -> impl Strategy<Value = Step> {
    let object = prop_oneof![
        4 => (0..MUTEXES).prop_map(Object::Mutex),
        1 => (0..QUEUES).prop_map(Object::Queue),
    ];
    // Few levels, so that equals meet; and both ends of the range.
    let level = prop::sample::select(vec![0, 1, 2, 15, 30, 31]);
    prop_oneof![
        2 => Just(Step::Yield),
        8 => (object, prop::option::of(1..20u64)).prop_map(|(object, time)| Step::Wait(object, time)),
        3 => (0..MUTEXES).prop_map(Step::Unlock),
        2 => (0..QUEUES).prop_map(Step::Wake),
        4 => (0..THREADS, level).prop_map(|(slot, level)| Step::SetPriority(slot, level)),
        1 => (0..THREADS).prop_map(Step::Suspend),
        3 => (0..THREADS).prop_map(Step::Resume),
        2 => (0..8u64).prop_map(Step::PassTime),
    ]
}

/// Half are of one priority, so that its heap is deep.
fn level_or_crowd() -> impl Strategy<Value = u8> {
    prop_oneof![0..32u8, Just(16)]
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(0x7065_7069),
        failure_persistence: None,
        cases: 200,
        ..Config::default()
    })]

    #[test]
    fn the_scheduler_does_what_the_model_does(steps in prop::collection::vec(step(), 1..250)) {
        let mut twins = Twins::new();
        for step in steps {
            twins.take(step);
            twins.assert_alike();
        }
    }

    #[test]
    fn a_crowded_wait_queue_stays_in_order(
        changes in prop::collection::vec((0..THREAD_COUNT, 0..32u8, 0..4u8), 1..400),
    ) {
        let (twins, queue, mut model) = (Twins::new(), WaitQueue::new(), Vec::new());
        for (slot, level, choice) in changes {
            let thread = twins.thread(slot);
            if choice == 0 && !model.is_empty() {
                assert_eq!(queue.pop().map(|first| first.slot()), Some(model.remove(0)));
            } else if model.contains(&slot) {
                queue.remove(thread);
                model.retain(|&other| other != slot);
            } else {
                thread.priority.set(priority(level));
                queue.insert(thread);
                model.push(slot);
                model.sort_by_key(|&slot| Reverse(twins.thread(slot).priority()));
            }
            assert_eq!(Vec::from_iter(queue.iter().map(|thread| thread.slot())), model);
        }
    }

    #[test]
    fn timeouts_answer_as_a_search_of_every_slot_does(
        changes in prop::collection::vec((0..THREAD_COUNT, level_or_crowd(), 0..500u64), 1..400),
    ) {
        let timeouts = Box::new(Timeouts::new());
        let mut armed = [None; THREAD_COUNT];
        for (slot, level, time) in changes {
            if let Some((level, deadline)) = armed[slot].take() {
                assert_eq!(timeouts.of(slot), deadline);
                let moved = time.is_multiple_of(3).then_some((level, time));
                timeouts.set(slot, priority(level), moved.map_or(NEVER, |_| time));
                armed[slot] = moved;
            } else {
                timeouts.set(slot, priority(level), time);
                armed[slot] = Some((level, time));
            }
            let all = || (0..).zip(armed).filter_map(|(slot, armed)| Some((slot, armed?)));
            let due = all().filter(|&(_, (_, deadline))| deadline <= time / 4);
            let due = due.min_by_key(|&(_, (level, deadline))| (Reverse(level), deadline));

            let earliest_from = |lowest| {
                let deadlines = all().filter(|&(_, (level, _))| level >= lowest);
                deadlines.map(|(_, (_, deadline))| deadline).min().unwrap_or(NEVER)
            };
            assert_eq!(timeouts.earliest(), earliest_from(0));
            let most_urgent = (0..32).rfind(|&level| earliest_from(level) != NEVER);
            assert_eq!(timeouts.most_urgent_level(), priority(most_urgent.unwrap_or(0)));
            let next = earliest_from(due.map_or(0, |(_, (level, _))| level + 1));
            assert_eq!(timeouts.most_urgent_due(time / 4), (due.map(|(slot, _)| slot), next));
            let equals = all().filter(|&(_, (other, _))| other == level).count();
            assert_eq!(timeouts.has_one_at(priority(level)), equals == 1);

            assert!(timeouts.all(|slot| armed[slot].is_some()));
            assert_eq!(timeouts.all(|other| other != slot), armed[slot].is_none());
        }
    }
}

#[test]
fn a_mutex_whose_owner_is_gone_lends_nothing_to_the_slot() {
    let mut twins = Twins::new();
    twins.take(Step::Wait(Object::Mutex(0), None));
    twins.thread(0).retire_id();
    twins.take(Step::SetPriority(1, 9));

    assert!(!twins.real.take_or_contend(twins.thread(1), &twins.mutexes[0]));
    // SAFETY: the mutexes are leaked.
    let owner = unsafe { twins.real.enqueue_on_mutex(twins.thread(1), &twins.mutexes[0]) };
    assert!(owner.is_none());
    twins.propagate(Some(twins.thread(0)), twins.thread(1));
    assert_eq!(twins.thread(0).priority(), Priority::MIN);
}
