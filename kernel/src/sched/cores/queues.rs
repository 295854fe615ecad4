//! The ready queues of several cores, as plain data about slots.
//!
//! Each core has a ring for each priority, and a ready thread is in the rings of
//! every core that it may use, whether it runs or not. So a core finds its next
//! thread after passing at most those that the others are running.
//!
//! The paths of a switch are plain loops: built for size, iterators cost several times more.

use crate::sched::thread::Levels;
use core::cell::Cell;

const LEVELS: usize = Levels::BITS as usize;

/// All zeros, so that it takes no room in the image.
pub struct Queues<const CORES: usize, const SLOTS: usize> {
    cores: [Rings; CORES],
    places: [Place<CORES>; SLOTS],
}

struct Rings {
    occupied: Cell<Levels>,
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
fn for_each_core<const CORES: usize>(cores: u8, mut visit: impl FnMut(usize)) {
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
        let highest = |levels: Levels| levels.checked_ilog2().map(|level| level as usize);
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
            let level = (Levels::BITS - 1 - levels.leading_zeros()) as usize;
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
    fn has_none_for(&self, core: usize) -> bool {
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

    /// Calls `summon` with those of `cores` that should switch. Of several that want one thread,
    /// only with the one that has the least to lose; when that has switched, it asks again.
    #[inline(always)]
    pub fn for_each_to_switch(
        &self,
        cores: u8,
        running: impl Fn(usize) -> usize,
        is_idle: impl Fn(usize) -> bool,
        choice: impl Fn(usize) -> Option<usize>,
        mut summon: impl FnMut(usize),
    ) {
        // The cores that want another thread; for each, which one and its own standing.
        let (mut wanting, mut wishes) = (0, [(0, None); CORES]);
        for_each_core::<CORES>(cores, |core| {
            let is_idle = is_idle(core);
            if is_idle && self.has_none_for(core) {
                return;
            }
            let running = running(core);
            let standing = self.standing(core, running);
            if standing.is_none() && !is_idle {
                summon(core);
            }
            let Some(next) = choice(core).filter(|&next| next != running) else { return };
            let rivals = wanting;
            wanting |= 1 << core;
            wishes[core] = (next, standing);
            for_each_core::<CORES>(rivals, |rival| {
                if wishes[rival].0 == next {
                    wanting &= !(1 << if wishes[rival].1 <= standing { core } else { rival });
                }
            });
        });
        for_each_core::<CORES>(wanting, summon);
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
    fn standing(&self, core: usize, slot: usize) -> Option<u8> {
        let place = &self.places[slot];
        (place.queued_on.get() & 1 << core != 0).then(|| place.level.get())
    }
}
