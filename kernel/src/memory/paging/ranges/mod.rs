//! Ranges of addresses with a value each, at a cost that does not depend on their number.
//!
//! They are a list in order, and a [`trie`] leads into it. The nodes of each lie in one `Vec`, so
//! that it can grow and be copied fallibly.

mod trie;

use crate::arch::PAGE_SIZE;
use alloc::vec::Vec;
use core::cell::Cell;
use core::ops::Range;
use trie::{Nearest, Trie};

type Link = u16;
const NONE: Link = Link::MAX;

const _: () = assert!(super::END / PAGE_SIZE <= trie::KEYS);

/// There are [`Ranges::LIMIT`] ranges, or the heap has no room.
#[derive(Clone, Copy, Debug)]
pub struct Full;

#[derive(Clone)]
struct Node<T> {
    range: Range<usize>,
    value: Option<T>,
    /// In a node that is out of the order, the next of its list.
    lower: Link,
    higher: Link,
    /// In the trie.
    leaf: Link,
}

/// No two overlap. One that is set joins those of equal value that it touches.
///
/// Each starts and ends at a multiple of `GRAIN`, and lies among a process's addresses.
pub struct Ranges<T, const GRAIN: usize = PAGE_SIZE> {
    nodes: Vec<Node<T>>,
    trie: Trie,
    highest: Link,
    /// Where a search looks first, since most are near the last. It is in the order, or none.
    latest: Cell<Link>,
    /// Removed, but still with their values: see [`take_removed`](Self::take_removed).
    removed: Link,
    vacant: Link,
    /// Nodes that are not vacant.
    used: usize,
    total: usize,
}

fn copy_of<T: Clone>(all: &[T], spare: usize) -> Result<Vec<T>, Full> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(all.len() + spare).or(Err(Full))?;
    copy.extend_from_slice(all);
    Ok(copy)
}

impl<T: Clone + PartialEq, const GRAIN: usize> Ranges<T, GRAIN> {
    pub const LIMIT: usize = 16384;

    pub const fn new() -> Self {
        let nodes = Vec::new();
        let trie = Trie::new();
        let latest = Cell::new(NONE);
        Self { nodes, trie, latest, highest: NONE, removed: NONE, vacant: NONE, used: 0, total: 0 }
    }

    pub fn try_clone(&self) -> Result<Self, Full> {
        Ok(Self {
            nodes: copy_of(&self.nodes, 0)?,
            trie: self.trie.try_clone()?,
            latest: self.latest.clone(),
            ..*self
        })
    }

    /// The sum of their lengths.
    pub fn total(&self) -> usize {
        self.total
    }

    /// The one that has `address`, or else the next above it.
    #[inline(always)]
    pub fn at_or_after(&self, address: usize) -> Option<(Range<usize>, &T)> {
        let node = self.node(self.find(address))?;
        Some((node.range.start..node.range.end, node.value.as_ref()?))
    }

    #[inline(always)]
    pub fn at(&self, address: usize) -> Option<(Range<usize>, &T)> {
        self.at_or_after(address).filter(|(range, _)| range.start <= address)
    }

    /// The parts that lie in `bounds`, in order.
    pub fn within(&self, bounds: Range<usize>) -> impl Iterator<Item = (Range<usize>, &T)> {
        let mut next = self.find(bounds.start);
        core::iter::from_fn(move || {
            let node = self.node(next)?;
            let part = node.range.start.max(bounds.start)..node.range.end.min(bounds.end);
            next = node.higher;
            (part.start < part.end).then_some((part, node.value.as_ref()?))
        })
    }

    pub fn is_free(&self, bounds: Range<usize>) -> bool {
        self.within(bounds).next().is_none()
    }

