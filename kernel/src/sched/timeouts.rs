//! The deadlines of waiting threads.
//!
//! Two questions must be quick however many threads wait: which is the most
//! urgent thread whose time is up, and when is the next deadline above a given
//! priority. So each priority holds a knock-out tournament between the thread
//! slots, which the earliest deadline wins, and their winners meet in a final.
//! A change replays one path of each: 13 matches with 128 slots.

use super::scheduler::THREAD_COUNT;
use super::thread::Priority;
use core::cell::Cell;
use core::hint::{black_box, select_unpredictable};

/// The deadline that never comes.
pub const NEVER: u64 = u64::MAX;

/// A slot plus one, or [`NOBODY`].
type Entrant = u16;
const NOBODY: Entrant = 0;

/// A binary tree in an array: node 1 is the root, the children of `n` are `2n`
/// and `2n + 1`, and the last `WIDTH` nodes are the leaves.
struct Tournament<const WIDTH: usize>([[Cell<Entrant>; 2]; WIDTH]);

const ROOT: usize = 1;

impl<const WIDTH: usize> Tournament<WIDTH> {
    const fn new() -> Self {
        Self([const { [Cell::new(NOBODY), Cell::new(NOBODY)] }; WIDTH])
    }

    fn nodes(&self) -> &[Cell<Entrant>] {
        self.0.as_flattened()
    }

    /// Whether `accepts` is true of each node that `is_taken`. It is given the winner there, and
    /// which leaf that is, if any. Nothing is visited below a node that is not taken.
    #[inline(always)]
    fn all(
        &self,
        is_taken: impl Fn(Entrant) -> bool,
        accepts: impl Fn(Entrant, Option<usize>) -> bool,
    ) -> bool {
        let mut node = ROOT;
        loop {
            let (winner, leaf) = (self.nodes()[node].get(), node.checked_sub(WIDTH));
            if is_taken(winner) {
                if !accepts(winner, leaf) {
                    return false;
                }
                if leaf.is_none() {
                    node *= 2;
                    continue;
                }
            }
            // Up to the nearest left child, and over to its sibling.
            node >>= node.trailing_ones();
            if node == 0 {
                return true;
            }
            node += 1;
        }
    }
}

pub struct Timeouts {
    /// By entrant, and inverted: zero is [`NEVER`], and the largest is the earliest.
    nearness: [Cell<u64>; 1 + THREAD_COUNT],
    by_priority: [Tournament<THREAD_COUNT>; Priority::LEVELS],
    finals: Tournament<{ Priority::LEVELS }>,
}

impl Timeouts {
    pub const fn new() -> Self {
        Self {
            nearness: [const { Cell::new(!NEVER) }; _],
            by_priority: [const { Tournament::new() }; _],
            finals: Tournament::new(),
        }
    }

    pub fn insert(&self, slot: usize, priority: Priority, deadline: u64) {
        self.nearness[slot + 1].set(!deadline);
        self.enter(slot, priority, slot as Entrant + 1);
    }

    /// Returns the deadline that it had.
    pub fn remove(&self, slot: usize, priority: Priority) -> u64 {
        self.enter(slot, priority, NOBODY);
        self.of(slot)
    }

    /// The deadline that `slot` was last given.
    pub fn of(&self, slot: usize) -> u64 {
        !self.nearness[slot + 1].get()
    }

    fn enter(&self, slot: usize, priority: Priority, entrant: Entrant) {
        // Seeing the table's address, the optimiser would work it out anew in each match.
        let timeouts = black_box(self);
        let winner = timeouts.replay(self.by_priority[priority.level()].nodes(), slot, entrant);
        timeouts.replay(self.finals.nodes(), priority.level(), winner);
    }

    /// Puts `winner` on a leaf, plays its way up, and returns who reaches the root.
    #[inline(never)]
    fn replay(&self, nodes: &[Cell<Entrant>], leaf: usize, mut winner: Entrant) -> Entrant {
        let mut node = nodes.len() / 2 + leaf;
        assert!(node < nodes.len() && nodes.len().is_multiple_of(2));
        // One wide comparison has no branches.
        let score = |nearness: u64, other: Entrant| u128::from(nearness) << 32 | u128::from(other);
        let mut nearness = self.nearness(winner);
        loop {
            // SAFETY: the leaf is in the tree, and so are its parents and their siblings.
            let (own, rival) =
                unsafe { (nodes.get_unchecked(node), nodes.get_unchecked(node ^ 1).get()) };
            own.set(winner);
            if node <= ROOT {
                return winner;
            }
            // The lower slot takes a tie. An empty place plays too, so every path is as long.
            let challenge = self.nearness(rival);
            let wins = score(challenge, winner) > score(nearness, rival);
            winner = select_unpredictable(wins, rival, winner);
            nearness = select_unpredictable(wins, challenge, nearness);
            node /= 2;
        }
    }

    #[inline(always)]
    fn nearness(&self, entrant: Entrant) -> u64 {
        // SAFETY: only `insert` makes an entrant, and it has just indexed this array with it.
        unsafe { self.nearness.get_unchecked(usize::from(entrant)) }.get()
    }

    #[inline(always)]
    fn deadline(&self, entrant: Entrant) -> u64 {
        !self.nearness(entrant)
    }

    #[inline(always)]
    fn finalist_deadline(&self, node: usize) -> u64 {
        self.deadline(self.finals.nodes()[node].get())
    }

    /// Of the slots whose deadline has come, the most urgent; of those, the earliest.
    pub fn most_urgent_due(&self, now: u64) -> Option<usize> {
        if self.earliest() > now {
            return None;
        }
        let mut node = ROOT;
        while node < Priority::LEVELS {
            let more_urgent = 2 * node + 1;
            node = if self.finalist_deadline(more_urgent) <= now { more_urgent } else { 2 * node };
        }
        usize::from(self.finals.nodes()[node].get()).checked_sub(1)
    }

    /// An empty place wins against a deadline that never comes.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.finals.nodes()[ROOT].get() == NOBODY
    }

    /// Whether `accepts` is true of every slot with a deadline. It walks one path for each slot
    /// that is accepted, however many others there are.
    pub fn all(&self, accepts: impl Fn(usize) -> bool) -> bool {
        let is_taken = |entrant| self.deadline(entrant) != NEVER;
        let accepts = |entrant: Entrant| accepts(usize::from(entrant) - 1);
        let whole_level = |level: usize| self.by_priority[level].all(is_taken, |it, _| accepts(it));
        self.finals.all(is_taken, |winner, level| accepts(winner) && level.is_none_or(whole_level))
    }

    /// The most urgent priority that has a deadline, or the least if none has.
    pub fn most_urgent_level(&self) -> Priority {
        let mut node = ROOT;
        while node < Priority::LEVELS {
            node = 2 * node + usize::from(self.finals.nodes()[2 * node + 1].get() != NOBODY);
        }
        Priority::highest_of(1 << (node % Priority::LEVELS))
    }

    pub fn earliest(&self) -> u64 {
        self.finalist_deadline(ROOT)
    }

    pub fn earliest_above(&self, priority: Priority) -> u64 {
        let mut earliest = NEVER;
        let mut node = Priority::LEVELS + priority.level();
        while node != ROOT {
            if node.is_multiple_of(2) {
                earliest = earliest.min(self.finalist_deadline(node + 1));
            }
            node /= 2;
        }
        earliest
    }
}
