//! The table of open files and directories.

use super::{Disk, Fat, Volume, convert, describe, note, path, set_modified};
use crate::fs::{
    Backlog, Directories, Error, Handle, MAX_OPEN, Metadata, OpenOptions, Opener, Result, SeekFrom,
};
use alloc::string::String;
use hadris_fs::{DirCursor, NodeId, OpenMode, SetAttr};

pub struct Open {
    /// Or why it can be used no more.
    pub node: Result<NodeId>,
    /// It follows renames.
    pub path: String,
    pub number: u64,
    /// It has no name, and its path ends in a secret one.
    pub is_removed: bool,
    /// In bytes, or for a directory in entries.
    position: u64,
    pub options: OpenOptions,
    serial: u32,
    pub opener: Opener,
    /// It has emptied the file, and the disk does not know yet.
    pub is_rewriting: bool,
    /// It has taken changes that the disk may lack.
    pub is_unsynced: bool,
    pub backlog: Option<&'static dyn Backlog>,
    /// The console has said that its backlog cannot be written.
    pub is_stuck: bool,
    #[cfg(any(feature = "linux", test))]
    pub writers: super::lending::Writers,
}

/// Some of the table's slots. It needs no heap, which a program may have filled before a sync.
#[derive(Clone)]
pub struct Slots(u64);

const _: () = assert!(MAX_OPEN <= u64::BITS as usize);

impl Iterator for Slots {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let slot = core::num::NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(slot as usize)
    }
}

impl<D: Disk> Volume<D> {
    pub fn open(&mut self, path: &str, options: &OpenOptions, opener: Opener) -> Result<Handle> {
        let slot = self.open.iter().position(Option::is_none).unwrap_or(self.open.len());
        if slot == MAX_OPEN {
            return Err(Error::TOO_MANY);
        }
        let empties = options.truncate && options.writes();
        let mut path = String::from(path);
        let (node, is_new, number) = self.on_disk(|this| {
            let found = this.find_or_create(&mut path, options, empties);
            if found.is_err() && options.may_change() {
                // No close will follow, and the card may have been marked as in use.
                this.sync_all()?;
            }
            let (node, is_new) = found?;
            Ok((node, is_new, this.number_of(node)?))
        })?;
        #[cfg(any(feature = "linux", test))]
        let writers = self.announce(node, options)?;
        self.openings = self.openings.wrapping_add(1);
        self.open.resize_with(self.open.len().max(slot + 1), || None);
        self.open[slot] = Some(Open {
            node: Ok(node),
            path,
            number,
            is_removed: options.temporary,
            position: 0,
            options: options.clone(),
            serial: self.openings,
            opener,
            is_rewriting: empties && is_new,
            is_unsynced: false,
            backlog: None,
            is_stuck: false,
            #[cfg(any(feature = "linux", test))]
            writers,
        });
        let handle = Handle { slot, serial: self.openings };
        if empties && !is_new {
            let emptied = self.on_disk(|this| this.begin_rewrite(slot));
            emptied.inspect_err(|_| _ = self.close(handle))?;
        }
        if options.may_change() {
            self.note_change();
        }
        Ok(handle)
    }

    /// Opens the file of `handle` for reading, even if it is removed.
    #[cfg(feature = "linux")]
    pub fn open_again(&mut self, handle: Handle) -> Result<Handle> {
        let slot = self.open.iter().position(Option::is_none).unwrap_or(self.open.len());
        if slot == MAX_OPEN {
            return Err(Error::TOO_MANY);
        }
        let (old, options) = (self.entry(handle)?, OpenOptions::READ);
        let Open { number, is_removed, opener, .. } = *old;
        let path = old.node.map(|_| old.path.clone())?;
        let node = self.on_disk(|this| pin(this.fat()?, &path, &options))?;
        let writers = self.announce(node, &options)?;
        self.openings = self.openings.wrapping_add(1);
        self.open.resize_with(self.open.len().max(slot + 1), || None);
        self.open[slot] = Some(Open {
            node: Ok(node),
            path,
            number,
            is_removed,
            position: 0,
            options,
            serial: self.openings,
            opener,
            is_rewriting: false,
            is_unsynced: false,
            backlog: None,
            is_stuck: false,
            writers,
        });
        Ok(Handle { slot, serial: self.openings })
    }

