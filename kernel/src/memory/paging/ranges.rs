//! Ranges of addresses with a value each, in a balanced tree that also finds the gaps between them.
//!
//! It is an AVL tree whose nodes lie in one `Vec`, so that it can grow and be copied fallibly.

use alloc::vec::Vec;
use core::ops::Range;

type Link = u16;
const NONE: Link = Link::MAX;
const LOWER: usize = 0;
const HIGHER: usize = 1;

/// There are [`Ranges::LIMIT`] ranges, or the heap has no room.
#[derive(Clone, Copy, Debug)]
pub struct Full;

#[derive(Clone)]
struct Node<T> {
    range: Range<usize>,
    value: Option<T>,
    /// In a node that is out of the tree, the lower is the next of its list.
    children: [Link; 2],
    // The rest describes its whole subtree.
    height: u8,
    extent: Range<usize>,
    widest_gap: usize,
}

/// No two overlap. One that is set joins those of equal value that it touches.
pub struct Ranges<T> {
    nodes: Vec<Node<T>>,
    root: Link,
    /// Removed, but still with their values: see [`take_removed`](Self::take_removed).
    removed: Link,
    vacant: Link,
    /// Nodes that are not vacant.
    used: usize,
    total: usize,
}

impl<T: Clone + PartialEq> Ranges<T> {
    pub const LIMIT: usize = 16384;

    pub const fn new() -> Self {
        Self { nodes: Vec::new(), root: NONE, removed: NONE, vacant: NONE, used: 0, total: 0 }
    }

    pub fn try_clone(&self) -> Result<Self, Full> {
        let mut nodes = Vec::new();
        nodes.try_reserve_exact(self.nodes.len()).or(Err(Full))?;
        nodes.extend_from_slice(&self.nodes);
        Ok(Self { nodes, ..*self })
    }

    /// The sum of their lengths.
    pub fn total(&self) -> usize {
        self.total
    }

    /// The one that has `address`, or else the next above it.
    pub fn at_or_after(&self, address: usize) -> Option<(Range<usize>, &T)> {
        let (mut link, mut best) = (self.root, None);
        while let Some(node) = self.node(link) {
            if node.range.end <= address {
                link = node.children[HIGHER];
            } else {
                best = Some(node);
                link = if node.range.start <= address { NONE } else { node.children[LOWER] };
            }
        }
        best.and_then(|node| Some((node.range.clone(), node.value.as_ref()?)))
    }

    pub fn at(&self, address: usize) -> Option<(Range<usize>, &T)> {
        self.at_or_after(address).filter(|(range, _)| range.start <= address)
    }

    /// The parts that lie in `bounds`, in order.
    pub fn within(&self, mut bounds: Range<usize>) -> impl Iterator<Item = (Range<usize>, &T)> {
        core::iter::from_fn(move || {
            let (range, value) = (!bounds.is_empty()).then(|| self.at_or_after(bounds.start))??;
            let part = range.start.max(bounds.start)..range.end.min(bounds.end);
            bounds.start = range.end;
            (!part.is_empty()).then_some((part, value))
        })
    }

    pub fn is_free(&self, bounds: Range<usize>) -> bool {
        self.within(bounds).next().is_none()
    }

    /// The highest start of `length` free addresses in `bounds`.
    pub fn highest_gap(&self, length: usize, bounds: Range<usize>) -> Option<usize> {
        self.gap_under(self.root, length, bounds.start, bounds.end)
    }

    fn gap_under(&self, link: Link, length: usize, low: usize, high: usize) -> Option<usize> {
        let highest = high.checked_sub(length).filter(|start| *start >= low)?;
        let Some(node) = self.node(link) else { return Some(highest) };
        if node.extent.end <= highest {
            return Some(highest);
        }
        if node.widest_gap < length {
            return self.gap_under(NONE, length, low, high.min(node.extent.start));
        }
        self.gap_under(node.children[HIGHER], length, low.max(node.range.end), high).or_else(|| {
            self.gap_under(node.children[LOWER], length, low, high.min(node.range.start))
        })
    }

    /// Afterwards there is room for `more` ranges. Setting takes up to two, and clearing one.
    pub fn reserve(&mut self, more: usize) -> Result<(), Full> {
        match self.used + more {
            wanted if wanted <= self.nodes.capacity().min(Self::LIMIT) => Ok(()),
            wanted if wanted > Self::LIMIT => Err(Full),
            wanted => self.nodes.try_reserve(wanted - self.nodes.len()).or(Err(Full)),
        }
    }

    /// Gives `range`, which is not empty, this value in place of any. If it fails nothing changes.
    pub fn set(&mut self, range: Range<usize>, value: T) -> Result<(), Full> {
        self.reserve(2)?;
        self.clear(range.clone())?;
        self.total += range.len();
        let alike = |address| self.at(address).filter(|it| *it.1 == value).map(|it| it.0);
        match (alike(range.start.wrapping_sub(1)), alike(range.end)) {
            (None, None) => self.add(range, value),
            (Some(lower), None) => self.resize(self.root, lower.start, lower.start..range.end),
            (None, Some(higher)) => self.resize(self.root, higher.start, range.start..higher.end),
            (Some(lower), Some(higher)) => {
                self.root = self.remove(self.root, higher.start);
                self.resize(self.root, lower.start, lower.start..higher.end);
            }
        }
        Ok(())
    }

