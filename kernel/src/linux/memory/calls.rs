//! The system calls on memory.

pub use super::advice::advise;
pub use super::remap::remap;

use super::layout::{Edit, could_fit};
use super::region::{MappedFile, Region, Traits};
use super::{END, Pages, Place, Refusal, Rights, page_of};
use crate::arch::PAGE_SIZE;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::tree;
use crate::unix::{Errno, Flags, Result};
use core::ops::Range;
use linux_raw_sys::general::*;
use triomphe::Arc;

/// Those that `MAP_SHARED_VALIDATE` accepts.
const KNOWN_FLAGS: u32 = MAP_TYPE
    | MAP_FIXED
    | MAP_FIXED_NOREPLACE
    | MAP_ANONYMOUS
    | MAP_DENYWRITE
    | MAP_EXECUTABLE
    | MAP_GROWSDOWN
    | MAP_LOCKED
    | MAP_NORESERVE
    | MAP_POPULATE
    | MAP_NONBLOCK
    | MAP_STACK;

pub(super) fn require(condition: bool, otherwise: Errno) -> Result {
    if condition { Ok(()) } else { Err(otherwise) }
}

/// The whole pages of `length` bytes at `start`, which is a page's. They need not be a process's.
pub(super) fn pages(start: usize, length: usize, if_it_wraps: Errno) -> Result<Range<usize>> {
    require(start.is_multiple_of(PAGE_SIZE), Errno::EINVAL)?;
    let end = start.checked_add(length).and_then(|end| end.checked_next_multiple_of(PAGE_SIZE));
    Ok(start..end.ok_or(if_it_wraps)?)
}

pub(super) fn edit(task: &Task, range: Range<usize>, edit: Edit) -> Result {
    task.space.change(|state| state.edit(range, edit))
}

/// `ENOMEM` unless all of it is mapped, and `errno` if one of its regions fails `test`.
pub(super) fn check(
    task: &Task,
    range: Range<usize>,
    test: impl Fn(&Region) -> bool,
    errno: Errno,
) -> Result {
    edit(task, range, &|region| require(test(region), errno))
}

pub fn set_break(task: &mut Task, wanted: usize) -> Result<usize> {
    Ok(task.space.move_break(wanted))
}

pub fn map(
    task: &mut Task,
    address: usize,
    length: usize,
    protection: u32,
    flags: u32,
    descriptor: i32,
    first_page: u32,
) -> Result<usize> {
    let (has, rights) = (|flag| flags & flag != 0, Rights::from_bits_truncate(protection as u8));
    let is_shared = flags & MAP_TYPE != MAP_PRIVATE;
    let file = if has(MAP_ANONYMOUS) { None } else { open(task, descriptor, rights, is_shared)? };
    require(length != 0 && !has(MAP_HUGETLB), Errno::EINVAL)?;
    let length = pages(0, length, Errno::ENOMEM)?.end;
    first_page.checked_add((length / PAGE_SIZE) as u32).ok_or(Errno::EOVERFLOW)?;
    match flags & MAP_TYPE {
        MAP_PRIVATE | MAP_SHARED => {}
        MAP_SHARED_VALIDATE if file.is_some() => require(!has(!KNOWN_FLAGS), Errno::EOPNOTSUPP)?,
        _ => return Err(Errno::EINVAL),
    }
    require(!has(MAP_GROWSDOWN) || file.is_none() && !is_shared, Errno::EINVAL)?;
    let needs_frames = if is_shared { file.is_none() } else { rights.contains(Rights::WRITE) };
    if needs_frames && !has(MAP_NORESERVE) {
        could_fit(length)?;
    }

    // The file outlasts the space's lock, even if the region is refused.
    let mut region = match &file {
        Some((file, traits)) => {
            Region::file(rights, file.clone(), u64::from(first_page) * PAGE_SIZE as u64)
                .with(*traits)
        }
        None if is_shared => {
            Region::file(rights, MappedFile::new(Pages::anonymous(length)?, None)?, 0)
        }
        None => Region::zeros(rights),
    };
    region.traits.set(Traits::SHARED, is_shared);
    region.traits.set(Traits::GROWS_DOWN, has(MAP_GROWSDOWN));
    region.traits.set(Traits::LOCKED, has(MAP_LOCKED));
    let place = match address {
        _ if has(MAP_FIXED_NOREPLACE) => Place::IfFree(address),
        _ if has(MAP_FIXED) => Place::Over(address),
        _ => Place::Near(address),
    };
    let start = task.space.map(place, length, region)?;
    if has(MAP_LOCKED) || has(MAP_POPULATE) && !has(MAP_NONBLOCK) {
        let _ = task.space.populate(start..start + length);
    }
    Ok(start)
}

