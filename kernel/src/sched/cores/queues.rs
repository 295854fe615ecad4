//! The ready queues of several cores, as plain data about slots.
//!
//! Each core has a ring for each priority, and a ready thread is in the rings of
//! every core that it may use, whether it runs or not. So a core finds its next
//! thread after passing at most those that the others are running.
//!
//! The paths of a switch are plain loops: built for size, iterators cost several times more.

use core::cell::Cell;

const LEVELS: usize = u32::BITS as usize;

/// All zeros, so that it takes no room in the image.
pub struct Queues<const CORES: usize, const SLOTS: usize> {
    cores: [Rings; CORES],
    places: [Place<CORES>; SLOTS],
}

struct Rings {
    occupied: Cell<u32>,
    first: [Cell<u16>; LEVELS],
}

struct Place<const CORES: usize> {
    /// The cores whose rings it is in.
    queued_on: Cell<u8>,
    level: Cell<u8>,
    /// The core that runs it, as a bit; or zero.
    running_on: Cell<u8>,
    /// It has not left its rings since it was chosen, so its equals must wait.
    has_turn: Cell<bool>,
    next: [Cell<u16>; CORES],
    previous: [Cell<u16>; CORES],
}

/// Calls `visit` with each core whose bit is set.
#[inline(always)]
pub fn for_each_core<const CORES: usize>(cores: u8, mut visit: impl FnMut(usize)) {
    let mut left = u32::from(cores) & ((1 << CORES) - 1);
    while left != 0 {
        visit(left.trailing_zeros() as usize);
        left &= left - 1;
    }
}

impl<const CORES: usize, const SLOTS: usize> Queues<CORES, SLOTS> {
    pub const fn new() -> Self {
        Self {
            cores: [const { Rings { occupied: Cell::new(0), first: [const { Cell::new(0) }; _] } };
                _],
            places: [const {
                Place {
                    queued_on: Cell::new(0),
                    level: Cell::new(0),
                    running_on: Cell::new(0),
                    has_turn: Cell::new(false),
                    next: [const { Cell::new(0) }; _],
                    previous: [const { Cell::new(0) }; _],
                }
            }; _],
        }
    }

    #[inline(always)]
    fn link(&self, core: usize, before: u16, after: u16) {
        self.places[usize::from(before)].next[core].set(after);
        self.places[usize::from(after)].previous[core].set(before);
    }

    /// Calls `visit` with each core that has `place` in a ring, its rings, and the level.
    #[inline(always)]
    fn for_rings_of(&self, place: &Place<CORES>, visit: impl Fn(usize, &Rings, usize)) {
        let level = usize::from(place.level.get()) % LEVELS;
        for_each_core::<CORES>(place.queued_on.get(), |core| visit(core, &self.cores[core], level));
    }

    pub fn push_back(&self, slot: usize, level: usize, cores: u8) {
        let place = &self.places[slot];
        place.queued_on.set(cores);
        place.level.set(level as u8);
        self.for_rings_of(place, |core, rings, level| {
            if rings.occupied.replace(rings.occupied.get() | 1 << level) & 1 << level == 0 {
                rings.first[level].set(slot as u16);
                self.link(core, slot as u16, slot as u16);
            } else {
                let first = rings.first[level].get();
                self.link(core, self.places[usize::from(first)].previous[core].get(), slot as u16);
                self.link(core, slot as u16, first);
            }
        });
    }

    pub fn remove(&self, slot: usize) {
        let place = &self.places[slot];
        self.for_rings_of(place, |core, rings, level| {
            let next = place.next[core].get();
            if usize::from(next) == slot {
                return rings.occupied.set(rings.occupied.get() & !(1 << level));
            }
            self.link(core, place.previous[core].get(), next);
            if usize::from(rings.first[level].get()) == slot {
                rings.first[level].set(next);
            }
        });
        place.queued_on.set(0);
        place.has_turn.set(false);
    }

    /// Puts the last of its rings first.
    pub fn turn_to(&self, slot: usize) {
        self.for_rings_of(&self.places[slot], |_, rings, level| {
            rings.first[level].set(slot as u16)
        });
    }

    pub fn first_at(&self, core: usize, level: usize) -> Option<usize> {
        let rings = &self.cores[core];
        (rings.occupied.get() & 1 << level != 0).then(|| rings.first[level].get().into())
    }