    /// It can fail only if it would cut one range in two, and then nothing changes.
    pub fn clear(&mut self, range: Range<usize>) -> Result<(), Full> {
        while let Some((old, value)) = self.at_or_after(range.start) {
            let lost = old.start.max(range.start)..old.end.min(range.end);
            match (old.start < lost.start, lost.end < old.end) {
                _ if lost.is_empty() => break,
                (false, false) => self.root = self.remove(self.root, old.start),
                (true, false) => self.resize(self.root, old.start, old.start..lost.start),
                (false, true) => self.resize(self.root, old.start, lost.end..old.end),
                (true, true) => {
                    let value = value.clone();
                    self.reserve(1)?;
                    self.resize(self.root, old.start, old.start..lost.start);
                    self.add(lost.end..old.end, value);
                }
            }
            self.total -= lost.len();
            if lost.end == range.end {
                break;
            }
        }
        Ok(())
    }

    /// Has the range at `start` begin at `lower`, with nothing between. Unlike setting it cannot
    /// fail, and joins no two ranges.
    pub fn extend_down(&mut self, start: usize, lower: usize) {
        if let Some((range, _)) = self.at(start) {
            self.resize(self.root, range.start, lower..range.end);
            self.total += range.start - lower;
        }
    }

    /// A removed value, for the caller to drop when it holds no lock. Until then it takes room.
    pub fn take_removed(&mut self) -> Option<T> {
        let node = self.nodes.get_mut(usize::from(self.removed))?;
        let next = core::mem::replace(&mut node.children[LOWER], self.vacant);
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
    fn height(&self, link: Link) -> u8 {
        self.node(link).map_or(0, |node| node.height)
    }

    /// There is room for it.
    fn add(&mut self, range: Range<usize>, value: T) {
        let (start, extent, value) = (range.start, range.clone(), Some(value));
        let node = Node { range, value, children: [NONE; 2], height: 1, extent, widest_gap: 0 };
        let mut new = self.vacant;
        if new == NONE {
            new = self.nodes.len() as Link;
            self.nodes.push(node);
        } else {
            self.vacant = core::mem::replace(self.edit(new), node).children[LOWER];
        }
        self.used += 1;
        self.root = self.insert(self.root, new, start);
    }

    // Those below that return a link return the new top of the subtree that they were given.

    fn insert(&mut self, top: Link, new: Link, start: usize) -> Link {
        let Some(node) = self.node(top) else { return new };
        let side = usize::from(start > node.range.start);
        self.edit(top).children[side] = self.insert(node.children[side], new, start);
        self.balance(top)
    }

    /// The new range keeps its place in the order.
    fn resize(&mut self, top: Link, start: usize, range: Range<usize>) {
        let node = self.edit(top);
        if start == node.range.start {
            node.range = range;
        } else {
            let child = node.children[usize::from(start > node.range.start)];
            self.resize(child, start, range);
        }
        self.summarise(top);
    }

    fn remove(&mut self, top: Link, start: usize) -> Link {
        let Node { range: Range { start: here, .. }, children, .. } = *self.edit(top);
        if start != here {
            let side = usize::from(start > here);
            self.edit(top).children[side] = self.remove(children[side], start);
            return self.balance(top);
        }
        self.edit(top).children[LOWER] = core::mem::replace(&mut self.removed, top);
        if children[HIGHER] == NONE {
            return children[LOWER];
        }
        let (heir, rest) = self.take_lowest(children[HIGHER]);
        self.edit(heir).children = [children[LOWER], rest];
        self.balance(heir)
    }

    /// Returns that node, and what is left.
    fn take_lowest(&mut self, top: Link) -> (Link, Link) {
        let [lower, higher] = self.edit(top).children;
        if lower == NONE {
            return (top, higher);
        }
        let (lowest, rest) = self.take_lowest(lower);
        self.edit(top).children[LOWER] = rest;
        (lowest, self.balance(top))
    }

    fn balance(&mut self, top: Link) -> Link {
        let children = self.edit(top).children;
        let (lower, higher) = (self.height(children[LOWER]), self.height(children[HIGHER]));
        if lower.abs_diff(higher) <= 1 {
            self.summarise(top);
            return top;
        }
        let tall = usize::from(higher > lower);
        let grandchildren = self.edit(children[tall]).children;
        if self.height(grandchildren[1 - tall]) > self.height(grandchildren[tall]) {
            self.edit(top).children[tall] = self.lift(children[tall], 1 - tall);
        }
        self.lift(top, tall)
    }

    /// Puts the child on `side` in the place of `top`.
    fn lift(&mut self, top: Link, side: usize) -> Link {
        let child = self.edit(top).children[side];
        let inner = core::mem::replace(&mut self.edit(child).children[1 - side], top);
        self.edit(top).children[side] = inner;
        self.summarise(top);
        self.summarise(child);
        child
    }

    fn summarise(&mut self, top: Link) {
        let Node { range: Range { start, end }, children, .. } = *self.edit(top);
        let (mut below, mut extent, mut gap) = (0, start..end, 0);
        if let Some(lower) = self.node(children[LOWER]) {
            (below, extent.start) = (lower.height, lower.extent.start);
            gap = lower.widest_gap.max(start - lower.extent.end);
        }
        if let Some(higher) = self.node(children[HIGHER]) {
            (below, extent.end) = (below.max(higher.height), higher.extent.end);
            gap = gap.max(higher.widest_gap).max(higher.extent.start - end);
        }
        let node = self.edit(top);
        (node.height, node.extent, node.widest_gap) = (below + 1, extent, gap);
    }

    #[cfg(test)]
    pub fn depth(&self) -> u8 {
        self.height(self.root)
    }
}
