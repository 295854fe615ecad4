//! From a path to a place, name by name.

use super::node::Link;
use super::{Folders, Place, joined, opening, text};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::{Errno, Kind, Result, zeros};
use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::ops::Range;
use linux_raw_sys::general::*;

/// In one lookup, as on Linux.
const MOST_LINKS: u8 = 40;
pub const CONFINING: u32 = RESOLVE_BENEATH | RESOLVE_IN_ROOT;

pub fn read_path(task: &Task, path: Pointer) -> Result<Vec<u8>> {
    with_path(task, path, |path| joined(&[path]))
}

/// Only a long one needs the heap.
#[inline(always)]
pub fn with_path<T>(
    task: &Task,
    path: Pointer,
    work: impl FnOnce(&[u8]) -> Result<T>,
) -> Result<T> {
    const USUAL: usize = 128;
    let (mut short, mut long) = ([0; USUAL], None);
    let text = match task.space.read_string(path.address(), &mut short) {
        Err(Errno::ENAMETOOLONG) => {
            let long = long.insert(zeros(PATH_MAX as usize)?);
            let length = task.space.read_string(path.address(), long)?;
            &long[..length]
        }
        length => &short[..length?],
    };
    work(text)
}

/// Who looks a path up.
#[derive(Clone, Copy)]
pub struct Viewer<'call> {
    pub folders: &'call Folders,
    /// Without one there are no descriptors, and `/proc` is empty.
    pub task: Option<&'call Task>,
}

impl<'call> Viewer<'call> {
    #[inline(always)]
    pub fn of(task: &'call Task) -> Self {
        Self { folders: &task.process.folders, task: Some(task) }
    }

    /// As the calls that end in `at` do. Of the flags, it minds those for links and empty paths.
    pub fn find(self, folder: i32, path: &[u8], flags: u32) -> Result<Place> {
        if path.is_empty() && flags & AT_EMPTY_PATH != 0 {
            return self.named_by(folder);
        }
        self.walk(folder, path)?.finish(flags & AT_SYMLINK_NOFOLLOW == 0)?.ok_or(Errno::ENOENT)
    }

    /// Goes as far as the folder that has the path's last name.
    #[inline(always)]
    pub(super) fn walk(self, folder: i32, path: &'call [u8]) -> Result<Walk<'call>> {
        self.walk_within(0, folder, path)
    }

    /// The same under the `rules` of `openat2`. Those that confine it do so to the root.
    #[inline(always)]
    pub(super) fn walk_within(
        self,
        rules: u32,
        folder: i32,
        path: &'call [u8],
    ) -> Result<Walk<'call>> {
        let folder = match path {
            [] => return Err(Errno::ENOENT),
            [b'/', ..] if rules & RESOLVE_BENEATH != 0 => return Err(Errno::EXDEV),
            [b'/', ..] => self.folders.root(),
            _ => self.named_by(folder)?,
        };
        let mut walk =
            Walk { viewer: self, folder, path: path.into(), name: 0..0, links: 0, rules };
        walk.go_to_last().and(Ok(walk))
    }

    pub(super) fn named_by(self, descriptor: i32) -> Result<Place> {
        match descriptor {
            AT_FDCWD => Ok(self.folders.current()),
            _ => opening::place_of(
                self.task.ok_or(Errno::EBADF)?.process.descriptors.get(descriptor)?,
            ),
        }
    }
}

pub struct Walk<'call> {
    viewer: Viewer<'call>,
    pub folder: Place,
    /// A link's target takes the place of all up to the link's name.
    path: Cow<'call, [u8]>,
    /// The one in hand. If it is empty, the path has led to `folder` itself.
    name: Range<usize>,
    links: u8,
    rules: u32,
}