    /// Returns the node, pinned and open, and whether it is new.
    fn find_or_create(
        &mut self,
        path: &mut String,
        options: &OpenOptions,
        empties: bool,
    ) -> Result<(NodeId, bool)> {
        if options.may_change() {
            self.mounted()?.reserve()?;
        }
        if options.temporary {
            *path = self.mounted()?.create_removed()?;
            return Ok((pin(self.fat()?, path, options)?, true));
        }
        let fat = self.fat()?;
        let (node, is_new) = match path::find(fat, path) {
            Err(Error::NOT_FOUND) if options.create || options.create_new => {
                (create(fat, path)?, true)
            }
            found => (found?, false),
        };
        if !is_new {
            admit(fat, node, options).inspect_err(|_| fat.forget(node, 1))?;
        } else {
            fat.open(node, mode(options))?;
            if empties {
                self.hide_new(node, options.whole)?;
            }
        }
        Ok((node, is_new))
    }

    /// The slot is free afterwards, whatever is returned.
    pub fn close(&mut self, handle: Handle) -> Result<()> {
        self.entry(handle)?;
        let saved = self.save_to_close(handle.slot);
        let open = self.open[handle.slot].take().ok_or(Error::CLOSED)?;
        let node = open.node.map_err(|error| saved.err().unwrap_or(error));
        let closed = node.and_then(|node| self.on_disk(|this| unless_removed(this.unpin(node))));
        if closed.is_ok() && open.is_removed {
            self.change(|this| this.mounted()?.free_removed(&open.path))?;
        }
        saved.and(closed)
    }

    #[cfg(test)]
    pub fn read(&mut self, handle: Handle, buffer: &mut [u8]) -> Result<usize> {
        self.read_at(handle, buffer, None)
    }

    /// With an `offset`, the position stays.
    pub fn read_at(
        &mut self,
        handle: Handle,
        buffer: &mut [u8],
        mut offset: Option<u64>,
    ) -> Result<usize> {
        self.at_position(handle, |fat, node, options, position| {
            if !options.read {
                return Err(Error::NOT_FOR_READING);
            }
            let position = offset.as_mut().unwrap_or(position);
            let count = fat.read(node, *position, buffer)?;
            *position += count as u64;
            Ok(count)
        })
    }

    #[inline(always)]
    pub fn write(&mut self, handle: Handle, bytes: &[u8]) -> Result<usize> {
        self.write_at(handle, bytes, None)
    }

    /// With an `offset`, the position stays, and it does not append.
    pub fn write_at(&mut self, handle: Handle, bytes: &[u8], offset: Option<u64>) -> Result<usize> {
        let count = self.growing(handle, |fat, node, options, position, length| {
            let mut offset = offset;
            if options.append && offset.is_none() {
                *position = fat.stat(node)?.len();
            }
            let position = offset.as_mut().unwrap_or(position);
            *length = position.saturating_add(bytes.len() as u64);
            let count = fat.write(node, *position, bytes)?;
            *position += count as u64;
            Ok(count)
        })?;
        if self.entry(handle)?.options.synchronous {
            self.sync(handle)?;
        }
        Ok(count)
    }

    pub fn seek(&mut self, handle: Handle, to: SeekFrom) -> Result<u64> {
        self.at_position(handle, |fat, node, _, position| {
            let target = match to {
                SeekFrom::Start(offset) => Some(offset),
                SeekFrom::Current(offset) => position.checked_add_signed(offset),
                SeekFrom::End(offset) => fat.stat(node)?.len().checked_add_signed(offset),
            };
            *position =
                target.filter(|&at| i64::try_from(at).is_ok()).ok_or(Error::BAD_POSITION)?;
            Ok(*position)
        })
    }

    pub fn set_len(&mut self, handle: Handle, new_length: u64) -> Result<()> {
        let open = self.entry(handle)?;
        if new_length == 0 && open.options.writes() && !open.is_removed {
            open.node?;
            self.on_disk(|this| this.begin_rewrite(handle.slot))?;
        }
        self.growing(handle, |fat, node, _, _, length| {
            *length = new_length;
            Ok(fat.truncate(node, new_length)?)
        })
    }

