//! The deadlines of waiting threads.
//!
//! Two questions must be quick however many threads wait: which is the most
//! urgent thread whose time is up, and when is the next deadline above its
//! priority. So each priority keeps its threads in a binary heap, the earliest on top,
//! and the tops meet in a knock-out tournament between the priorities. A change follows
//! at most one path of each: 12 steps with 128 slots.

use super::scheduler::THREAD_COUNT;
use super::thread::{Levels, Priority};
use core::cell::Cell;
use core::hint::{assert_unchecked, black_box};

/// The deadline that never comes.
pub const NEVER: u64 = u64::MAX;

/// Both trees are arrays: node 1 is the root, and the children of `n` are `2n` and `2n + 1`.
const ROOT: usize = 1;

/// Its nodes hold slots, and entry 0 how many there are.
type Heap = [Cell<u16>; 1 + THREAD_COUNT];

/// All zeros, so that it takes no room in the image.
#[repr(C)]
pub struct Timeouts {
    /// The earliest deadline under each node, inverted so that zero is [`NEVER`]. The
    /// priorities are the leaves.
    tournament: [Cell<u64>; 2 * Priority::LEVELS],
    /// By slot.
    deadlines: [Cell<u64>; THREAD_COUNT],
    /// The priorities whose heaps are not empty.
    occupied: Cell<Levels>,
    /// By slot: its node in a heap, or 0. A deadline that never comes is in none.
    nodes: [Cell<u16>; THREAD_COUNT],
    heaps: [Heap; Priority::LEVELS],
}

impl Timeouts {
    pub const fn new() -> Self {
        Self {
            deadlines: [const { Cell::new(0) }; _],
            tournament: [const { Cell::new(!NEVER) }; _],
            occupied: Cell::new(0),
            nodes: [const { Cell::new(0) }; _],
            heaps: [const { [const { Cell::new(0) }; _] }; _],
        }
    }

    /// Gives `slot` a deadline, or another one. Until that is `NEVER`, its priority must stay.
    #[inline(always)]
    pub fn set(&self, slot: usize, priority: Priority, deadline: u64) {
        // Seeing the table's address, the optimiser would work it out anew at each step.
        black_box(self).change(slot, priority, deadline);
    }

    #[inline(never)]
    fn change(&self, slot: usize, priority: Priority, deadline: u64) {
        let heap = &self.heaps[priority.level()];
        let (count, node) = (usize::from(heap[0].get()), usize::from(self.nodes[slot].take()));
        self.deadlines[slot].set(deadline);
        let (gap, filler, count) = match (node, deadline) {
            (0, NEVER) => return,
            (0, _) => (count + 1, slot, count + 1),
            (_, NEVER) => (node, self.slot_at(heap, count), count - 1),
            _ => (node, slot, count),
        };
        heap[0].set(count as u16);
        if gap <= count {
            self.settle(heap, gap, filler, count);
        }
        // If it neither was the earliest of its priority nor is, the tournament stands.
        if node != ROOT && usize::from(self.nodes[slot].get()) != ROOT {
            return;
        }
        let others = self.occupied.get() & !priority.bit();
        let (occupied, earliest) = match count {
            0 => (others, NEVER),
            _ => (others | priority.bit(), self.of(self.slot_at(heap, ROOT))),
        };
        self.occupied.set(occupied);
        self.replay(priority, earliest);
    }

    /// Puts `slot` in the `gap`, or as far above or below as the order needs.
    #[inline(always)]
    fn settle(&self, heap: &Heap, gap: usize, slot: usize, count: usize) {
        let mut node = gap;
        while node > ROOT
            && let parent = self.slot_at(heap, node / 2)
            && self.precedes(slot, parent)
        {
            self.put(heap, node, parent);
            node /= 2;
        }
        while node >= gap && 2 * node <= count {
            let (left, right) = (2 * node, 2 * node + 1);
            let is_right =
                left < count && self.precedes(self.slot_at(heap, right), self.slot_at(heap, left));
            let below = left + usize::from(is_right);
            let child = self.slot_at(heap, below);
            if self.precedes(slot, child) {
                break;
            }
            self.put(heap, node, child);
            node = below;
        }
        self.put(heap, node, slot);
    }

    /// The lower slot takes a tie. One wide comparison has no branches.
    #[inline(always)]
    fn precedes(&self, slot: usize, other: usize) -> bool {
        self.key(slot) < self.key(other)
    }