/// `None` for `/dev/zero`.
fn open(
    task: &Task,
    descriptor: i32,
    rights: Rights,
    is_shared: bool,
) -> Result<Option<(Arc<MappedFile>, Traits)>> {
    let description = task.process.descriptors.usable(descriptor)?;
    let (flags, writes) = (description.flags(), is_shared && rights.contains(Rights::WRITE));
    require(flags.contains(if writes { Flags::READ_WRITE } else { Flags::READ }), Errno::EACCES)?;
    if tree::is_zero(&description) {
        return Ok(None);
    }
    let may_write = flags.contains(Flags::WRITE);
    let traits = if is_shared && !may_write { Traits::NEVER_WRITABLE } else { Traits::empty() };
    #[cfg(feature = "hdmi")]
    if let Some(screen) = description.downcast::<crate::linux::devices::framebuffer::Opening>() {
        if is_shared && may_write {
            screen.take_screen()?;
        }
        return Ok(Some((MappedFile::of_device(screen.pages.clone(), description)?, traits)));
    }
    let place = tree::origin_of(&description).cloned();
    let pages = tree::pages_of(&description)?;
    let sharing = (is_shared && may_write)
        .then(|| tree::Sharing::new(description, pages.clone()))
        .transpose()?;
    Ok(Some((MappedFile::with(sharing, pages, place)?, traits)))
}

pub fn unmap(task: &mut Task, start: usize, length: usize) -> Result {
    let range = pages(start, length, Errno::EINVAL)?;
    require(!range.is_empty() && range.end <= END, Errno::EINVAL)?;
    task.space.unmap(range)
}

pub fn protect(task: &mut Task, start: usize, length: usize, protection: u32) -> Result {
    let mut range = pages(start, length, Errno::ENOMEM)?;
    if range.is_empty() {
        return Ok(());
    }
    let known = u32::from(Rights::all().bits()) | PROT_SEM | PROT_GROWSDOWN;
    require(protection & !known == 0, Errno::EINVAL)?;
    task.space.change(|state| {
        if protection & PROT_GROWSDOWN != 0 {
            let first = state.regions.at_or_after(start).filter(|it| it.0.start < range.end);
            let (whole, stack) = first.ok_or(Errno::ENOMEM)?;
            require(stack.is(Traits::GROWS_DOWN), Errno::EINVAL)?;
            range.start = whole.start;
        }
        // Unlike the other calls, it goes no further than the first hole.
        let mut end = range.start;
        while let Some((whole, _)) = state.regions.at(end).filter(|_| end < range.end) {
            end = whole.end.min(range.end);
        }
        let rights = state.widened(Rights::from_bits_truncate(protection as u8));
        state.edit(range.start..end, &|region| {
            let is_denied = rights.contains(Rights::WRITE) && region.is(Traits::NEVER_WRITABLE);
            require(!is_denied, Errno::EACCES).map(|()| region.rights = rights)
        })?;
        require(end == range.end, Errno::ENOMEM)
    })
}

/// `msync`.
pub fn synchronise(task: &mut Task, start: usize, length: usize, flags: u32) -> Result {
    const BOTH: u32 = MS_ASYNC | MS_SYNC;
    require(flags & !(BOTH | MS_INVALIDATE) == 0 && flags & BOTH != BOTH, Errno::EINVAL)?;
    let is_allowed = |region: &Region| flags & MS_INVALIDATE == 0 || !region.is(Traits::LOCKED);
    let whole = pages(start, length, Errno::ENOMEM)?;
    let mut rest = whole.start..whole.end.min(END);
    while !rest.is_empty() {
        let state = task.space.lock();
        let Some((range, region)) = state.regions.at_or_after(rest.start) else { break };
        let part = range.start.max(rest.start)..range.end.min(rest.end);
        let file = region.file_at(part.start).map(|(file, first)| (file.clone(), first));
        drop(state);
        if let Some((file, first)) = file.filter(|_| !part.is_empty())
            && let Some(sharing) = &file.sharing
        {
            let numbers = first..first.saturating_add((part.len() / PAGE_SIZE) as u32);
            sharing.write_back(numbers, flags & MS_SYNC != 0)?;
        }
        rest.start = range.end;
    }
    check(task, whole, is_allowed, Errno::EBUSY)
}

