//! The table of open files and directories.

use super::{Disk, Fat, NodeId, Volume, note, path};
use crate::fs::{
    Backlog, Directories, Error, Handle, MAX_OPEN, Metadata, OpenOptions, Opener, Result,
};
use alloc::string::String;
use hadris_fat_raw::ATTR_ARCHIVE;

pub struct Open {
    /// Or why it can be used no more.
    pub node: Result<NodeId>,
    /// It follows renames.
    pub path: String,
    pub number: u64,
    /// It has no name, and its path ends in a secret one.
    pub is_removed: bool,
    /// In bytes, or for a directory in entries.
    pub position: u64,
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
        let slot = self.free_slot()?;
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
        let handle = self.fill(slot, node, path, number, options, opener)?;
        self.entry(handle)?.is_rewriting = empties && is_new;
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
        let slot = self.free_slot()?;
        let old = self.entry(handle)?;
        let Open { number, is_removed, opener, .. } = *old;
        let path = old.node.map(|_| old.path.clone())?;
        let node = self.on_disk(|this| pin(this.fat()?, &path))?;
        let handle = self.fill(slot, node, path, number, &OpenOptions::READ, opener)?;
        self.entry(handle)?.is_removed = is_removed;
        Ok(handle)
    }

    fn free_slot(&self) -> Result<usize> {
        let slot = self.open.iter().position(Option::is_none).unwrap_or(self.open.len());
        if slot == MAX_OPEN { Err(Error::TOO_MANY) } else { Ok(slot) }
    }

    fn fill(
        &mut self,
        slot: usize,
        node: NodeId,
        path: String,
        number: u64,
        options: &OpenOptions,
        opener: Opener,
    ) -> Result<Handle> {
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
            is_rewriting: false,
            is_unsynced: false,
            backlog: None,
            is_stuck: false,
            #[cfg(any(feature = "linux", test))]
            writers,
        });
        Ok(Handle { slot, serial: self.openings, drive: self.drive })
    }

    /// Returns the node, pinned and open, and whether it is new.
    fn find_or_create(
        &mut self,
        path: &mut String,
        options: &OpenOptions,
        empties: bool,
    ) -> Result<(NodeId, bool)> {
        if options.may_change() {
            #[cfg(any(feature = "usb", test))]
            self.check_writable()?;
            self.mounted()?.reserve()?;
        }
        if options.temporary {
            *path = self.mounted()?.create_removed()?;
            return Ok((pin(self.fat()?, path)?, true));
        }
        let fat = self.fat()?;
        let (node, is_new) = match path::find(fat, path) {
            Err(Error::NOT_FOUND) if options.create || options.create_new => {
                (create(fat, path)?, true)
            }
            found => (found?, false),
        };
        if !is_new {
            admit(fat, node, options).inspect_err(|_| fat.forget(node))?;
        } else {
            fat.open(node)?;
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
        let closed = node.and_then(|node| self.on_disk(|this| this.unpin(node)));
        if closed.is_ok() && open.is_removed {
            self.change(|this| this.mounted()?.free_removed(&open.path))?;
        }
        saved.and(closed)
    }

    pub fn metadata_of(&mut self, handle: Handle) -> Result<Metadata> {
        let &mut Open { number, is_removed, .. } = self.entry(handle)?;
        let metadata = self.at_open(handle, |fat, node, _| fat.describe(node))?;
        Ok(Metadata { number, is_removed, ..metadata })
    }

    /// In seconds since 1970.
    pub fn set_modified_of(&mut self, handle: Handle, seconds: u64) -> Result<()> {
        let node = self.entry(handle)?.node?;
        self.change(|this| this.fat()?.set_modified(node, seconds))
    }

    pub fn next_entry(&mut self, handle: Handle) -> Result<Option<(String, Metadata)>> {
        let found = self.at_open(handle, |fat, node, open| {
            loop {
                let next = unless_removed(fat.next_entry(node, &mut open.position))?;
                let is_note = |name| node == NodeId::ROOT && name == note::NAME;
                if next.as_ref().is_none_or(|(name, ..)| !path::is_secret(name) && !is_note(name)) {
                    return Ok(next);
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
            self.on_disk(|this| this.fat()?.describe(node))?;
        }
        if is_removed { Err(Error::NOT_FOUND) } else { Ok(&self.entry(handle)?.path) }
    }

    pub(super) fn is_open(&self, node: NodeId) -> bool {
        self.slots(|open| open.node == Ok(node)).next().is_some()
    }

    pub(super) fn entry(&mut self, handle: Handle) -> Result<&mut Open> {
        entry(&mut self.open, handle)
    }

    pub(super) fn slot(&mut self, slot: usize) -> Result<&mut Open> {
        self.open.get_mut(slot).and_then(Option::as_mut).ok_or(Error::CLOSED)
    }

    pub(super) fn slots(&self, picks: impl Fn(&Open) -> bool) -> Slots {
        let is_picked = |open: &Option<Open>| open.as_ref().is_some_and(&picks);
        Slots(self.open.iter().rev().fold(0, |bits, open| bits << 1 | u64::from(is_picked(open))))
    }

    pub(super) fn handle(&mut self, slot: usize) -> Result<Handle> {
        Ok(Handle { slot, serial: self.slot(slot)?.serial, drive: self.drive })
    }

    /// Undoes one opening of `node` in `fat`.
    pub(super) fn unpin(&mut self, node: NodeId) -> Result<()> {
        let fat = self.fat()?;
        let closed = fat.close(node);
        fat.forget(node);
        closed
    }

    /// Opens the files in `slots` in `fat`, which has forgotten them.
    pub(super) fn pin_again(&mut self, slots: Slots) -> Result<()> {
        let mounted = self.mounted.as_mut().ok_or(Error::CARD_FAILED)?;
        for slot in slots {
            let Some(open) = &mut self.open[slot] else { continue };
            let Ok(before) = open.node else { continue };
            let node = pin(&mut mounted.fat, &open.path);
            let node = node.map_err(|_| Error::CARD_FAILED)?;
            open.node = Ok(node);
            // `fat` numbers a node by its place, which a rename may have changed.
            let rewrites = mounted.rewrites.iter_mut();
            rewrites.filter(|it| it.node == before).for_each(|it| it.node = node);
        }
        Ok(())
    }

    /// Gives `work` the file system and the open file.
    #[inline(always)]
    pub(super) fn at_open<T>(
        &mut self,
        handle: Handle,
        work: impl FnOnce(&mut Fat<D>, NodeId, &mut Open) -> Result<T>,
    ) -> Result<T> {
        let open = entry(&mut self.open, handle)?;
        let node = open.node?;
        let outcome = work(&mut self.mounted.as_mut().ok_or(Error::CARD_FAILED)?.fat, node, open);
        if matches!(outcome, Err(Error::CARD_FAILED)) {
            self.forget_disk();
        }
        outcome
    }
}

#[inline(always)]
pub fn entry(table: &mut [Option<Open>], handle: Handle) -> Result<&mut Open> {
    match table.get_mut(handle.slot) {
        Some(Some(open)) if open.serial == handle.serial => Ok(open),
        _ => Err(Error::CLOSED),
    }
}

/// A directory can be removed while it is open. It is then empty.
fn unless_removed<T: Default>(outcome: Result<T>) -> Result<T> {
    outcome.or_else(|error| if error == Error::NOT_FOUND { Ok(T::default()) } else { Err(error) })
}

/// Opens in `fat` what the table has open at `path`.
fn pin<D: Disk>(fat: &mut Fat<D>, path: &str) -> Result<NodeId> {
    let node = path::walk(fat, &path::names(path))?;
    if !fat.describe(node)?.is_dir {
        fat.open(node)?;
    }
    Ok(node)
}

fn create<D: Disk>(fat: &mut Fat<D>, path: &str) -> Result<NodeId> {
    if path.ends_with('/') {
        return Err(Error::IS_A_DIRECTORY);
    }
    path::in_parent(fat, path, Error::IS_A_DIRECTORY, |fat, parent, name| {
        fat.create(parent, name, ATTR_ARCHIVE)
    })
}

/// Checks a node that was there already against `options`, and opens it.
fn admit<D: Disk>(fat: &mut Fat<D>, node: NodeId, options: &OpenOptions) -> Result<()> {
    let metadata = fat.describe(node)?;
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
    if metadata.length > fat.geometry().data_end {
        return Err(Error::DAMAGED);
    }
    fat.open(node)
}