    /// The highest start of `length` free addresses in `bounds`. The length is not 0.
    pub fn highest_gap(&mut self, length: usize, bounds: Range<usize>) -> Option<usize> {
        let above = self.find(bounds.end);
        let mut top = self.node(above).map_or(bounds.end, |it| it.range.start.min(bounds.end));
        if let Some(below) = self.node(self.below(above))
            && top - below.range.end < length
        {
            let above_gap = self.trie.last_with_gap(length, Self::key(below))?;
            top = self.node(above_gap)?.range.start;
        }
        top.checked_sub(length).filter(|start| *start >= bounds.start)
    }

    /// Afterwards there is room for `more` ranges. Setting takes up to two, and clearing one.
    #[inline(always)]
    pub fn reserve(&mut self, more: usize) -> Result<(), Full> {
        /// Enough for a small program.
        const FEWEST: usize = 16;
        // A key stays spare, so that cutting the end off a range needs no memory just then.
        self.trie.reserve(more + 1)?;
        match self.used + more {
            wanted if wanted > Self::LIMIT => Err(Full),
            wanted if wanted <= self.nodes.capacity() => Ok(()),
            wanted => self.nodes.try_reserve(wanted.max(FEWEST) - self.nodes.len()).or(Err(Full)),
        }
    }

    /// Gives `range`, which is not empty, this value in place of any. If it fails nothing changes.
    pub fn set(&mut self, range: Range<usize>, value: T) -> Result<(), Full> {
        self.reserve(2)?;
        let above = self.cut_out(&range)?;
        let below = self.below(above);
        self.total += range.end - range.start;
        let is_alike = |node: &Node<T>| node.value.as_ref() == Some(&value);
        let lower = self.node(below).filter(|it| it.range.end == range.start && is_alike(it));
        let joins_higher =
            self.node(above).is_some_and(|it| it.range.start == range.end && is_alike(it));
        match (lower.map(|it| it.range.start), joins_higher) {
            (None, false) => self.add(range, value, above),
            (Some(_), false) => self.set_end(below, range.end),
            (None, true) => self.set_start(above, range.start),
            (Some(start), true) => {
                self.remove(below);
                self.set_start(above, start);
            }
        }
        Ok(())
    }

    /// It can fail only if it would leave the start of a range, and then nothing changes.
    #[inline(always)]
    pub fn clear(&mut self, range: Range<usize>) -> Result<(), Full> {
        if range.start < range.end { self.cut_out(&range).map(drop) } else { Ok(()) }
    }

    /// Has the range at `start` begin at `lower`, with nothing between. Unlike setting it cannot
    /// fail, and joins no two ranges.
    pub fn extend_down(&mut self, start: usize, lower: usize) {
        if let Some((range, _)) = self.at(start) {
            self.set_start(self.find(start), lower);
            self.total += range.start - lower;
        }
    }

    /// A removed value, for the caller to drop when it holds no lock. Until then it takes room.
    #[inline(always)]
    pub fn take_removed(&mut self) -> Option<T> {
        let node = self.nodes.get_mut(usize::from(self.removed))?;
        let next = core::mem::replace(&mut node.lower, self.vacant);
        (self.vacant, self.removed, self.used) = (self.removed, next, self.used - 1);
        node.value.take()
    }

    #[inline(always)]
    fn node(&self, link: Link) -> Option<&Node<T>> {
        self.nodes.get(usize::from(link))
    }

    #[inline(always)]
    fn edit(&mut self, link: Link) -> &mut Node<T> {
        &mut self.nodes[usize::from(link)]
    }

    #[inline(always)]
    fn key(node: &Node<T>) -> usize {
        node.range.end / GRAIN - 1
    }

    /// The first that ends above `address`.
    #[inline(always)]
    fn find(&self, address: usize) -> Link {
        let is_first_above = |node: &Node<T>| {
            address < node.range.end
                && (node.range.start <= address
                    || self.node(node.lower).is_none_or(|lower| lower.range.end <= address))
        };
        let latest = self.latest.get();
        if self.node(latest).is_some_and(is_first_above) { latest } else { self.search(address) }
    }

