//! `mremap`: making a mapping longer or shorter, and moving it with its pages.

use super::layout::{Place, could_fit, mappable};
use super::region::{Content, Traits};
use super::space::State;
use super::{END, shortage};
use crate::arch::PAGE_SIZE;
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use core::ops::Range;
use linux_raw_sys::general::{MREMAP_DONTUNMAP, MREMAP_FIXED, MREMAP_MAYMOVE};

pub fn remap(
    task: &mut Task,
    start: usize,
    old_length: usize,
    length: usize,
    flags: u32,
    target: usize,
) -> Result<usize> {
    let whole = |length: usize| length.checked_next_multiple_of(PAGE_SIZE).unwrap_or(0);
    let (old_length, length, has) = (whole(old_length), whole(length), |flag| flags & flag != 0);
    if has(!(MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP))
        || has(MREMAP_FIXED | MREMAP_DONTUNMAP) && !has(MREMAP_MAYMOVE)
        || has(MREMAP_DONTUNMAP) && old_length != length
        || !start.is_multiple_of(PAGE_SIZE)
        || length == 0
    {
        return Err(Errno::EINVAL);
    }
    let old = start..start.saturating_add(old_length);
    let (new, is_locked) = loop {
        match task.space.change(|state| state.remap(old.clone(), length, flags, target))? {
            Some(done) => break done,
            None => shortage::relieve()?,
        }
    };
    if is_locked {
        let _ = task.space.populate(new..new + length);
    }
    Ok(new)
}

impl State {
    /// Returns where it is now and whether it is locked, or `None` if a table needs a frame.
    fn remap(
        &mut self,
        old: Range<usize>,
        length: usize,
        flags: u32,
        target: usize,
    ) -> Result<Option<(usize, bool)>> {
        let has = |flag| flags & flag != 0;
        let (whole, region) = self.regions.at(old.start).ok_or(Errno::EFAULT)?;
        let (region, must_move) = (region.clone(), has(MREMAP_FIXED | MREMAP_DONTUNMAP));
        let (is_shared, is_locked) = (region.is(Traits::SHARED), region.is(Traits::LOCKED));
        let kept = old.start..old.start + old.len().min(length).min(END);
        let target_end = target.saturating_add(length);
        let is_bad_target = !target.is_multiple_of(PAGE_SIZE)
            || target_end > END
            || target < old.end && old.start < target_end;
        if must_move && is_bad_target || old.len() > length && old.end > END {
            return Err(Errno::EINVAL);
        }
        if !must_move && length <= old.len() {
            return self.remove(kept.end..old.end).map(|()| Some((old.start, false)));
        }
        // A length of 0 asks for a second view of shared pages.
        if old.is_empty() && !is_shared || has(MREMAP_DONTUNMAP) && region.content != Content::Zeros
        {
            return Err(Errno::EINVAL);
        }
        if kept.end > whole.end {
            return Err(Errno::EFAULT);
        }
        let growth = if has(MREMAP_DONTUNMAP) { length } else { length - kept.len() };
        if region.is_data() {
            could_fit(growth)?;
        }
        self.admit(&(END..END + growth.min(END)), &region)?;

        if !must_move
            && let Ok(added) = mappable(old.end, growth)
            && self.is_vacant(&added)
        {
            self.regions.set(added, region)?;
            return Ok(Some((old.start, is_locked)));
        }
        let place = match flags {
            _ if has(MREMAP_FIXED) => Place::Over(target),
            _ if has(MREMAP_MAYMOVE) => Place::Near(if must_move { target } else { 0 }),
            _ => return Err(Errno::ENOMEM),
        };
        let new = self.choose(place, length)?;
        // So that nothing fails once the pages have moved: two to set, and one to clear.
        self.regions.reserve(3)?;
        self.drop_pages(new.clone());
        if self.tables.shift(kept, new.start).is_err() {
            return Ok(None);
        }
        self.regions.set(new.clone(), region.moved(old.start, new.start))?;
        if !has(MREMAP_DONTUNMAP) {
            self.remove(old)?;
        }
        Ok(Some((new.start, is_locked)))
    }
}
