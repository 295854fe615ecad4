//! Which `epoll` sets are in which others. There is no cycle, and a look needs little stack.

use crate::threads::sync::Mutex;
use crate::unix::{Errno, Result};
use alloc::vec::Vec;

/// The most links in a chain of sets, as on Linux.
const DEEPEST: usize = 4;
/// Of all processes together. It bounds a look, which follows every chain.
const MOST_LINKS: usize = 64;

/// The addresses of the outer set and of the inner one.
pub type Link = [usize; 2];
const OUTER: usize = 0;
const INNER: usize = 1;

static LINKS: Mutex<Vec<Link>> = Mutex::new(Vec::new());

/// The length of the longest chain that goes from `set` to ever more inner or outer ones, and
/// ends without meeting `other`.
fn reach(links: &[Link], set: usize, towards: usize, other: usize) -> Result<usize> {
    if set == other {
        return Err(Errno::ELOOP);
    }
    let mut next = links.iter().filter(|link| link[1 - towards] == set);
    next.try_fold(0, |most, link| Ok(most.max(1 + reach(links, link[towards], towards, other)?)))
}

/// Makes a link, if it is allowed and `add` succeeds.
pub fn link([outer, inner]: Link, add: impl FnOnce() -> Result) -> Result {
    let mut links = LINKS.lock();
    if reach(&links, outer, OUTER, inner)? + reach(&links, inner, INNER, outer)? >= DEEPEST {
        return Err(Errno::ELOOP);
    } else if links.len() == MOST_LINKS {
        return Err(Errno::ENOSPC);
    }
    links.try_reserve(1)?;
    add().map(|()| links.push([outer, inner]))
}

/// Undoes one [`link`]. A set may be in another under each of its descriptors.
pub fn unlink(link: Link) {
    LINKS.lock().extract_if(.., |it| *it == link).next();
}

/// For a set that is closed.
pub fn forget(set: usize) {
    LINKS.lock().retain(|link| !link.contains(&set));
}
