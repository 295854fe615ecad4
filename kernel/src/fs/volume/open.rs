//! The table of open files and directories.

use super::{Disk, Fat, Volume, convert, describe, path};
use crate::fs::{
    Directories, Error, Handle, MAX_OPEN, Metadata, OpenOptions, Proof, Result, SeekFrom,
};
use alloc::string::String;
use hadris_fs::{DirCursor, NodeId, OpenMode, SetAttr};

pub struct Open {
    /// `None` once its disk has failed.
    node: Option<NodeId>,
    /// In bytes, or for a directory in entries.
    position: u64,
    options: OpenOptions,
    serial: u32,
    app: u16,
    /// What to remove on closing.
    temporary: Option<String>,
}

impl Open {
    pub fn lose(&mut self) {
        self.node = None;
    }
}

impl<D: Disk> Volume<D> {
    pub fn open(&mut self, path: &str, options: &OpenOptions, app: u16) -> Result<Handle> {
        let slot = self.open.iter().position(Option::is_none).unwrap_or(self.open.len());
        if slot == MAX_OPEN {
            return Err(Error::TOO_MANY);
        }
        let node = self.on_disk(|fat| {
            let (node, is_new) = match path::find(fat, path) {
                Err(Error::NOT_FOUND) if options.create || options.create_new => {
                    (create(fat, path)?, true)
                }
                found => (found?, false),
            };
            admit(fat, node, options, is_new).inspect_err(|_| fat.forget(node, 1))?;
            Ok(node)
        })?;
        self.openings = self.openings.wrapping_add(1);
        self.open.resize_with(self.open.len().max(slot + 1), || None);
        self.open[slot] = Some(Open {
            node: Some(node),
            position: 0,
            options: options.clone(),
            serial: self.openings,
            app,
            temporary: options.temporary.then(|| path.into()),
        });
        Ok(Handle { slot, proof: Proof::Serial(self.openings) })
    }

    /// The slot is free afterwards, whatever is returned.
    pub fn close(&mut self, handle: Handle) -> Result<()> {
        let open = self.entry(handle)?;
        let (node, temporary) = (open.node, open.temporary.take());
        let may_have_changed = open.options.writes() || open.options.create;
        self.open[handle.slot] = None;
        let node = node.ok_or(Error::CARD_FAILED)?;
        self.on_disk(|fat| {
            let closed = fat.close(node);
            fat.forget(node, 1);
            if may_have_changed {
                fat.sync()?;
            }
            unless_removed(closed.map_err(Error::from))
        })?;
        temporary.map_or(Ok(()), |path| self.remove_file(&path))
    }

    /// Closes the files of the applications that `ends` picks.
    pub fn close_all(&mut self, ends: impl Fn(u16) -> bool) {
        for slot in 0..self.open.len() {
            if let Some(open) = self.open[slot].as_ref().filter(|open| ends(open.app)) {
                let _ = self.close(Handle { slot, proof: Proof::Serial(open.serial) });
            }
        }
    }

    pub fn read(&mut self, handle: Handle, buffer: &mut [u8]) -> Result<usize> {
        self.at_position(handle, |fat, node, options, position| {
            if !options.read {
                return Err(Error::NOT_FOR_READING);
            }
            let count = fat.read(node, *position, buffer)?;
            *position += count as u64;
            Ok(count)
        })
    }

    pub fn write(&mut self, handle: Handle, bytes: &[u8]) -> Result<usize> {
        self.at_position(handle, |fat, node, options, position| {
            if !options.writes() {
                return Err(Error::NOT_FOR_WRITING);
            }
            if options.append {
                *position = fat.stat(node)?.len();
            }
            let count = fat.write(node, *position, bytes)?;
            *position += count as u64;
            if options.synchronous {
                fat.sync()?;
            }
            Ok(count)
        })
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

    pub fn set_len(&mut self, handle: Handle, length: u64) -> Result<()> {
        self.at_position(handle, |fat, node, options, _| match options.writes() {
            true => Ok(fat.truncate(node, length)?),
            false => Err(Error::NOT_FOR_WRITING),
        })
    }

    /// Syncs all files, so that the card is left marked clean.
    pub fn sync(&mut self, handle: Handle) -> Result<()> {
        self.at_position(handle, |fat, _, _, _| Ok(fat.sync()?))
    }

    pub fn metadata_of(&mut self, handle: Handle) -> Result<Metadata> {
        self.at_position(handle, |fat, node, _, _| describe(fat, node))
    }

    pub fn next_entry(&mut self, handle: Handle) -> Result<Option<(String, Metadata)>> {
        self.at_position(handle, |fat, node, _, position| {
            let next = fat.readdir(node, DirCursor::from_raw(*position)).map_err(Error::from);
            Ok(unless_removed(next)?.map(|entry| {
                *position = entry.next_cursor().into_raw();
                let name = String::from_utf8_lossy(entry.name().as_bytes()).into_owned();
                (name, convert(entry.metadata(), entry.node()))
            }))
        })
    }

    fn entry(&mut self, handle: Handle) -> Result<&mut Open> {
        let open = self.open.get_mut(handle.slot).and_then(Option::as_mut);
        open.filter(|open| {
            [Proof::Serial(open.serial), Proof::App(open.app)].contains(&handle.proof)
        })
        .ok_or(Error::CLOSED)
    }

    fn at_position<T>(
        &mut self,
        handle: Handle,
        work: impl FnOnce(&mut Fat<D>, NodeId, &OpenOptions, &mut u64) -> Result<T>,
    ) -> Result<T> {
        let open = self.entry(handle)?;
        let (options, mut position) = (open.options.clone(), open.position);
        let node = open.node.ok_or(Error::CARD_FAILED)?;
        let value = self.on_disk(|fat| work(fat, node, &options, &mut position))?;
        self.entry(handle)?.position = position;
        Ok(value)
    }
}

/// A directory can be removed while it is open. It is then empty.
fn unless_removed<T: Default>(outcome: Result<T>) -> Result<T> {
    outcome.or_else(|error| if error == Error::NOT_FOUND { Ok(T::default()) } else { Err(error) })
}

fn create<D: Disk>(fat: &mut Fat<D>, path: &str) -> Result<NodeId> {
    if path.ends_with('/') {
        return Err(Error::IS_A_DIRECTORY);
    }
    let created = path::in_parent(fat, path, Error::IS_A_DIRECTORY, |fat, parent, name| {
        Ok(fat.create(parent, name, &SetAttr::new())?)
    });
    // No close will follow, and the card may have been marked as in use.
    created.or_else(|error| fat.sync().map_err(Error::from).and(Err(error)))
}

/// Checks the node against `options`, and opens it.
fn admit<D: Disk>(
    fat: &mut Fat<D>,
    node: NodeId,
    options: &OpenOptions,
    is_new: bool,
) -> Result<()> {
    let metadata = describe(fat, node)?;
    if options.create_new && !is_new {
        return Err(Error::EXISTS);
    }
    if metadata.is_dir {
        let is_wanted = options.directories != Directories::Refused && !options.writes();
        return if is_wanted { Ok(()) } else { Err(Error::IS_A_DIRECTORY) };
    }
    if options.directories == Directories::Only {
        return Err(Error::NOT_A_DIRECTORY);
    }
    if metadata.is_read_only && options.writes() {
        return Err(Error::READ_ONLY);
    }
    if metadata.length > fat.info().data_end() {
        return Err(Error::DAMAGED);
    }
    if options.truncate && options.writes() {
        fat.truncate(node, 0)?;
    }
    Ok(fat.open(node, if options.writes() { OpenMode::Write } else { OpenMode::Read })?)
}
