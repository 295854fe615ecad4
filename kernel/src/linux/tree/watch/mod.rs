//! `inotify`: the watches on files and folders, and telling them what processes do there.
//!
//! What linked threads do on the card is not told.

mod inbox;

use super::node::{Move, Spot};
use super::walk::with_path;
use super::{Place, Viewer};
use crate::linux::arguments::Pointer;
use crate::linux::files::creation_flags;
use crate::linux::task::Task;
use crate::threads::sync::Mutex;
use crate::unix::file::{self, Closing, File, Home};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Flags, Kind, Result, Stat, fallible};
use alloc::vec::Vec;
use core::any::Any;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use inbox::Inbox;
use linux_raw_sys::general::*;
use triomphe::Arc;

/// Of all processes together.
const MOST_WATCHES: usize = 8192;
/// How a watch behaves.
const MANNERS: u32 = IN_ONESHOT | IN_EXCL_UNLINK;
/// How it is added.
const OPTIONS: u32 = IN_ONLYDIR | IN_DONT_FOLLOW | IN_MASK_ADD | IN_MASK_CREATE;
/// They are sent unasked, and may be asked for too.
const UNASKED: u32 = IN_UNMOUNT | IN_Q_OVERFLOW | IN_IGNORED | IN_ISDIR;

struct Watch {
    inbox: Arc<Inbox>,
    number: i32,
    place: Place,
    mask: u32,
}

/// In the order of [`key`].
static WATCHES: Mutex<Vec<Watch>> = Mutex::new(Vec::new());
/// The events that some watch wants, or has wanted since there were last none.
static WANTED: AtomicU32 = AtomicU32::new(0);

fn key(place: &Place) -> (usize, u64) {
    (core::ptr::from_ref(place.mount()).addr(), place.node().number)
}

/// Where those of `place` are.
fn span(watches: &[Watch], place: &Place) -> core::ops::Range<usize> {
    let start = watches.partition_point(|it| key(&it.place) < key(place));
    start..watches.partition_point(|it| key(&it.place) <= key(place))
}

/// Tells the watches of `watched` of something that has happened to `subject`.
fn post(watched: &Place, subject: &Place, event: u32, cookie: u32, name: &[u8]) {
    let is_plain = !subject.is_folder() || event & (IN_DELETE_SELF | IN_MOVE_SELF) != 0;
    let mask = if is_plain { event } else { event | IN_ISDIR };
    let is_unlinked =
        subject.is_removed() && event & (IN_ACCESS | IN_MODIFY | IN_OPEN | IN_CLOSE) != 0;
    let mut watches = WATCHES.lock();
    let span = span(&watches, watched);
    let ended = watches.extract_if(span, |it| {
        let is_wanted = it.mask & event != 0 && !(is_unlinked && it.mask & IN_EXCL_UNLINK != 0);
        if is_wanted {
            it.inbox.add(it.number, mask, cookie, name);
        }
        event == IN_DELETE_SELF || is_wanted && it.mask & IN_ONESHOT != 0
    });
    ended.for_each(|it| it.inbox.add(it.number, IN_IGNORED, 0, b""));
}

#[inline(always)]
fn is_wanted(events: u32) -> bool {
    WANTED.load(Relaxed) & events != 0
}

/// Tells of something that has been done to a file: its folder's watches, and its own.
#[inline(always)]
pub(super) fn tell(place: &Place, event: u32) {
    #[cold]
    fn tell_both(place: &Place, event: u32) {
        if let Some((folder, name)) = place.folder().zip(place.name().ok()) {
            post(&folder, place, event, 0, &name);
        }
        post(place, place, event, 0, b"");
    }
    if is_wanted(event) {
        tell_both(place, event);
    }
}

/// `is_alias` if it had a name before.
pub(super) fn tell_made(folder: &Place, name: &[u8], place: &Place, is_alias: bool) {
    if is_wanted(IN_ALL_EVENTS) {
        is_alias.then(|| post(place, place, IN_ATTRIB, 0, b""));
        post(folder, place, IN_CREATE, 0, name);
    }
}

/// Its watches end with its last name, even if it is still open.
fn tell_unlinked(place: &Place) {
    (!place.is_folder()).then(|| post(place, place, IN_ATTRIB, 0, b""));
    if place.is_folder() || !place.status().is_ok_and(|it| it.links > 0) {
        post(place, place, IN_DELETE_SELF, 0, b"");
    }
}

pub(super) fn tell_removed(folder: &Place, name: &[u8], place: &Place) {
    if is_wanted(IN_ALL_EVENTS) {
        tell_unlinked(place);
        post(folder, place, IN_DELETE, 0, name);
    }
}