    /// [`set_len`](Self::set_len) for a path.
    pub fn truncate(&mut self, path: &str, length: u64, opener: Opener) -> Result<()> {
        let file = self.open(path, &OpenOptions { write: true, ..OpenOptions::READ }, opener)?;
        self.set_len(file, length).and(self.close(file))
    }

    pub fn metadata_of(&mut self, handle: Handle) -> Result<Metadata> {
        let &mut Open { number, is_removed, .. } = self.entry(handle)?;
        let metadata = self.at_position(handle, |fat, node, _, _| describe(fat, node))?;
        Ok(Metadata { number, is_removed, ..metadata })
    }

    /// In seconds since 1970.
    pub fn set_modified_of(&mut self, handle: Handle, seconds: u64) -> Result<()> {
        let node = self.entry(handle)?.node?;
        self.change(|this| set_modified(this.fat()?, node, seconds))
    }

    pub fn next_entry(&mut self, handle: Handle) -> Result<Option<(String, Metadata)>> {
        let found = self.at_position(handle, |fat, node, _, position| {
            loop {
                let next = fat.readdir(node, DirCursor::from_raw(*position)).map_err(Error::from);
                let Some(entry) = unless_removed(next)? else { return Ok(None) };
                *position = entry.next_cursor().into_raw();
                let name = String::from_utf8_lossy(entry.name().as_bytes()).into_owned();
                if !path::is_secret(&name) && (node != fat.root() || name != note::NAME) {
                    return Ok(Some((name, entry.node(), convert(entry.metadata()))));
                }
            }
        })?;
        let Some((name, node, metadata)) = found else { return Ok(None) };
        let number = self.on_disk(|this| this.number_of(node))?;
        Ok(Some((name, Metadata { number, ..metadata })))
    }

    /// It leaves a file that is not open for writing as it is.
    pub fn set_append(&mut self, handle: Handle, append: bool) -> Result<()> {
        let options = &mut self.entry(handle)?.options;
        (options.write, options.append) = (options.writes(), options.writes() && append);
        Ok(())
    }

    /// As it was opened, or renamed since. It may have `..` in it.
    pub fn path_of(&mut self, handle: Handle) -> Result<&str> {
        let open = self.entry(handle)?;
        let (node, is_removed) = (open.node, open.is_removed);
        // A directory may be gone. One that went with the card keeps its name, for the next card.
        if let Ok(node) = node {
            self.on_disk(|this| describe(this.fat()?, node))?;
        }
        if is_removed { Err(Error::NOT_FOUND) } else { Ok(&self.entry(handle)?.path) }
    }

    pub(super) fn is_open(&self, node: NodeId) -> bool {
        self.slots(|open| open.node == Ok(node)).next().is_some()
    }

    pub(super) fn entry(&mut self, handle: Handle) -> Result<&mut Open> {
        let open = self.slot(handle.slot)?;
        (open.serial == handle.serial).then_some(open).ok_or(Error::CLOSED)
    }

    pub(super) fn slot(&mut self, slot: usize) -> Result<&mut Open> {
        self.open.get_mut(slot).and_then(Option::as_mut).ok_or(Error::CLOSED)
    }

    pub(super) fn slots(&self, picks: impl Fn(&Open) -> bool) -> Slots {
        let is_picked = |open: &Option<Open>| open.as_ref().is_some_and(&picks);
        Slots(self.open.iter().rev().fold(0, |bits, open| bits << 1 | u64::from(is_picked(open))))
    }

    pub(super) fn handle(&mut self, slot: usize) -> Result<Handle> {
        Ok(Handle { slot, serial: self.slot(slot)?.serial })
    }

    /// Undoes one opening of `node` in the crate.
    pub(super) fn unpin(&mut self, node: NodeId) -> Result<()> {
        let fat = self.fat()?;
        let closed = fat.close(node);
        fat.forget(node, 1);
        Ok(closed?)
    }

