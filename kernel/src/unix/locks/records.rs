//! Who has locked what, and who waits for whom.

use crate::unix::file::Home;
use crate::unix::{Errno, HAS_PROCESSES, Result};
use alloc::vec::Vec;

/// Just past the greatest offset.
pub const END: u64 = 1 << 63;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Unlocked,
    Shared,
    Exclusive,
}

/// The most that are held before a process is refused one more.
const MOST_RECORDS: usize = 1024;

/// An application, a process, or one opening of a file, each kind in a range of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Owner(i32);

impl Owner {
    const FIRST_PROCESS: i32 = 1 << 30;

    pub fn application(id: i32) -> Self {
        Self(id)
    }

    pub fn process(pid: i32) -> Self {
        Self(Self::FIRST_PROCESS | pid)
    }

    pub(super) fn of_serial(serial: usize) -> Self {
        Self(i32::MIN | serial as i32)
    }

    pub(super) fn is_opening(self) -> bool {
        HAS_PROCESSES && self.0 < 0
    }

    fn is_application(self) -> bool {
        !HAS_PROCESSES || (0..Self::FIRST_PROCESS).contains(&self.0)
    }

    /// As `F_GETLK` tells it.
    pub fn id(self) -> i32 {
        match self {
            _ if self.is_application() => self.0,
            _ if self.is_opening() => -1,
            _ => self.0 - Self::FIRST_PROCESS,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Record {
    pub file: (Home, u64),
    pub owner: Owner,
    pub mode: Mode,
    pub start: u64,
    pub end: u64,
}

pub struct Records {
    /// One owner's do not overlap, and do not touch if they have the same mode.
    held: Vec<Record>,
    /// With the slot of the thread that waits.
    wanted: Vec<(usize, Record)>,
}

impl Records {
    pub const fn new() -> Self {
        Self { held: Vec::new(), wanted: Vec::new() }
    }

    pub fn rival(&self, new: &Record) -> Option<Record> {
        let is_rival = |old: &Record| {
            let overlaps = old.file == new.file && old.start < new.end && new.start < old.end;
            let clashes = new.mode == Mode::Exclusive
                || (new.mode, old.mode) == (Mode::Shared, Mode::Exclusive);
            overlaps && clashes && old.owner != new.owner
        };
        self.held.iter().copied().filter(is_rival).min_by_key(|old| old.start)
    }

    /// Replaces whatever its owner had of that range. A failure changes nothing.
    pub fn set(&mut self, mut new: Record) -> Result {
        if self.rival(&new).is_some() {
            return Err(Errno::EAGAIN);
        }
        if !new.owner.is_application() && self.held.len() >= MOST_RECORDS && self.may_grow(&new) {
            return Err(Errno::ENOLCK);
        }
        // For the new one, and for the second half of one that it splits.
        self.held.try_reserve(2).map_err(|_| Errno::ENOLCK)?;
        let (start, end, mut rest) = (new.start, new.end, None);
        self.held.retain_mut(|old| {
            if (old.file, old.owner) != (new.file, new.owner) || old.end < start || end < old.start
            {
                return true;
            }
            if old.mode == new.mode {
                (new.start, new.end) = (new.start.min(old.start), new.end.max(old.end));
                return false;
            }
            if old.end > end {
                rest = Some(Record { start: end, ..*old });
            }
            old.end = start;
            old.start < start
        });
        self.held.extend(rest);
        self.held.extend(Some(new).filter(|new| new.mode != Mode::Unlocked));
        Ok(())
    }

    /// Unlocking adds a record only if it splits one.
    fn may_grow(&self, new: &Record) -> bool {
        let is_split = |old: &Record| {
            (old.file, old.owner) == (new.file, new.owner)
                && old.start < new.start
                && new.end < old.end
        };
        new.mode != Mode::Unlocked || self.held.iter().any(is_split)
    }

    pub fn release(&mut self, owner: Owner, file: Option<(Home, u64)>) {
        self.held.retain(|it| it.owner != owner || file.is_some_and(|file| file != it.file));
    }

    /// Fails if the chain of those that it would wait for leads back to its owner.
    pub fn begin_wait(&mut self, thread: usize, new: Record) -> Result {
        self.end_wait(thread);
        let next = |rival: &Record| {
            let (_, wanted) = self.wanted.iter().find(|(_, it)| it.owner == rival.owner)?;
            self.rival(wanted)
        };
        let mut chain = core::iter::successors(self.rival(&new), next).take(self.wanted.len() + 1);
        // Any of the threads that share an opening might still let go.
        if !new.owner.is_opening() && chain.any(|rival| rival.owner == new.owner) {
            return Err(Errno::EDEADLK);
        }
        self.wanted.try_reserve(1).map_err(|_| Errno::ENOLCK)?;
        self.wanted.push((thread, new));
        Ok(())
    }

    pub fn end_wait(&mut self, thread: usize) {
        self.wanted.retain(|(waiter, _)| *waiter != thread);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    const BYTES: usize = 12;
    const MODES: [Mode; 3] = [Mode::Unlocked, Mode::Shared, Mode::Exclusive];

    fn record(owner: usize, file: usize, mode: Mode, start: usize, end: usize) -> Record {
        let (file, owner) = ((Home::Card, file as u64), Owner(owner as i32));
        Record { file, owner, mode, start: start as u64, end: end as u64 }
    }

    proptest! {
        #![proptest_config(Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::with_cases(200)
        })]

        /// The model has a mode for each file, owner and byte.
        #[test]
        fn records_are_the_longest_runs_of_the_model(
            steps in prop::collection::vec((0..3_usize, 0..2_usize, 0..3_usize, 0..BYTES, 0..BYTES), 40)
        ) {
            let (mut records, mut model) = (Records::new(), [[[Mode::Unlocked; BYTES]; 3]; 2]);
            for (owner, file, mode, one, other) in steps {
                let (mode, range) = (MODES[mode], one.min(other)..one.max(other) + 1);
                let clashes = |old: &Mode| {
                    ![mode, *old].contains(&Mode::Unlocked) && [mode, *old].contains(&Mode::Exclusive)
                };
                let is_refused =
                    (0..3).any(|it| it != owner && model[file][it][range.clone()].iter().any(clashes));
                let outcome = records.set(record(owner, file, mode, range.start, range.end));
                prop_assert_eq!(outcome, if is_refused { Err(Errno::EAGAIN) } else { Ok(()) });
                if !is_refused {
                    model[file][owner][range].fill(mode);
                }
                let mut runs = Vec::new();
                for (file, owner) in (0..6).map(|it| (it / 3, it % 3)) {
                    let mut start = 0;
                    for run in model[file][owner].chunk_by(PartialEq::eq) {
                        runs.push(record(owner, file, run[0], start, start + run.len()));
                        start += run.len();
                    }
                }
                runs.retain(|run| run.mode != Mode::Unlocked);
                records.held.sort_by_key(|it| (it.file.1, it.owner, it.start));
                prop_assert_eq!(&records.held, &runs);
            }
        }
    }

    #[test]
    fn processes_meet_a_limit_that_applications_do_not() {
        let own = |mode, start, end| Record {
            owner: Owner::process(1),
            ..record(0, 0, mode, start, end)
        };
        let mut records = Records::new();
        (0..MOST_RECORDS)
            .for_each(|it| records.set(own(Mode::Shared, 4 * it, 4 * it + 3)).unwrap());
        assert_eq!(records.set(own(Mode::Shared, 9000, 9001)), Err(Errno::ENOLCK));
        assert_eq!(records.set(own(Mode::Unlocked, 1, 2)), Err(Errno::ENOLCK));
        assert_eq!(records.set(record(1, 0, Mode::Exclusive, 0, 1)), Err(Errno::EAGAIN));
        assert_eq!(records.set(record(1, 0, Mode::Shared, 0, 1)), Ok(()));
        assert_eq!(records.set(own(Mode::Unlocked, 0, 8)), Ok(()));
        assert_eq!(records.set(own(Mode::Shared, 9000, 9001)), Ok(()));
    }

    #[test]
    fn a_wait_that_closes_a_ring_is_refused() {
        let byte = |owner, at| record(owner, 0, Mode::Exclusive, at, at + 1);
        let mut records = Records::new();
        (0..3).for_each(|owner| records.set(byte(owner, owner)).unwrap());
        assert_eq!(records.begin_wait(0, byte(0, 1)), Ok(()));
        assert_eq!(records.begin_wait(1, byte(1, 2)), Ok(()));
        assert_eq!(records.begin_wait(2, byte(2, 0)), Err(Errno::EDEADLK));
        records.end_wait(1);
        assert_eq!(records.begin_wait(2, byte(2, 0)), Ok(()));
        records.release(Owner(0), Some((Home::Card, 1)));
        assert_eq!(records.set(byte(2, 0)), Err(Errno::EAGAIN));
        records.release(Owner(0), None);
        assert_eq!(records.set(byte(2, 0)), Ok(()));
    }
}
