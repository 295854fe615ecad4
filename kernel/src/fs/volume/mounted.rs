//! Mounting a disk, and forgetting it.

use super::heal::Healing;
use super::note::Reserve;
use super::rewrite::Rewrite;
use super::{Disk, Fat, Layers, Sectors, Volume, partition};
use crate::fs::{Error, Result};
use alloc::boxed::Box;
use alloc::vec::Vec;

/// All that is known of one disk.
pub struct Mounted<D> {
    pub fat: Fat<D>,
    pub rewrites: Vec<Rewrite>,
    pub healing: Option<Healing>,
    pub reserve: Reserve,
}

impl<D: Disk> Volume<D> {
    #[inline(never)]
    pub(super) fn mount(&mut self) -> Result<()> {
        let mut disk = self.unmounted.take().ok_or(Error::CARD_FAILED)?;
        let found = disk.start().and_then(|sectors| partition::find(&mut disk, sectors));
        #[cfg(any(feature = "usb", test))]
        {
            self.is_protected = disk.is_protected();
        }
        match found {
            Ok(partition) => self.mount_partition(Layers::new(Sectors::new(disk, partition)))?,
            Err(error) => {
                self.unmounted = Some(disk);
                return Err(error);
            }
        }
        #[cfg(any(feature = "usb", test))]
        if self.is_protected {
            // What a power cut has left must stay.
            return Ok(());
        }
        let was_marked = self.fat()?.stays_marked();
        let renewed = self.fat()?.renew_mark();
        // Mostly there is no note. A damaged one must not keep the files from being read.
        let finished = renewed.and(self.mounted()?.finish_rename());
        if finished == Err(Error::CARD_FAILED) || self.fat()?.store_table().is_err() {
            self.forget_disk();
        }
        let mounted = self.mounted()?;
        if was_marked {
            mounted.begin_healing();
            self.survey_exfat()?;
        }
        Ok(())
    }

    #[cfg(feature = "usb")]
    pub fn is_mounted(&self) -> bool {
        self.mounted.is_some()
    }

    #[cfg(any(feature = "usb", test))]
    pub(super) fn check_writable(&self) -> Result<()> {
        if self.is_protected { Err(Error::PROTECTED) } else { Ok(()) }
    }

    fn mount_partition(&mut self, layers: Layers<D>) -> Result<()> {
        let fat = Fat::mount(layers, self.calendar).map_err(|(error, disk)| {
            self.unmounted = Some(disk);
            error
        })?;
        let (rewrites, healing, reserve) = (Vec::new(), None, Reserve::Unchecked);
        self.mounted = Some(Box::new(Mounted { fat, rewrites, healing, reserve }));
        Ok(())
    }

    /// Reads the disk afresh, with what healing has found to be free. All is synced, and no
    /// rewrite is under way.
    pub(super) fn remount(&mut self) -> Result<()> {
        let mut layers = self.mounted.take().ok_or(Error::CARD_FAILED)?.fat.into_layers();
        layers.snapshot = None;
        self.mount_partition(layers).map_err(|_| Error::CARD_FAILED)?;
        self.pin_again(self.slots(|_| true))
    }

    /// What comes next may be another card, so nothing of this one may reach it.
    #[inline(never)]
    pub(super) fn forget_disk(&mut self) {
        if let Some(mounted) = self.mounted.take() {
            self.unmounted = Some(mounted.fat.into_layers().sectors.into_disk());
        }
        self.numbers = Default::default();
        #[cfg(feature = "usb")]
        if self.drive.is_stick() {
            self.era = super::numbers::era_after(self.era);
        }
        self.lose_all();
    }
}