impl Walk<'_> {
    #[inline(always)]
    pub fn name(&self) -> &[u8] {
        &self.path[self.name.clone()]
    }

    /// Whether the last name is one that an entry can have.
    pub fn has_plain_name(&self) -> bool {
        !matches!(self.name(), b"" | b"." | b"..")
    }

    /// Only a folder's path may.
    #[inline(always)]
    pub fn ends_in_slash(&self) -> bool {
        self.name.end < self.path.len()
    }

    /// What has the name in hand.
    pub fn look(&self) -> Result<Option<Place>> {
        let folder = &self.folder;
        let found = match self.name() {
            b"" => Ok(folder.clone()),
            _ if !folder.is_folder() => Err(Errno::ENOTDIR),
            name @ (b"." | b"..") => Ok(self.by_dots(name)),
            // A drive counts characters.
            name if name.len() > NAME_MAX as usize && folder.mount().drive().is_none() => {
                Err(Errno::ENAMETOOLONG)
            }
            // Not `None`, since nothing can be made there.
            _ if folder.is_removed() => return Err(Errno::ENOENT),
            name => folder.contents().find(folder, name, self.viewer.task),
        };
        match found {
            Err(Errno::ENOENT) => Ok(None),
            Ok(place) if self.rules != 0 => self.check_step(&place).and(Ok(Some(place))),
            found => found.map(Some),
        }
    }

    #[inline(never)]
    fn by_dots(&self, name: &[u8]) -> Place {
        let goes_up = name == b".." && !self.folder.is(&self.viewer.folders.root());
        goes_up.then(|| self.folder.folder()).flatten().unwrap_or_else(|| self.folder.clone())
    }

    #[cold]
    fn check_step(&self, next: &Place) -> Result {
        let (has, root) = (|rule| self.rules & rule != 0, self.viewer.folders.root());
        let goes_up = self.name() == b"..";
        if has(RESOLVE_NO_XDEV) && !next.shares_mount_with(&self.folder)
            || has(RESOLVE_BENEATH) && goes_up && self.folder.is(&root)
            // A folder on the way has been moved out meanwhile.
            || has(CONFINING) && goes_up && !next.is_within(&root)
        {
            return Err(Errno::EXDEV);
        }
        Ok(())
    }

    /// With `None`, the walk stands where the file would be.
    pub fn finish(&mut self, follows: bool) -> Result<Option<Place>> {
        while let Some(place) = self.look()? {
            // A link that leads straight to a link goes no further.
            let is_link = place.kind() == Kind::Link && !self.name.is_empty();
            if is_link && (follows || self.ends_in_slash()) {
                self.follow(&place)?;
                self.go_to_last()?;
            } else if self.ends_in_slash() && !place.is_folder() {
                return Err(Errno::ENOTDIR);
            } else {
                return Ok(Some(place));
            }
        }
        Ok(None)
    }

    fn go_to_last(&mut self) -> Result {
        while self.take_name() {
            let place = self.look()?.ok_or(Errno::ENOENT)?;
            if place.kind() == Kind::Link {
                self.follow(&place)?;
            } else {
                self.folder = place;
            }
        }
        if self.folder.is_folder() || self.name.is_empty() { Ok(()) } else { Err(Errno::ENOTDIR) }
    }

    /// Moves on to the next name, and returns whether another follows it.
    #[inline(always)]
    fn take_name(&mut self) -> bool {
        let path = &*self.path;
        let start = skip_slashes(path, self.name.end);
        let Some(rest @ [_, ..]) = path.get(start..) else {
            self.name = 0..0;
            return false;
        };
        self.name = start..start + text::before_slash(rest);
        skip_slashes(path, self.name.end) < path.len()
    }

    #[inline(never)]
    fn follow(&mut self, link: &Place) -> Result {
        self.links += 1;
        let (rules, mount) = (self.rules, self.folder.mount());
        if self.links > MOST_LINKS || rules & RESOLVE_NO_SYMLINKS != 0 {
            return Err(Errno::ELOOP);
        }
        let mut target = Vec::new();
        match link.contents().link(self.viewer.task)? {
            Link::Text(text) => target = text,
            _ if rules & RESOLVE_NO_MAGICLINKS != 0 => return Err(Errno::ELOOP),
            _ if rules & CONFINING != 0 => return Err(Errno::EXDEV),
            Link::Place(place) => self.folder = place,
            Link::Open(description) => self.folder = opening::place_of(description)?,
        }
        if target.starts_with(b"/") {
            self.folder = self.viewer.folders.root();
        }
        if rules & RESOLVE_BENEATH != 0 && target.starts_with(b"/")
            || rules & RESOLVE_NO_XDEV != 0 && !core::ptr::eq(mount, self.folder.mount())
        {
            return Err(Errno::EXDEV);
        }
        self.path = joined(&[&target, &self.path[self.name.end..]])?.into();
        self.name = 0..0;
        Ok(())
    }
}

/// Where the slashes from `at` on end.
#[inline(always)]
fn skip_slashes(path: &[u8], mut at: usize) -> usize {
    while path.get(at) == Some(&b'/') {
        at += 1;
    }
    at
}
