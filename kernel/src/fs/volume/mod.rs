//! The FAT file system of a disk, over the `hadris-fat` crate. It needs no hardware.
//!
//! The disk is mounted by the first call, and again by the first after it has failed.

mod open;
mod partition;
mod path;
mod rename;
mod sectors;
#[cfg(test)]
mod tests;

use super::{Error, ErrorKind, Metadata, Result, Space};
use alloc::boxed::Box;
use alloc::vec::Vec;
use hadris_fat::sync::FatFs;
use hadris_fs::{Attributes, Clock, MountOptions, NodeId, SetAttr};
use open::Open;
use path::{at_node, in_parent};
use sectors::Sectors;

pub const SECTOR: usize = 512;

/// Lengths are whole sectors. A write is stored by the time that it returns.
pub trait Disk {
    /// Readies whatever is in the slot, and returns how many sectors it has.
    fn start(&mut self) -> Result<u32>;
    fn read(&mut self, first: u32, buffer: &mut [u8]) -> Result<()>;
    fn write(&mut self, first: u32, bytes: &[u8]) -> Result<()>;
}

type Fat<D> = FatFs<Sectors<D>>;

pub struct Volume<D> {
    /// Has the disk while `mounted` does not.
    unmounted: Option<D>,
    mounted: Option<Box<Fat<D>>>,
    clock: &'static dyn Clock,
    open: Vec<Option<Open>>,
    openings: u32,
}

impl<D: Disk> Volume<D> {
    pub fn new(disk: D, clock: &'static dyn Clock) -> Self {
        Self { unmounted: Some(disk), mounted: None, clock, open: Vec::new(), openings: 0 }
    }

    pub fn metadata(&mut self, path: &str) -> Result<Metadata> {
        self.on_disk(|fat| at_node(fat, path, describe))
    }

    pub fn create_dir(&mut self, path: &str) -> Result<()> {
        self.change(|fat| {
            in_parent(fat, path, Error::EXISTS, |fat, parent, name| {
                let node = fat.mkdir(parent, name, &SetAttr::new())?;
                fat.forget(node, 1);
                Ok(())
            })
        })
    }

    pub fn remove_file(&mut self, path: &str) -> Result<()> {
        self.change(|fat| {
            if path.ends_with('/') {
                return at_node(fat, path, |_, _| Err(Error::IS_A_DIRECTORY));
            }
            in_parent(fat, path, Error::IS_A_DIRECTORY, |fat, parent, name| {
                Ok(fat.unlink(parent, name)?)
            })
        })
    }

    pub fn remove_dir(&mut self, path: &str) -> Result<()> {
        self.change(|fat| {
            in_parent(fat, path, Error::ROOT, |fat, parent, name| Ok(fat.rmdir(parent, name)?))
        })
    }

    pub fn rename(&mut self, from: &str, to: &str) -> Result<()> {
        self.change(|fat| rename::with_note(fat, from, to))
    }

    pub fn space(&mut self) -> Result<Space> {
        let space = self.on_disk(|fat| Ok(fat.statfs()?))?;
        Ok(Space { total: space.total_bytes(), free: space.free_bytes() })
    }

    /// Syncs after `work`, even if that failed.
    fn change(&mut self, work: impl FnOnce(&mut Fat<D>) -> Result<()>) -> Result<()> {
        self.on_disk(|fat| {
            let outcome = work(fat);
            fat.sync().map_err(Error::from).and(outcome)
        })
    }

    fn on_disk<T>(&mut self, work: impl FnOnce(&mut Fat<D>) -> Result<T>) -> Result<T> {
        if let Some(disk) = self.unmounted.take() {
            self.mount(disk)?;
        }
        let outcome = work(self.fat()?);
        if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::CardFailed) {
            self.forget_disk();
        }
        outcome
    }

    #[inline(never)]
    fn mount(&mut self, mut disk: D) -> Result<()> {
        let found = disk.start().and_then(|sectors| partition::find(&mut disk, sectors));
        match found {
            Ok(partition) => self.mount_partition(Sectors::new(disk, partition))?,
            Err(error) => {
                self.unmounted = Some(disk);
                return Err(error);
            }
        }
        match self.finish_rename() {
            Err(Error::CARD_FAILED) => {
                self.forget_disk();
                Err(Error::CARD_FAILED)
            }
            // Mostly there is no note. A damaged one must not keep the files from being read.
            _ => Ok(()),
        }
    }

    fn mount_partition(&mut self, partition: Sectors<D>) -> Result<()> {
        let fat = FatFs::mount(partition, MountOptions::new().with_clock(self.clock));
        self.mounted = Some(Box::new(fat.map_err(|failure| {
            let (error, partition) = failure.into_parts();
            self.unmounted = Some(partition.into_disk());
            error
        })?));
        Ok(())
    }

    fn finish_rename(&mut self) -> Result<()> {
        if let Some(surplus) = rename::finish(self.fat()?)?
            && let Some(fat) = self.mounted.take()
        {
            let mut partition = fat.into_inner();
            let removed = surplus.remove(&mut partition);
            self.mount_partition(partition).and(removed)?;
            rename::finish(self.fat()?)?;
        }
        Ok(())
    }

    fn fat(&mut self) -> Result<&mut Fat<D>> {
        self.mounted.as_deref_mut().ok_or(Error::CARD_FAILED)
    }

    /// What comes next may be another card, so nothing of this one may reach it.
    #[inline(never)]
    fn forget_disk(&mut self) {
        if let Some(fat) = self.mounted.take() {
            self.unmounted = Some(fat.into_inner().into_disk());
        }
        self.open.iter_mut().flatten().for_each(Open::lose);
    }
}

fn describe<D: Disk>(fat: &mut Fat<D>, node: NodeId) -> Result<Metadata> {
    Ok(convert(&fat.stat(node)?, node))
}

fn convert(theirs: &hadris_fs::Metadata, node: NodeId) -> Metadata {
    let is_dir = theirs.file_type().is_dir();
    Metadata {
        length: theirs.len(),
        is_dir,
        // On a directory, Windows means something else by it.
        is_read_only: !is_dir && theirs.attributes().contains(Attributes::READ_ONLY),
        modified: theirs.modified().map_or(0, |time| time.unix_seconds().max(0).cast_unsigned()),
        number: (node.get() ^ node.get() >> 23) as u32,
    }
}

impl From<hadris_fs::Error<Error>> for Error {
    fn from(error: hadris_fs::Error<Error>) -> Self {
        use hadris_fs::ErrorKind as Theirs;
        match error.kind() {
            Theirs::Io => error.into_device_error().unwrap_or(Self::CARD_FAILED),
            Theirs::NotFound => Self::NOT_FOUND,
            Theirs::AlreadyExists => Self::EXISTS,
            Theirs::NotADirectory => Self::NOT_A_DIRECTORY,
            Theirs::IsADirectory => Self::IS_A_DIRECTORY,
            Theirs::DirectoryNotEmpty => Self::NOT_EMPTY,
            Theirs::NoSpace => Self::FULL,
            Theirs::InvalidInput => Self::BAD_NAME,
            Theirs::NameTooLong => Self::LONG_NAME,
            Theirs::FileTooLarge => Self::TOO_LARGE,
            Theirs::Busy => Self::OPEN,
            _ => Self::DAMAGED,
        }
    }
}
