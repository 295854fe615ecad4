//! Enough of FAT32 to format a volume and to replace files in its root.
//!
//! A file system crate would choose the order of the writes, and it is the order
//! that keeps a card bootable when an update is cut off.

mod check;
mod directory;
mod geometry;

use super::bytes::le32;
use super::medium::{CHUNK, Medium, SECTOR, Stage, Write};
use anyhow::{Context, Result, ensure};
use directory::Directory;
use geometry::{
    BACKUP, FIRST_CLUSTER, FIXED_MEDIA, Geometry, LINKS_PER_SECTOR, info_sector, offset,
};
use std::collections::BTreeSet;

const FREE: u32 = 0;
/// Also the mask of a link: its top four bits are reserved.
const LAST: u32 = 0x0fff_ffff;
const LOWEST_LAST: u32 = 0x0fff_fff8;

/// A volume as it will be once the stages handed out so far are written.
#[derive(Default)]
pub struct Volume {
    geometry: Geometry,
    /// The FAT: for each cluster, the next of its file.
    links: Vec<u32>,
    changed_sectors: BTreeSet<u32>,
    root_clusters: Vec<u32>,
    root: Directory,
}

impl Volume {
    /// An empty volume, and the writes that make it.
    pub fn format(sectors: u32) -> (Volume, Stage<'static>) {
        let geometry = Geometry::new(sectors);
        let mut links = vec![FREE; (geometry.fat_sectors * LINKS_PER_SECTOR) as usize];
        links[..3].copy_from_slice(&[LAST & !0xff | u32::from(FIXED_MEDIA), LAST, LAST]);

        let mut reserved = vec![0; geometry.reserved as usize * SECTOR];
        let head = [geometry.boot_sector(), info_sector(geometry.end() - FIRST_CLUSTER - 1, None)]
            .concat();
        for sector in [0, BACKUP as usize] {
            super::bytes::set(&mut reserved, sector * SECTOR, &head);
        }
        let root = Directory::with_label(geometry.cluster_size());
        let mut stage = vec![Write::new(offset(0), reserved)];
        for start in (0..geometry.fats).map(|copy| geometry.fat_start(copy)) {
            stage.push(Write::new(offset(start), to_bytes(&links[..3])));
            stage.extend(Write::zeros(offset(start + 1)..offset(start + geometry.fat_sectors)));
        }
        stage.push(Write::new(geometry.cluster_offset(geometry.root), &*root.0));
        let root_clusters = vec![geometry.root];
        (Volume { geometry, links, root_clusters, root, ..Volume::default() }, stage)
    }

    /// Reads the volume in a partition of `sectors`. `None` if that holds no sound FAT32.
    pub fn read(medium: &dyn Medium, sectors: u32) -> Result<Option<Volume>> {
        let boot = medium.read(offset(0), SECTOR)?;
        let Some(geometry) = Geometry::parse(&boot, sectors) else { return Ok(None) };
        let length = geometry.end().div_ceil(LINKS_PER_SECTOR) as usize * SECTOR;
        let fat = medium.read(offset(geometry.fat_start(0)), length)?;
        let links = fat.chunks(4).map(|link| le32(link, 0)).collect();
        let mut volume = Volume { geometry, links, ..Volume::default() };
        let Some(clusters) = volume.chain(geometry.root) else { return Ok(None) };
        volume.root = Directory(volume.read_clusters(medium, &clusters)?);
        volume.root_clusters = clusters;
        Ok(Some(volume))
    }

    /// `None` if the file is missing or damaged.
    pub fn file(&self, medium: &dyn Medium, name: &str) -> Result<Option<Vec<u8>>> {
        let Some((clusters, size)) = self.clusters_of(name)? else { return Ok(None) };
        let mut bytes = self.read_clusters(medium, &clusters)?;
        bytes.truncate(size);
        Ok(Some(bytes))
    }

