//! Finds a range by its last page, or by the gap below it, in six steps however many there are.
//!
//! Each step takes three bits of the page's number, which is the *key*.

use super::{Full, Link, NONE};
use alloc::vec::Vec;

const BITS: u32 = 3;
const WAYS: usize = 1 << BITS;
const LEVELS: usize = 6;
const TOP_SHIFT: u32 = (LEVELS as u32 - 1) * BITS;
pub const KEYS: usize = WAYS << TOP_SHIFT;
const ROOT: Link = 0;
/// Enough for a small program, so that loading it moves none.
const FEWEST: usize = 32;

/// None but the root is ever empty.
#[derive(Clone, Copy)]
struct Branch {
    /// No gap under that child is wider. It is exact in a leaf; above, a search that finds it too
    /// high lowers it. So a gap that shrinks costs one store.
    widest: [usize; WAYS],
    /// Branches, or in a leaf ranges.
    children: [Link; WAYS],
    /// In a vacant one, the next of that list.
    parent: Link,
    /// A bit for each child that it has.
    ways: u8,
}

pub struct Trie {
    branches: Vec<Branch>,
    vacant: Link,
    used: usize,
}

/// What is found for a key.
pub enum Nearest {
    AtOrAbove(Link),
    Below(Link),
}

impl Trie {
    pub const fn new() -> Self {
        Self { branches: Vec::new(), vacant: NONE, used: 0 }
    }

    /// The copy has room for one more key.
    pub fn try_clone(&self) -> Result<Self, Full> {
        Ok(Self { branches: super::copy_of(&self.branches, LEVELS)?, ..*self })
    }

    /// Afterwards so many keys can be added.
    #[inline(always)]
    pub fn reserve(&mut self, keys: usize) -> Result<(), Full> {
        match self.used + keys * LEVELS {
            wanted if wanted <= self.branches.capacity() => Ok(()),
            wanted => {
                self.branches.try_reserve(wanted.max(FEWEST) - self.branches.len()).or(Err(Full))
            }
        }
    }

    /// Afterwards this one can be added. It takes no memory if the branches that it lacks fit.
    pub fn reserve_for(&mut self, key: usize) -> Result<(), Full> {
        let (mut branch, mut level) = (self.branches.first(), LEVELS - 1);
        while let Some(parent) = branch.filter(|_| level > 0) {
            let way = (key >> (level as u32 * BITS)) % WAYS;
            if parent.ways >> way & 1 == 0 {
                break;
            }
            (branch, level) = (Some(self.branch(parent.children[way])), level - 1);
        }
        let fits = branch.is_some() && self.used + level <= self.branches.capacity();
        if fits { Ok(()) } else { self.reserve(1) }
    }

    #[inline(always)]
    fn branch(&self, link: Link) -> &Branch {
        &self.branches[usize::from(link)]
    }

    #[inline(always)]
    fn edit(&mut self, link: Link) -> &mut Branch {
        &mut self.branches[usize::from(link)]
    }

    /// No other key lies between `key` and that of the result.
    #[inline(always)]
    pub fn nearest(&self, key: usize) -> Option<Nearest> {
        let mut branch = self.branches.first().filter(|root| root.ways != 0)?;
        let mut shift = TOP_SHIFT;
        let mut way = (key >> shift).min(WAYS);
        while u32::from(branch.ways) >> way & 1 != 0 {
            let child = branch.children[way % WAYS];
            if shift == 0 {
                return Some(Nearest::AtOrAbove(child));
            }
            (branch, shift) = (self.branch(child), shift - BITS);
            way = (key >> shift) % WAYS;
        }
        Some(match u32::from(branch.ways) >> way << way {
            0 => Nearest::Below(self.outermost::<true>(branch, branch.ways.into(), shift)),
            higher => Nearest::AtOrAbove(self.outermost::<false>(branch, higher, shift)),
        })
    }

    /// The lowest or highest range under these `ways` of `branch`.
    #[inline(always)]
    fn outermost<'trie, const HIGHEST: bool>(
        &'trie self,
        mut branch: &'trie Branch,
        mut ways: u32,
        mut shift: u32,
    ) -> Link {
        loop {
            let way = if HIGHEST { (ways | 1).ilog2() } else { ways.trailing_zeros() };
            let child = branch.children[way as usize % WAYS];
            if shift == 0 {
                return child;
            }
            (branch, shift) = (self.branch(child), shift - BITS);
            ways = branch.ways.into();
        }
    }

    /// The last range up to `key` that has at least `length` free below it.
    pub fn last_with_gap(&mut self, length: usize, key: usize) -> Option<Link> {
        self.search(ROOT, TOP_SHIFT, length, key)
    }

    /// `key` counts from the first of this branch.
    fn search(&mut self, link: Link, shift: u32, length: usize, key: usize) -> Option<Link> {
        let mut ways = (key >> shift).min(WAYS - 1) + 1;
        loop {
            let branch = self.branch(link);
            let way = branch.widest[..ways].iter().rposition(|gap| *gap >= length)?;
            let child = branch.children[way];
            if shift == 0 {
                return Some(child);
            }
            if let Some(found) = self.search(child, shift - BITS, length, key - (way << shift)) {
                return Some(found);
            }
            let widest = self.branch(child).widest.iter().fold(0, |most, gap| most.max(*gap));
            (self.edit(link).widest[way], ways) = (widest, way);
        }
    }

    /// There is room for it, and no range has the key. Returns its leaf.
    pub fn insert(&mut self, key: usize, range: Link) -> Link {
        let (mut link, mut shift) = (ROOT, TOP_SHIFT);
        if self.branches.is_empty() {
            self.sprout(NONE);
        }
        loop {
            let way = (key >> shift) % WAYS;
            if self.branch(link).ways >> way & 1 == 0 {
                let child = if shift == 0 { range } else { self.sprout(link) };
                let branch = self.edit(link);
                (branch.children[way], branch.ways) = (child, branch.ways | 1 << way);
            }
            if shift == 0 {
                return link;
            }
            (link, shift) = (self.branch(link).children[way], shift - BITS);
        }
    }

    fn sprout(&mut self, parent: Link) -> Link {
        self.used += 1;
        let link = self.vacant;
        if link != NONE {
            self.vacant = core::mem::replace(&mut self.edit(link).parent, parent);
            return link;
        }
        self.branches.push(Branch { widest: [0; _], children: [0; _], parent, ways: 0 });
        (self.branches.len() - 1) as Link
    }

    pub fn remove(&mut self, leaf: Link, mut key: usize) {
        let mut link = leaf;
        loop {
            let (vacant, branch) = (self.vacant, self.edit(link));
            branch.widest[key % WAYS] = 0;
            branch.ways &= !(1 << (key % WAYS));
            if branch.ways != 0 || link == ROOT {
                return;
            }
            let parent = core::mem::replace(&mut branch.parent, vacant);
            (self.vacant, self.used) = (link, self.used - 1);
            (link, key) = (parent, key / WAYS);
        }
    }

    #[inline(always)]
    pub fn set_gap(&mut self, leaf: Link, mut key: usize, gap: usize) {
        let mut branch = self.edit(leaf);
        loop {
            branch.widest[key % WAYS] = gap;
            key /= WAYS;
            let parent = usize::from(branch.parent);
            match self.branches.get_mut(parent) {
                Some(parent) if parent.widest[key % WAYS] < gap => branch = parent,
                _ => return,
            }
        }
    }

    #[cfg(test)]
    pub fn branches(&self) -> usize {
        self.used
    }

    #[cfg(test)]
    pub fn capacity(&self) -> usize {
        self.branches.capacity()
    }
}