    /// The ready threads that `core` may run, the most urgent first.
    pub fn iter(&self, core: usize) -> impl Iterator<Item = usize> {
        let rings = &self.cores[core];
        let highest = |levels: u32| levels.checked_ilog2().map(|level| level as usize);
        let first_of = move |level: usize| usize::from(rings.first[level].get());
        core::iter::successors(highest(rings.occupied.get()).map(first_of), move |&slot| {
            let place = &self.places[slot];
            let (next, level) = (usize::from(place.next[core].get()), place.level.get());
            if next != first_of(usize::from(level) % LEVELS) {
                return Some(next);
            }
            highest(rings.occupied.get() & ((1 << level) - 1)).map(first_of)
        })
    }

    /// The first of [`iter`](Self::iter) that no other core runs.
    #[inline(always)]
    fn first_free(&self, core: usize) -> Option<usize> {
        let rings = &self.cores[core];
        let mut levels = rings.occupied.get();
        while levels != 0 {
            let level = (u32::BITS - 1 - levels.leading_zeros()) as usize;
            let first = usize::from(rings.first[level].get());
            let mut slot = first;
            loop {
                if self.places[slot].running_on.get() & !(1 << core) == 0 {
                    return Some(slot);
                }
                slot = self.places[slot].next[core].get().into();
                if slot == first {
                    break;
                }
            }
            levels &= !(1 << level);
        }
        None
    }

    #[inline(always)]
    pub fn has_none_for(&self, core: usize) -> bool {
        self.cores[core].occupied.get() == 0
    }

    /// What `core` should run in place of `running`, or `None` to idle. Only
    /// `overtaker` takes a turn from an equal.
    pub fn choice(&self, core: usize, running: usize, overtaker: usize) -> Option<usize> {
        let first = self.first_free(core)?;
        let own = &self.places[running];
        let stays = own.has_turn.get()
            && own.level.get() >= self.places[first].level.get()
            && first != overtaker;
        Some(if stays { running } else { first })
    }

    /// Starts the turn of a thread that `core` has chosen.
    pub fn start_turn(&self, slot: usize) {
        self.places[slot].has_turn.set(true);
    }

    pub fn set_running(&self, slot: usize, core: Option<usize>) {
        self.places[slot].running_on.set(core.map_or(0, |core| 1 << core));
    }

    pub fn core_running(&self, slot: usize) -> Option<usize> {
        self.places[slot].running_on.get().checked_ilog2().map(|core| core as usize)
    }

    /// The level of a thread that may stay on `core`; `None` is below all.
    pub fn standing(&self, core: usize, slot: usize) -> Option<u8> {
        let place = &self.places[slot];
        (place.queued_on.get() & 1 << core != 0).then(|| place.level.get())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    const CORES: usize = 4;
    const THREADS: usize = 12;
    /// Stands for every core's idle thread, and for no overtaker.
    const IDLE: usize = THREADS;

    /// Lets cores switch until none wants to.
    fn settle(queues: &Queues<CORES, { THREADS + 1 }>, running: &mut [usize; CORES]) {
        for _ in 0..CORES * CORES {
            for (core, own) in running.iter_mut().enumerate() {
                let next = queues.choice(core, *own, IDLE);
                queues.set_running(*own, None);
                *own = next.unwrap_or(IDLE);
                if let Some(next) = next {
                    queues.set_running(next, Some(core));
                    queues.start_turn(next);
                }
            }
        }
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(8), ..Config::default() })]

        #[test]
        fn the_most_urgent_run_where_they_may(
            steps in prop::collection::vec((0..THREADS, 0..4_usize, 1..16_u8), 0..80),
        ) {
            let queues = Queues::new();
            let mut running = [IDLE; CORES];
            let mut ready: Vec<(usize, usize, u8)> = Vec::new();
            for step @ (slot, level, cores) in steps {
                if ready.extract_if(.., |other| other.0 == slot).count() > 0 {
                    queues.remove(slot);
                } else {
                    queues.push_back(slot, level * 10, cores);
                    ready.push(step);
                }
                settle(&queues, &mut running);
                for (core, &own) in running.iter().enumerate() {
                    let mut allowed = ready.clone();
                    allowed.retain(|thread| thread.2 & 1 << core != 0);
                    allowed.sort_by_key(|thread| core::cmp::Reverse(thread.1));
                    prop_assert!(queues.iter(core).eq(allowed.iter().map(|thread| thread.0)));
                    let level = allowed.iter().find(|thread| thread.0 == own).map(|it| it.1);
                    prop_assert_eq!(level.is_none(), own == IDLE);
                    prop_assert!(own == IDLE || !running[..core].contains(&own));
                    let waiting = allowed.iter().find(|thread| !running.contains(&thread.0));
                    prop_assert!(waiting.map(|thread| thread.1) <= level);
                }
            }
        }
    }
}