    #[inline(always)]
    fn key(&self, slot: usize) -> u128 {
        u128::from(self.of(slot)) << 32 | slot as u128
    }

    #[inline(always)]
    fn slot_at(&self, heap: &Heap, node: usize) -> usize {
        // SAFETY: a slot is in a heap at most once, and `put` stores nothing but slots.
        unsafe {
            let slot = heap.get_unchecked(node).get().into();
            assert_unchecked(slot < THREAD_COUNT);
            slot
        }
    }

    #[inline(always)]
    fn put(&self, heap: &Heap, node: usize, slot: usize) {
        // SAFETY: as for `slot_at`.
        unsafe { heap.get_unchecked(node) }.set(slot as u16);
        self.nodes[slot].set(node as u16);
    }

    /// Plays the new deadline of `priority` up the tournament.
    #[inline(always)]
    fn replay(&self, priority: Priority, earliest: u64) {
        let (mut node, mut nearness) = (Priority::LEVELS + priority.level(), !earliest);
        // A nearer one needs no rivals: it goes up until it meets one that is nearer still.
        if nearness > self.game(node).get() {
            while node >= ROOT && nearness > self.game(node).get() {
                self.game(node).set(nearness);
                node /= 2;
            }
            return;
        }
        for _ in 0..Priority::LEVELS.ilog2() {
            self.game(node).set(nearness);
            let rival = self.game(node ^ 1).get();
            nearness = if rival > nearness { rival } else { nearness };
            node /= 2;
        }
        self.game(ROOT).set(nearness);
    }

    #[inline(always)]
    fn game(&self, node: usize) -> &Cell<u64> {
        // SAFETY: every walk stays between the root and a priority's leaf.
        unsafe { self.tournament.get_unchecked(node) }
    }

    /// The deadline that `slot` was last given.
    #[inline(always)]
    pub fn of(&self, slot: usize) -> u64 {
        self.deadlines[slot].get()
    }

    /// Of the slots whose deadline has come, the most urgent; of those, the earliest. Beside it
    /// is the earliest deadline of a higher priority, or of any if none has come.
    #[inline(always)]
    pub fn most_urgent_due(&self, now: u64) -> (Option<usize>, u64) {
        let (timeouts, now) = black_box((self, !now));
        let is_due = |node| timeouts.game(node).get() >= now;
        // Most often it is the most urgent of all.
        let (mut node, mut above) =
            (Priority::LEVELS + timeouts.most_urgent_level().level(), !NEVER);
        if !is_due(node) {
            if !is_due(ROOT) {
                return (None, timeouts.earliest());
            }
            node = ROOT;
            while node < Priority::LEVELS {
                node = 2 * node + 1;
                let urgent = timeouts.game(node).get();
                if urgent < now {
                    // Keeps the branch, which is half as long as what would replace it.
                    black_box(());
                    above = if urgent > above { urgent } else { above };
                    node -= 1;
                }
            }
        }
        (Some(timeouts.slot_at(&timeouts.heaps[node % Priority::LEVELS], ROOT)), !above)
    }

    /// Whether just one slot has a deadline at `priority`.
    #[inline(always)]
    pub fn has_one_at(&self, priority: Priority) -> bool {
        self.heaps[priority.level()][0].get() == 1
    }

    /// Whether no deadline will ever come.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.occupied.get() == 0
    }

    /// Whether `accepts` is true of every slot with a deadline. It takes one step for each slot
    /// that is accepted, however many others there are.
    pub fn all(&self, accepts: impl Fn(usize) -> bool) -> bool {
        let mut levels = self.occupied.get();
        while levels != 0 {
            let level = Priority::highest_of(levels);
            let heap = &self.heaps[level.level()];
            if !(0..heap[0].get().into()).all(|it| accepts(self.slot_at(heap, ROOT + it))) {
                return false;
            }
            levels &= !level.bit();
        }
        true
    }

    /// The most urgent priority that has a deadline, or the least if none has.
    #[inline(always)]
    pub fn most_urgent_level(&self) -> Priority {
        Priority::highest_of(self.occupied.get())
    }

    /// The same without the lock, while another core may be changing it.
    #[inline(always)]
    pub fn rough_most_urgent_level(&self) -> Priority {
        // SAFETY: it is one aligned word, and any value will do.
        Priority::highest_of(unsafe { self.occupied.as_ptr().read_volatile() })
    }

    #[inline(always)]
    pub fn earliest(&self) -> u64 {
        !self.tournament[ROOT].get()
    }
}