    /// Opens the files in `slots` in the crate, which has forgotten them.
    pub(super) fn pin_again(&mut self, slots: Slots) -> Result<()> {
        let mounted = self.mounted.as_mut().ok_or(Error::CARD_FAILED)?;
        for slot in slots {
            let Some(open) = &mut self.open[slot] else { continue };
            let Ok(before) = open.node else { continue };
            let node = pin(&mut mounted.fat, &open.path, &open.options);
            let node = node.map_err(|_| Error::CARD_FAILED)?;
            open.node = Ok(node);
            // The crate numbers a node by its place, which a rename may have changed.
            let rewrites = mounted.rewrites.iter_mut();
            rewrites.filter(|it| it.node == before).for_each(|it| it.node = node);
        }
        Ok(())
    }

    /// For a change that may need room. `work` says first how long it wants the file to be.
    #[inline(always)]
    fn growing<T>(
        &mut self,
        handle: Handle,
        work: impl Fn(&mut Fat<D>, NodeId, &OpenOptions, &mut u64, &mut u64) -> Result<T>,
    ) -> Result<T> {
        if self.mounted.as_ref().is_some_and(|it| it.reserve != note::Reserve::Settled) {
            self.entry(handle)?.node?;
            self.on_disk(|this| this.mounted()?.reserve())?;
        }
        loop {
            let mut length = 0;
            let outcome = self.at_position(handle, |fat, node, options, position| {
                if !options.writes() {
                    return Err(Error::NOT_FOR_WRITING);
                }
                work(fat, node, options, position, &mut length)
            });
            let open = self.entry(handle)?;
            if outcome.is_ok() {
                open.is_unsynced = true;
                self.note_change();
                return outcome;
            }
            let (Err(Error::FULL), Ok(node)) = (&outcome, open.node) else { return outcome };
            if !self.on_disk(|this| this.make_room(node, length))? {
                return outcome;
            }
        }
    }

    #[inline(always)]
    fn at_position<T>(
        &mut self,
        handle: Handle,
        work: impl FnOnce(&mut Fat<D>, NodeId, &OpenOptions, &mut u64) -> Result<T>,
    ) -> Result<T> {
        let open = self.entry(handle)?;
        let (options, mut position, node) = (open.options.clone(), open.position, open.node?);
        let value = self.on_disk(|this| work(this.fat()?, node, &options, &mut position))?;
        self.slot(handle.slot)?.position = position;
        Ok(value)
    }
}

/// A directory can be removed while it is open. It is then empty.
fn unless_removed<T: Default>(outcome: Result<T>) -> Result<T> {
    outcome.or_else(|error| if error == Error::NOT_FOUND { Ok(T::default()) } else { Err(error) })
}

fn mode(options: &OpenOptions) -> OpenMode {
    if options.writes() { OpenMode::Write } else { OpenMode::Read }
}

/// Opens in the crate what the table has open at `path`.
fn pin<D: Disk>(fat: &mut Fat<D>, path: &str, options: &OpenOptions) -> Result<NodeId> {
    let node = path::walk(fat, &path::names(path))?;
    if !describe(fat, node)?.is_dir {
        fat.open(node, mode(options))?;
    }
    Ok(node)
}

fn create<D: Disk>(fat: &mut Fat<D>, path: &str) -> Result<NodeId> {
    if path.ends_with('/') {
        return Err(Error::IS_A_DIRECTORY);
    }
    path::in_parent(fat, path, Error::IS_A_DIRECTORY, |fat, parent, name| {
        Ok(fat.create(parent, name, &SetAttr::new())?)
    })
}

/// Checks a node that was there already against `options`, and opens it.
fn admit<D: Disk>(fat: &mut Fat<D>, node: NodeId, options: &OpenOptions) -> Result<()> {
    let metadata = describe(fat, node)?;
    if options.create_new {
        return Err(Error::EXISTS);
    }
    if metadata.is_dir {
        let is_wanted = options.directories != Directories::Refused && !options.writes();
        return if is_wanted { Ok(()) } else { Err(Error::IS_A_DIRECTORY) };
    }
    if options.directories == Directories::Only {
        return Err(Error::NOT_A_DIRECTORY);
    }
    if metadata.is_read_only && options.needs_writable() {
        return Err(Error::READ_ONLY);
    }
    if metadata.length > fat.info().data_end() {
        return Err(Error::DAMAGED);
    }
    Ok(fat.open(node, mode(options))?)
}
