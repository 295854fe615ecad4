//! `madvise`: dropping pages, bringing them in, and what `fork` does with them.

use super::calls::{check, edit, pages, require};
use super::region::{Content, Traits};
use super::{Refusal, Rights};
use crate::arch::PAGE_SIZE;
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use core::ops::Range;
use linux_raw_sys::general::*;

pub fn advise(task: &mut Task, start: usize, length: usize, advice: u32) -> Result {
    let range = pages(start, length, Errno::EINVAL)?;
    let mark = |traits, is_set, needs_zeros: bool| {
        edit(task, range.clone(), &|region| {
            require(!needs_zeros || region.content == Content::Zeros, Errno::EINVAL)?;
            region.traits.set(traits, is_set);
            Ok(())
        })
    };
    match advice {
        MADV_DONTNEED | MADV_DONTNEED_LOCKED | MADV_FREE => task.space.change(|state| {
            let outcome = state.edit(range.clone(), &|region| {
                require(
                    advice == MADV_DONTNEED_LOCKED || !region.is(Traits::LOCKED),
                    Errno::EINVAL,
                )?;
                require(advice != MADV_FREE || region.content == Content::Zeros, Errno::EINVAL)
            });
            if outcome != Err(Errno::EINVAL) {
                state.drop_pages(range.clone());
            }
            outcome
        }),
        MADV_DONTFORK | MADV_DOFORK => mark(Traits::NOT_INHERITED, advice == MADV_DONTFORK, false),
        MADV_WIPEONFORK => mark(Traits::WIPED_BY_FORK, true, true),
        MADV_KEEPONFORK => mark(Traits::WIPED_BY_FORK, false, false),
        MADV_POPULATE_READ => populate(task, range, Rights::READ),
        MADV_POPULATE_WRITE => populate(task, range, Rights::WRITE),
        MADV_REMOVE => remove(task, range),
        // Hints, and choices about core dumps, of which there are none.
        MADV_NORMAL | MADV_RANDOM | MADV_SEQUENTIAL | MADV_WILLNEED | MADV_COLD | MADV_PAGEOUT
        | MADV_DONTDUMP | MADV_DODUMP => mark(Traits::empty(), true, false),
        _ => Err(Errno::EINVAL),
    }
}

/// As if each page were used so, but with an error in place of a signal.
fn populate(task: &Task, range: Range<usize>, wanted: Rights) -> Result {
    check(task, range.clone(), |region| region.rights.contains(wanted), Errno::EINVAL)?;
    range.step_by(PAGE_SIZE).try_for_each(|page| match task.space.lock_with(page, wanted) {
        Ok(_) => Ok(()),
        Err(Refusal::Unmapped | Refusal::StackOverflow | Refusal::NoMemory) => Err(Errno::ENOMEM),
        Err(Refusal::Forbidden) => Err(Errno::EINVAL),
        Err(Refusal::PastTheEnd | Refusal::Unreadable | Refusal::NoSpace) => Err(Errno::EFAULT),
    })
}

/// Makes a hole in what is shared there, for all who map or read that.
fn remove(task: &Task, range: Range<usize>) -> Result {
    let mut next = range.start;
    while let Some((part, region)) = {
        let state = task.space.lock();
        state.regions.within(next..range.end).next().map(|(part, it)| (part, it.clone()))
    } {
        let (file, first) = region.file_at(part.start).ok_or(Errno::EINVAL)?;
        require(!region.is(Traits::LOCKED), Errno::EINVAL)?;
        require(region.is(Traits::SHARED) && !region.is(Traits::NEVER_WRITABLE), Errno::EACCES)?;
        file.pages.punch(first..first.saturating_add((part.len() / PAGE_SIZE) as u32))?;
        next = part.end;
    }
    check(task, range, |_| true, Errno::EINVAL)
}