    /// The writes that would turn the file into `bytes` where it lies, which a cut leaves half
    /// done. `None` if it is missing, damaged or of another size.
    pub fn differences<'a>(
        &self,
        medium: &dyn Medium,
        name: &str,
        bytes: &'a [u8],
    ) -> Result<Option<Stage<'a>>> {
        let found = self.clusters_of(name)?.filter(|(_, size)| *size == bytes.len());
        let Some((clusters, _)) = found else { return Ok(None) };
        let (size, mut stage, mut rest) = (self.geometry.cluster_size(), Vec::new(), bytes);
        for run in runs(&clusters).flat_map(|run| run.chunks(CHUNK / size)) {
            let (part, later) = rest.split_at(rest.len().min(run.len() * size));
            let offset = self.geometry.cluster_offset(run[0]);
            if !medium.read(offset, run.len() * size)?.starts_with(part) {
                stage.push(Write::of(offset, part));
            }
            rest = later;
        }
        Ok(Some(stage))
    }

    /// With its size. `None` if the file is missing or damaged.
    fn clusters_of(&self, name: &str) -> Result<Option<(Vec<u32>, usize)>> {
        let Some(entry) = self.root.find(name)? else { return Ok(None) };
        let (first, size) = self.root.contents(entry);
        let is_whole = |chain: &Vec<_>| chain.len() == size.div_ceil(self.geometry.cluster_size());
        Ok(self.chain(first).filter(is_whole).map(|clusters| (clusters, size)))
    }

    /// Writes a file beside the old one, then switches to it with one sector of the directory.
    pub fn put<'a>(&mut self, name: &str, bytes: &'a [u8]) -> Result<Vec<Stage<'a>>> {
        self.put_together(&[(name, bytes)], &[])
    }

    /// Likewise for several, which all switch at once if their entries share a sector. Otherwise
    /// those named in `guarded` are empty while the others switch, so they never meet a mixture.
    pub fn put_together<'a>(
        &mut self,
        files: &[(&str, &'a [u8])],
        guarded: &[&str],
    ) -> Result<Vec<Stage<'a>>> {
        let (size, root_length) = (self.geometry.cluster_size(), self.root_clusters.len());
        let (mut old_root, mut prepare) = (self.root.clone(), Vec::new());
        let (mut old, mut guards) = (Vec::new(), Vec::new());
        for &(name, mut rest) in files {
            let (found, length) = (self.root.find(name)?, rest.len());
            old.extend(
                found.and_then(|it| self.chain(self.root.contents(it).0)).unwrap_or_default(),
            );
            let clusters = self.allocate(length.div_ceil(size), name)?;
            for run in runs(&clusters) {
                let (part, later) = rest.split_at(rest.len().min(run.len() * size));
                prepare.push(Write::of(self.geometry.cluster_offset(run[0]), part));
                rest = later;
            }
            let entry = match found.or_else(|| self.root.add(name)) {
                Some(entry) => entry,
                None => {
                    let cluster = self.allocate(1, name)?[0];
                    prepare.push(Write::new(self.geometry.cluster_offset(cluster), vec![0; size]));
                    self.root_clusters.push(cluster);
                    for root in [&mut old_root, &mut self.root] {
                        root.0.resize(root.0.len() + size, 0);
                    }
                    self.root.add(name).context("the card's root folder is full")?
                }
            };
            self.root.set_contents(entry, clusters.first().copied().unwrap_or(FREE), length);
            guards.extend(guarded.contains(&name).then_some((entry, found.is_some())));
        }
        prepare.extend(self.changed_links());

        for index in root_length..self.root_clusters.len() {
            self.link(self.root_clusters[index - 1], self.root_clusters[index]);
        }
        let mut stages = vec![prepare, self.changed_links()];
        if self.changed_entries(&old_root).len() > 1 {
            let (mut before, mut after) = (old_root.clone(), self.root.clone());
            for (entry, was_there) in guards {
                after.set_contents(entry, FREE, 0);
                if was_there {
                    before.set_contents(entry, FREE, 0);
                }
            }
            stages.push(self.entries_between(&old_root, &before));
            stages.push(self.entries_between(&before, &after));
            old_root = after;
        }
        stages.extend([self.changed_entries(&old_root), self.release(old)]);
        Ok(stages)
    }

    /// Takes away a file's name, and then its clusters. It may be missing.
    pub fn remove(&mut self, name: &str) -> Result<[Stage<'static>; 3]> {
        let Some(entry) = self.root.find(name)? else { return Ok(Default::default()) };
        let clusters = self.chain(self.root.contents(entry).0).unwrap_or_default();
        // Its long name may be in another sector, and does no harm alone.
        let [own, long] = [Directory::remove, Directory::remove_long_name].map(|remove| {
            let old = self.root.clone();
            remove(&mut self.root, entry);
            self.changed_entries(&old)
        });
        Ok([own, long, self.release(clusters)])
    }

    fn release(&mut self, clusters: Vec<u32>) -> Stage<'static> {
        clusters.into_iter().for_each(|cluster| self.link(cluster, FREE));
        let mut tidy = self.changed_links();
        let info = info_sector(self.free().count() as u32, self.free().next());
        tidy.push(Write::new(offset(self.geometry.info), info));
        tidy
    }

    /// `None` if it breaks off or loops.
    fn chain(&self, first: u32) -> Option<Vec<u32>> {
        let (mut chain, mut cluster, end) = (Vec::new(), first, self.geometry.end());
        while (FIRST_CLUSTER..end).contains(&cluster) && chain.len() < end as usize {
            chain.push(cluster);
            cluster = self.links[cluster as usize] & LAST;
        }
        (cluster >= LOWEST_LAST && !chain.is_empty()).then_some(chain)
    }

    fn read_clusters(&self, medium: &dyn Medium, clusters: &[u32]) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for run in runs(clusters) {
            let length = run.len() * self.geometry.cluster_size();
            bytes.extend(medium.read(self.geometry.cluster_offset(run[0]), length)?);
        }
        Ok(bytes)
    }

    fn free(&self) -> impl Iterator<Item = u32> {
        let is_free = |&cluster: &u32| self.links[cluster as usize] & LAST == FREE;
        (FIRST_CLUSTER..self.geometry.end()).filter(is_free)
    }

    fn allocate(&mut self, count: usize, name: &str) -> Result<Vec<u32>> {
        let clusters: Vec<_> = self.free().take(count).collect();
        ensure!(
            clusters.len() == count,
            "the card has no room for {name}\n  = help: free {} KiB more on it",
            ((count - clusters.len()) * self.geometry.cluster_size()).div_ceil(1024)
        );
        for (index, &cluster) in clusters.iter().enumerate() {
            self.link(cluster, clusters.get(index + 1).copied().unwrap_or(LAST));
        }
        Ok(clusters)
    }

    fn link(&mut self, cluster: u32, next: u32) {
        let link = &mut self.links[cluster as usize];
        *link = *link & !LAST | next;
        self.changed_sectors.insert(cluster / LINKS_PER_SECTOR);
    }

    fn changed_links(&mut self) -> Stage<'static> {
        let (sectors, mut stage) =
            (Vec::from_iter(std::mem::take(&mut self.changed_sectors)), vec![]);
        for run in runs(&sectors) {
            let links = &self.links[(run[0] * LINKS_PER_SECTOR) as usize..];
            let bytes = to_bytes(&links[..run.len() * LINKS_PER_SECTOR as usize]);
            let starts = (0..self.geometry.fats).map(|copy| self.geometry.fat_start(copy));
            stage.extend(starts.map(|start| Write::new(offset(start + run[0]), &*bytes)));
        }
        stage
    }

    fn changed_entries(&self, old: &Directory) -> Stage<'static> {
        self.entries_between(old, &self.root)
    }

    fn entries_between(&self, old: &Directory, new: &Directory) -> Stage<'static> {
        let sectors = self.root_clusters.iter().flat_map(|&cluster| {
            let start = self.geometry.cluster_offset(cluster);
            (start..start + self.geometry.cluster_size() as u64).step_by(SECTOR)
        });
        let pairs = sectors.zip(new.0.chunks(SECTOR).zip(old.0.chunks(SECTOR)));
        pairs
            .filter(|(_, (new, old))| new != old)
            .map(|(at, (new, _))| Write::new(at, new))
            .collect()
    }
}

fn runs(numbers: &[u32]) -> impl Iterator<Item = &[u32]> {
    numbers.chunk_by(|one, next| one + 1 == *next)
}

fn to_bytes(links: &[u32]) -> Vec<u8> {
    links.iter().flat_map(|link| link.to_le_bytes()).collect()
}
