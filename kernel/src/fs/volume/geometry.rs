//! Where the parts of a file system are, as the boot sector of FAT or of exFAT says.

use super::{Disk, Layers, SECTOR};
use crate::fs::{Error, Result};
use core::ops::Range;
use hadris_fat_raw::{FIRST_DATA_CLUSTER, FatKind, RootLocation, exfat};

/// With no more clusters than FAT32 can have, exFAT's table reads as one of FAT32.
const MOST_CLUSTERS: u32 = 0x0fff_fff5;
/// Where exFAT's boot sector names it.
const EXFAT_NAME: Range<usize> = 3..11;

/// Places and sizes are in bytes, from the start of the partition.
#[derive(Clone, Copy)]
pub struct Geometry {
    pub is_exfat: bool,
    /// Of the table of clusters.
    pub kind: FatKind,
    pub cluster_size: u32,
    pub cluster_shift: u32,
    pub max_cluster: u32,
    /// How many tables are kept up to date.
    pub copies: u8,
    active_table: u8,
    first_table: u64,
    pub table_size: u64,
    pub tables_end: u64,
    pub root: RootLocation,
    pub data_start: u64,
    pub data_end: u64,
    /// The sector in which FAT32 keeps its hints.
    pub summary: Option<u64>,
    /// Of a file.
    pub longest: u64,
}

pub fn is_exfat(boot: &[u8; SECTOR]) -> bool {
    boot[EXFAT_NAME] == exfat::FILE_SYSTEM_NAME
}

impl Geometry {
    /// It fails unless the boot sector is sound and the partition is as large.
    pub fn read<D: Disk>(layers: &mut Layers<D>) -> Result<Self> {
        let boot = layers.sectors.view(0)?;
        let geometry = if is_exfat(boot) { Self::of_exfat(layers) } else { Self::of_fat(boot) }?;
        let fits = geometry.data_end <= layers.sectors.count() * SECTOR as u64;
        fits.then_some(geometry).ok_or(Error::DAMAGED)
    }

    fn of_fat(boot: &[u8; SECTOR]) -> Result<Self> {
        let it = hadris_fat_raw::parse_boot(boot).map_err(|_| Error::DAMAGED)?;
        Ok(Self {
            is_exfat: false,
            kind: it.kind(),
            cluster_size: it.cluster_size(),
            cluster_shift: it.cluster_shift(),
            max_cluster: it.max_cluster(),
            copies: it.copies(),
            active_table: it.active_fat(),
            first_table: it.fat_start(),
            table_size: it.fat_size(),
            tables_end: it.fat_copy(it.fat_count() - 1) + it.fat_size(),
            root: it.root(),
            data_start: it.data_start(),
            data_end: it.data_end(),
            summary: it.fs_info_sector().map(|at| u64::from(at) * u64::from(it.sector_size())),
            longest: u32::MAX.into(),
        })
    }

    fn of_exfat<D: Disk>(layers: &mut Layers<D>) -> Result<Self> {
        let boot = bytemuck::cast_ref(layers.sectors.view(0)?);
        let it = exfat::parse_boot(boot).map_err(|_| Error::DAMAGED)?;
        check_boot_region(layers, it.sector_size() / SECTOR as u64)?;
        if it.mirror_fat().is_some() || it.cluster_count() > MOST_CLUSTERS {
            return Err(Error::RARE_EXFAT);
        }
        let links = u64::from(it.max_cluster() + 1) * size_of::<u32>() as u64;
        let table_size = links.next_multiple_of(SECTOR as u64);
        Ok(Self {
            is_exfat: true,
            kind: FatKind::Fat32,
            cluster_size: it.cluster_size() as u32,
            cluster_shift: it.cluster_shift().into(),
            max_cluster: it.max_cluster(),
            copies: 1,
            active_table: 0,
            first_table: it.fat_start(),
            table_size,
            tables_end: it.fat_start() + table_size,
            root: RootLocation::Cluster(it.root()),
            data_start: it.heap_start(),
            data_end: it.heap_start() + u64::from(it.cluster_count()) * it.cluster_size(),
            summary: None,
            longest: i64::MAX.cast_unsigned(),
        })
    }

    /// Copy 0 is the one in use.
    #[inline(always)]
    pub fn table_start(&self, copy: u8) -> u64 {
        self.first_table + u64::from(self.active_table ^ copy) * self.table_size
    }

    #[inline(always)]
    pub fn has(&self, cluster: u32) -> bool {
        FIRST_DATA_CLUSTER <= cluster && cluster <= self.max_cluster
    }

    #[inline(always)]
    pub fn place_of(&self, cluster: u32) -> Result<u64> {
        if !self.has(cluster) {
            return Err(Error::DAMAGED);
        }
        Ok(self.data_start + u64::from(cluster - FIRST_DATA_CLUSTER) * u64::from(self.cluster_size))
    }

    /// `None` before the first.
    pub fn cluster_at(&self, place: u64) -> Option<u32> {
        let before = place.checked_sub(self.data_start)? >> self.cluster_shift;
        Some((before as u32).wrapping_add(FIRST_DATA_CLUSTER))
    }

    /// Or `u32::MAX`, which is more than there are.
    #[inline(always)]
    pub fn clusters_for(&self, length: u64) -> u32 {
        if length == 0 {
            return 0;
        }
        match self.index_of(length - 1) {
            Some(index) if index < u32::MAX => index + 1,
            _ => u32::MAX,
        }
    }

    /// How many of a file's clusters come before the one with `position`. It spares a division of
    /// 64 bits: no disk has more sectors than 32 can count.
    #[inline(always)]
    pub fn index_of(&self, position: u64) -> Option<u32> {
        let sector = position / SECTOR as u64;
        if sector > u32::MAX as u64 {
            return None;
        }
        Some(sector as u32 >> (self.cluster_shift - const { SECTOR.ilog2() }))
    }
}

/// The last of its logical sectors repeats the checksum of the others. Each is `parts` of ours.
fn check_boot_region<D: Disk>(layers: &mut Layers<D>, parts: u64) -> Result<()> {
    let (summed, mut sum) = ((exfat::BOOT_REGION_SECTORS - 1) * parts, 0);
    for number in 0..summed {
        sum = exfat::boot_checksum(sum, number, layers.sectors.view(number)?);
    }
    let is_right = layers.sectors.view(summed)?.starts_with(&sum.to_le_bytes());
    is_right.then_some(()).ok_or(Error::DAMAGED)
}
