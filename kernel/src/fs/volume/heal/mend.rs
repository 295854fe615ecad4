//! What healing does once the survey of FAT is through: it counts, trims and frees.

use super::super::layers::Layers;
use super::super::{Disk, SECTOR};
use super::OfFat;
use super::survey::{Overlong, Stop};
use super::table::{Links, Page, Read};
use crate::fs::{Error, Result};
use hadris_fat_raw::{ENTRY_FREE, Slot};

impl OfFat {
    /// Counts the free clusters of a page of the snapshot, and notes whether it needs mending.
    pub(super) fn count(&mut self, read: Read, page: u32) -> core::result::Result<(), Stop> {
        let (table, [then, copy]) = (self.table, &mut self.pages);
        let (kind, last) = (table.kind(), table.0.max_cluster);
        let sectors = table.load(read, page, 0, then)?;
        let (mut needs_mending, mut is_sound) = (false, true);
        if then.is_blank() {
            self.free += table.clusters_in(page).len() as u32;
        } else {
            for cluster in table.clusters_in(page) {
                match table.entry(&then.0, cluster) {
                    0 => self.free += 1,
                    entry if self.survey.used.has(cluster) || kind.is_bad(entry) => {}
                    entry => {
                        needs_mending = true;
                        is_sound &= kind.next(entry, last).is_ok();
                    }
                }
            }
        }
        for number in 1..table.0.copies {
            table.load(read, page, number, copy)?;
            needs_mending |= then.differences(copy, sectors).next().is_some();
        }
        self.to_mend.set(page, needs_mending);
        is_sound.then_some(()).ok_or(Stop::Damage("the table of clusters has junk in it"))
    }

    /// Sees to one orphaned name or overlong chain, and returns whether there was any.
    pub(super) fn trim<D: Disk>(&mut self, layers: &mut Layers<D>) -> Result<bool> {
        if let Some((place, bytes)) = self.survey.orphans.pop() {
            if layers.get(place)? == bytes {
                layers.put(place, &[ENTRY_FREE])?;
            }
        } else if let Some(file) = self.survey.overlong.pop() {
            self.cut_chain(layers, file)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Ends the chain where the file ends now, since it may have grown into its surplus.
    /// What is cut off is lost, and so is freed later.
    fn cut_chain<D: Disk>(&mut self, layers: &mut Layers<D>, file: Overlong) -> Result<()> {
        let (table, geometry) = (self.table, self.table.0);
        let (kind, mut links) = (table.kind(), Links::new(table));
        let slot = Slot::parse(&layers.get(file.entry)?);
        let mut after = |cluster| {
            let entry = links.entry(&mut |first, buffer| layers.read(first, buffer), cluster)?;
            Ok::<_, Error>(kind.next(entry, geometry.max_cluster).ok().flatten())
        };
        let entry = match slot {
            Slot::Short(entry) if !entry.is_dir() && entry.first_cluster(kind) == file.first => {
                entry
            }
            _ => {
                self.needs_another |= after(file.last)? == Some(file.surplus);
                return Ok(());
            }
        };
        let mut last = file.first;
        for _ in 1..entry.size().div_ceil(geometry.cluster_size) {
            last = after(last)?.ok_or(Error::DAMAGED)?;
        }
        let mut surplus = after(last)?;
        if surplus.is_none() {
            return Ok(());
        }
        while let Some(cluster) = surplus.filter(|&it| self.survey.used.set(it, false)) {
            self.to_mend.set(table.page_of(cluster), true);
            surplus = after(cluster)?;
        }
        let (page, [now, _]) = (table.page_of(last), &mut self.pages);
        table.load(&mut |first, buffer| layers.read(first, buffer), page, 0, now)?;
        table.set_entry(now, last, kind.end_of_chain());
        self.store(layers, page)
    }

    pub(super) fn free_lost<D: Disk>(&mut self, layers: &mut Layers<D>, page: u32) -> Result<()> {
        let (table, [now, then]) = (self.table, &mut self.pages);
        let snapshot = layers.snapshot.as_ref().ok_or(Error::CARD_FAILED)?;
        let sectors = &mut layers.sectors;
        table.load(&mut |first, buffer| snapshot.read(sectors, first, buffer), page, 0, then)?;
        table.load(&mut |first, buffer| sectors.read(first, buffer), page, 0, now)?;
        for cluster in table.clusters_in(page).filter(|&it| !self.survey.used.has(it)) {
            let entry = table.entry(&then.0, cluster);
            if entry != 0 && !table.kind().is_bad(entry) {
                table.set_entry(now, cluster, 0);
            }
        }
        self.store(layers, page)
    }

    /// Makes the first of our pages that of each copy of the table, starting with the one in use.
    fn store<D: Disk>(&mut self, layers: &mut Layers<D>, page: u32) -> Result<()> {
        let (table, [new, old]) = (self.table, &mut self.pages);
        for copy in 0..table.0.copies {
            let count =
                table.load(&mut |first, buffer| layers.read(first, buffer), page, copy, old)?;
            let first = table.sectors_of(page, copy).start;
            for sector in Page::differences(new, old, count) {
                layers.write(first + sector as u64, &new.0[sector * SECTOR..][..SECTOR])?;
            }
        }
        layers.sectors.flush()
    }
}