/// `mincore`.
pub fn residence(task: &mut Task, start: usize, length: usize, answers: Pointer) -> Result {
    for (number, page) in pages(start, length, Errno::ENOMEM)?.step_by(PAGE_SIZE).enumerate() {
        let state = task.space.lock();
        let (_, region) = state.regions.at(page).ok_or(Errno::ENOMEM)?;
        let is_cached =
            |(file, number): (&Arc<MappedFile>, _)| file.pages.index().get(number).is_some();
        let is_in =
            state.tables.page(page).is_some() || region.file_at(page).is_some_and(is_cached);
        drop(state);
        answers.at(number).write(task, &is_in.into())?;
    }
    Ok(())
}

fn locking(is_locked: bool) -> impl Fn(&mut Region) -> Result {
    move |region| {
        region.traits.set(Traits::LOCKED, is_locked);
        Ok(())
    }
}

fn pages_around(address: usize, length: usize) -> Result<Range<usize>> {
    pages(page_of(address), length.saturating_add(address % PAGE_SIZE), Errno::EINVAL)
}

pub fn lock(task: &mut Task, address: usize, length: usize) -> Result {
    lock_with_flags(task, address, length, 0)
}

pub fn lock_with_flags(task: &mut Task, address: usize, length: usize, flags: u32) -> Result {
    require(flags & !MLOCK_ONFAULT == 0, Errno::EINVAL)?;
    let range = pages_around(address, length)?;
    edit(task, range.clone(), &locking(true))?;
    match (flags == 0).then(|| task.space.populate(range)) {
        Some(Err(Refusal::NoMemory)) => Err(Errno::EAGAIN),
        Some(Err(_)) => Err(Errno::ENOMEM),
        _ => Ok(()),
    }
}

pub fn unlock(task: &mut Task, address: usize, length: usize) -> Result {
    edit(task, pages_around(address, length)?, &locking(false))
}

pub fn lock_all(task: &mut Task, flags: u32) -> Result {
    const WHEN: u32 = MCL_CURRENT | MCL_FUTURE;
    require(flags & !(WHEN | MCL_ONFAULT) == 0 && flags & WHEN != 0, Errno::EINVAL)?;
    let populates = flags & MCL_ONFAULT == 0;
    task.space.lock().locks_future = (flags & MCL_FUTURE != 0).then_some(populates);
    let mut next = 0;
    while flags & MCL_CURRENT != 0
        && let Some(range) = set_next_locked(task, next, true)?
    {
        next = range.end;
        // A page past the end of its file is no failure here.
        populates.then(|| task.space.populate(range));
    }
    Ok(())
}

pub fn unlock_all(task: &mut Task) -> Result {
    task.space.lock().locks_future = None;
    let mut next = 0;
    while let Some(range) = set_next_locked(task, next, false)? {
        next = range.end;
    }
    Ok(())
}

/// Changes the first region `from` there, in one step, since another thread may unmap it.
fn set_next_locked(task: &Task, from: usize, is_locked: bool) -> Result<Option<Range<usize>>> {
    task.space.change(|state| {
        let next = state.regions.within(from..END).next().map(|(range, _)| range);
        next.clone().map_or(Ok(()), |range| state.edit(range, &locking(is_locked))).map(|()| next)
    })
}

/// ARM's `cacheflush`: the caller has written code there.
pub fn flush_cache(task: &mut Task, start: usize, end: usize, flags: u32) -> Result {
    require(start <= end && flags == 0, Errno::EINVAL)?;
    require(task.space.readable(start, end - start) == end - start, Errno::EFAULT)?;
    task.space.lock().tables.publish_code(start..end);
    Ok(())
}
