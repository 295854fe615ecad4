//! The FAT or exFAT file system of a disk. It needs no hardware.
//!
//! The disk is mounted by the first call, and again by the first after it has failed.
//!
//! | module | job |
//! |---|---|
//! | `open`, `transfer` | the table of open files, and reading and writing them |
//! | `syncing` | when changes reach the disk, and telling of those that cannot |
//! | `rewrite`, `rename`, `note` | replacing and moving a file, whole or not at all |
//! | `removed` | files that are open and have no name |
//! | `numbers` | telling files apart |
//! | `lending` | what only processes need |
//! | `heal` | freeing what a power cut has left |
//! | `mounted`, `path` | mounting, and finding a path's node |
//! | `fat` | files, directories and clusters |
//! | `geometry`, `layers`, `sectors`, `partition` | the disk under those |
//! | `bits` | a set of numbers |

mod bits;
mod fat;
mod geometry;
mod heal;
mod layers;
#[cfg(any(feature = "linux", test))]
mod lending;
mod mounted;
mod note;
mod numbers;
mod open;
mod partition;
mod path;
mod removed;
mod rename;
mod rewrite;
mod sectors;
mod syncing;
#[cfg(test)]
mod tests;
mod transfer;

pub use heal::Progress;
#[cfg(feature = "linux")]
pub use lending::Fixed;
#[cfg(all(feature = "linux", feature = "usb"))]
pub use numbers::ERA;
pub use syncing::Notice;

use super::disk::{Disk, SECTOR};
use super::{Drive, Error, Metadata, Result, Space};
use alloc::boxed::Box;
use alloc::vec::Vec;
use fat::{Fat, NodeId};
use geometry::Geometry;
use hadris_fat_raw::ATTR_DIRECTORY;
use hadris_fs::Clock;
use layers::Layers;
use mounted::Mounted;
use open::Open;
use path::{at_node, in_parent};
use sectors::Sectors;

pub struct Volume<D> {
    /// For its handles.
    pub drive: Drive,
    #[cfg(any(feature = "usb", test))]
    is_protected: bool,
    /// Has the disk while `mounted` does not.
    unmounted: Option<D>,
    mounted: Option<Box<Mounted<D>>>,
    calendar: &'static dyn Clock,
    /// In nanoseconds, as are the times below.
    uptime: fn() -> u64,
    open: Vec<Option<Open>>,
    openings: u32,
    numbers: numbers::Numbers,
    /// A part of each number, so that no file of the next stick passes for one of the last.
    #[cfg(feature = "usb")]
    era: u64,
    /// The oldest change that awaits a sync.
    changed_at: Option<u64>,
    /// The oldest bytes that wait in a library's buffer.
    backlog_at: Option<u64>,
    /// What the console has yet to say.
    pub notices: Vec<Notice>,
    pub has_lost_data: bool,
}

impl<D: Disk> Volume<D> {
    pub fn new(disk: D, calendar: &'static dyn Clock, uptime: fn() -> u64) -> Self {
        Self {
            drive: Drive::Card,
            #[cfg(any(feature = "usb", test))]
            is_protected: false,
            unmounted: Some(disk),
            mounted: None,
            calendar,
            uptime,
            open: Vec::new(),
            openings: 0,
            numbers: Default::default(),
            #[cfg(feature = "usb")]
            era: 0,
            changed_at: None,
            backlog_at: None,
            notices: Vec::new(),
            has_lost_data: false,
        }
    }

    pub fn metadata(&mut self, path: &str) -> Result<Metadata> {
        self.on_disk(|this| {
            let found = at_node(this.fat()?, path, |fat, node| Ok((node, fat.describe(node)?)));
            let (node, metadata) = found?;
            Ok(Metadata { number: this.number_of(node)?, ..metadata })
        })
    }

    /// In seconds since 1970.
    pub fn set_modified(&mut self, path: &str, seconds: u64) -> Result<()> {
        self.change(|this| at_node(this.fat()?, path, |fat, it| fat.set_modified(it, seconds)))
    }