    #[inline(never)]
    fn search(&self, address: usize) -> Link {
        self.latest.set(match self.trie.nearest(address / GRAIN) {
            Some(Nearest::AtOrAbove(link)) => link,
            Some(Nearest::Below(link)) => self.node(link).map_or(NONE, |node| node.higher),
            None => NONE,
        });
        self.latest.get()
    }

    /// [`NONE`] is above them all.
    #[inline(always)]
    fn below(&self, link: Link) -> Link {
        self.node(link).map_or(self.highest, |node| node.lower)
    }

    /// Frees `range`, which is not empty, and returns the first above it.
    fn cut_out(&mut self, range: &Range<usize>) -> Result<Link, Full> {
        let mut link = self.find(range.start);
        while let Some(node) = self.node(link).filter(|it| it.range.start < range.end) {
            let (Range { start, end }, next) = (node.range.clone(), node.higher);
            match (start < range.start, range.end < end) {
                (false, false) => self.remove(link),
                (true, false) => {
                    self.trie.reserve_for(range.start / GRAIN - 1)?;
                    self.set_end(link, range.start);
                }
                (false, true) => self.set_start(link, range.end),
                (true, true) => {
                    self.reserve(1)?;
                    let value = self.edit(link).value.clone().ok_or(Full)?;
                    self.set_start(link, range.end);
                    self.add(start..range.start, value, link);
                }
            }
            self.total -= end.min(range.end) - start.max(range.start);
            if end <= range.end {
                link = next;
            }
        }
        Ok(link)
    }

    /// There is room for it.
    fn add(&mut self, range: Range<usize>, value: T, higher: Link) {
        let (lower, is_new) = (self.below(higher), self.vacant == NONE);
        let link = if is_new { self.nodes.len() as Link } else { self.vacant };
        let mut node = Node { range, value: Some(value), lower, higher, leaf: NONE };
        node.leaf = self.trie.insert(Self::key(&node), link);
        if is_new {
            self.nodes.push(node);
        } else {
            self.vacant = core::mem::replace(self.edit(link), node).lower;
        }
        self.used += 1;
        self.latest.set(link);
        self.join(lower, link);
        self.join(link, higher);
    }

    fn remove(&mut self, link: Link) {
        let (removed, node) = (core::mem::replace(&mut self.removed, link), self.edit(link));
        let (lower, higher) = (core::mem::replace(&mut node.lower, removed), node.higher);
        let (leaf, key) = (node.leaf, Self::key(node));
        self.trie.remove(leaf, key);
        self.latest.set(higher);
        self.join(lower, higher);
    }

    #[inline(always)]
    fn set_start(&mut self, link: Link, start: usize) {
        self.edit(link).range.start = start;
        self.join(self.below(link), link);
    }

    /// There is room for a key.
    fn set_end(&mut self, link: Link, end: usize) {
        let node = self.edit(link);
        let Node { lower, higher, leaf: old_leaf, .. } = *node;
        let old_key = Self::key(node);
        node.range.end = end;
        let key = Self::key(node);
        self.edit(link).leaf = self.trie.insert(key, link);
        self.trie.remove(old_leaf, old_key);
        self.join(lower, link);
        self.join(link, higher);
    }

    /// Makes them neighbours, and tells the trie of the gap between them.
    fn join(&mut self, lower: Link, higher: Link) {
        let mut floor = 0;
        if let Some(node) = self.nodes.get_mut(usize::from(lower)) {
            (node.higher, floor) = (higher, node.range.end);
        }
        match self.nodes.get_mut(usize::from(higher)) {
            Some(node) => {
                node.lower = lower;
                self.trie.set_gap(node.leaf, Self::key(node), node.range.start - floor);
            }
            None => self.highest = lower,
        }
    }

    #[cfg(test)]
    pub fn branches(&self) -> usize {
        self.trie.branches()
    }

    #[cfg(test)]
    pub fn room_for_branches(&self) -> usize {
        self.trie.capacity()
    }
}