pub(super) fn tell_moved(&Move { moved, from, to, other, exchanges }: &Move) {
    static COOKIES: AtomicU32 = AtomicU32::new(1);
    let tell = |place, from: Spot, to: Spot| {
        let cookie = COOKIES.fetch_add(1, Relaxed);
        post(from.0, place, IN_MOVED_FROM, cookie, from.1);
        post(to.0, place, IN_MOVED_TO, cookie, to.1);
        post(place, place, IN_MOVE_SELF, 0, b"");
    };
    if is_wanted(IN_ALL_EVENTS) {
        tell(moved, from, to);
        other.inspect(|other| if exchanges { tell(other, to, from) } else { tell_unlinked(other) });
    }
}

struct Opening(Arc<Inbox>);

impl Opening {
    fn has(&self, watch: &Watch) -> bool {
        Arc::ptr_eq(&self.0, &watch.inbox)
    }
}

impl File for Opening {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        wait.repeat(&mut |waiter| {
            waiter.watch(&self.0.watchers, "a change of files");
            self.0.read(buffer)
        })
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EBADF)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        waiter.watch(&self.0.watchers, "a change of files");
        if self.0.unread() > 0 { Events::READ } else { Events::empty() }
    }

    fn stat(&self) -> Result<Stat> {
        Ok(Stat::plain(Kind::Device, Home::Memory, 0))
    }

    fn close(&self, _: Closing) -> Result {
        let mut watches = WATCHES.lock();
        watches.retain(|it| !self.has(it));
        if watches.is_empty() {
            *watches = Vec::new();
            WANTED.store(0, Relaxed);
        }
        Ok(())
    }

    fn unread(&self) -> Result<usize> {
        Ok(self.0.unread())
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

pub fn inotify_init(task: &mut Task) -> Result<i32> {
    inotify_init1(task, 0)
}

pub fn inotify_init1(task: &mut Task, flags: u32) -> Result<i32> {
    let (flags, inbox) = (creation_flags(flags)? | Flags::READ, fallible::shared(Inbox::new())?);
    task.process.descriptors.add(file::boxed(Opening(inbox))?, flags)
}

pub fn inotify_add_watch(
    task: &mut Task,
    descriptor: i32,
    path: Pointer,
    bits: u32,
) -> Result<i32> {
    let has = |bit| bits & bit != 0;
    if bits == 0
        || has(!(IN_ALL_EVENTS | MANNERS | OPTIONS | UNASKED))
        || has(IN_MASK_ADD) && has(IN_MASK_CREATE)
    {
        return Err(Errno::EINVAL);
    }
    let description = task.process.descriptors.usable(descriptor)?;
    let opening: &Opening = description.downcast().ok_or(Errno::EINVAL)?;
    let flags = if has(IN_DONT_FOLLOW) { AT_SYMLINK_NOFOLLOW } else { 0 };
    let place = with_path(task, path, |path| Viewer::of(task).find(AT_FDCWD, path, flags))?;
    if has(IN_ONLYDIR) && !place.is_folder() {
        return Err(Errno::ENOTDIR);
    } else if place.mount().is_nowhere() {
        // The watch would keep it open.
        return Err(Errno::EINVAL);
    }
    let (mask, mut watches) = (bits & (IN_ALL_EVENTS | MANNERS), WATCHES.lock());
    let span = span(&watches, &place);
    // Each watch ends with its file.
    WANTED.fetch_or(mask | IN_DELETE_SELF, Relaxed);
    match watches[span.clone()].iter_mut().find(|it| opening.has(it)) {
        Some(_) if has(IN_MASK_CREATE) => Err(Errno::EEXIST),
        Some(old) => {
            old.mask = mask | if has(IN_MASK_ADD) { old.mask } else { 0 };
            Ok(old.number)
        }
        None => {
            if watches.len() == MOST_WATCHES {
                return Err(Errno::ENOSPC);
            }
            watches.try_reserve(1)?;
            let (inbox, number) = (opening.0.clone(), opening.0.next_number()?);
            watches.insert(span.end, Watch { inbox, number, place, mask });
            Ok(number)
        }
    }
}

pub fn inotify_rm_watch(task: &mut Task, descriptor: i32, number: i32) -> Result {
    let description = task.process.descriptors.usable(descriptor)?;
    let opening: &Opening = description.downcast().ok_or(Errno::EINVAL)?;
    let is_it = |it: &mut Watch| opening.has(it) && it.number == number;
    WATCHES.lock().extract_if(.., is_it).next().ok_or(Errno::EINVAL)?;
    opening.0.add(number, IN_IGNORED, 0, b"");
    Ok(())
}