    pub fn create_dir(&mut self, path: &str) -> Result<()> {
        self.change(|this| {
            this.mounted()?.reserve()?;
            in_parent(this.fat()?, path, Error::EXISTS, |fat, parent, name| {
                let node = fat.create(parent, name, ATTR_DIRECTORY)?;
                fat.forget(node);
                Ok(())
            })
        })
    }

    pub fn remove_file(&mut self, path: &str) -> Result<()> {
        self.change(|this| {
            if path.ends_with('/') {
                return at_node(this.fat()?, path, |_, _| Err(Error::IS_A_DIRECTORY));
            }
            // The note's file may be what goes, or may get the entry that it lacked.
            this.mounted()?.reserve = note::Reserve::Unchecked;
            this.commit_new_files()?;
            match unlink(this.fat()?, path) {
                Err(Error::OPEN) => {
                    this.keeping_contents(path, path, |it| unlink(&mut it.fat, path))
                }
                unlinked => unlinked,
            }
        })
    }

    pub fn remove_dir(&mut self, path: &str) -> Result<()> {
        self.change(|this| {
            let remove = |fat: &mut Fat<D>, parent, name: &_| fat.remove(parent, name, true);
            match in_parent(this.fat()?, path, Error::ROOT, remove) {
                Err(Error::NOT_EMPTY) => this.remove_dir_of_removed(path),
                removed => removed,
            }
        })
    }

    /// `None` while the clusters are being counted: each call does a part of that.
    pub fn space(&mut self) -> Result<Option<Space>> {
        self.on_disk(|this| {
            if this.heal()? == Progress::More {
                return Ok(None);
            }
            let mounted = this.mounted()?;
            let geometry = *mounted.fat.geometry();
            let free = match mounted.free_clusters()? {
                Some(count) => u64::from(count) * u64::from(geometry.cluster_size),
                None => mounted.fat.free_bytes()?,
            };
            let total = u64::from(geometry.max_cluster - 1) * u64::from(geometry.cluster_size);
            // The note's room is for no file.
            let total = total.saturating_sub(mounted.rooms()[1]);
            let free = free.saturating_sub(mounted.reserve_to_come()?).min(total);
            Ok(Some(Space { total, free, block: geometry.cluster_size }))
        })
    }

    #[cfg(any(feature = "linux", test))]
    pub fn is_exfat(&mut self) -> Result<bool> {
        self.on_disk(|this| Ok(this.fat()?.geometry().is_exfat))
    }

    /// Gives `work` the whole disk, which it neither mounts nor needs a file system on.
    pub fn with_disk<T>(&mut self, work: impl FnOnce(&mut D) -> Result<T>) -> Result<T> {
        match &mut self.unmounted {
            Some(disk) => disk.start().and_then(|_| work(disk)),
            None => self.on_disk(|this| this.fat()?.layers().sectors.with_disk(work)),
        }
    }

    /// Syncs after `work`, even if that failed.
    fn change(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.on_disk(|this| {
            #[cfg(any(feature = "usb", test))]
            this.check_writable()?;
            let outcome = work(this);
            this.sync_all().and(outcome)
        })
    }

    /// Mounts the disk for `work`, and forgets it if it fails.
    #[inline(always)]
    fn on_disk<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.unmounted.is_some() {
            self.mount()?;
        }
        let outcome = work(self);
        if matches!(outcome, Err(Error::CARD_FAILED)) {
            self.forget_disk();
        }
        outcome
    }

    fn mounted(&mut self) -> Result<&mut Mounted<D>> {
        self.mounted.as_deref_mut().ok_or(Error::CARD_FAILED)
    }

    fn fat(&mut self) -> Result<&mut Fat<D>> {
        Ok(&mut self.mounted()?.fat)
    }
}

fn unlink<D: Disk>(fat: &mut Fat<D>, path: &str) -> Result<()> {
    in_parent(fat, path, Error::IS_A_DIRECTORY, |fat, parent, name| fat.remove(parent, name, false))
}
