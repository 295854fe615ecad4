//! Where the parts of a FAT32 volume are, and the sectors that say so.

use crate::card::bytes::{le16, le32, set};
use crate::card::medium::SECTOR;
use crate::card::table::{FIRST_SECTOR, PARTITION_START, SIGNATURE};

pub const LABEL: &[u8; 11] = b"PEPITA     ";
pub const FIRST_CLUSTER: u32 = 2;
pub const FIXED_MEDIA: u8 = 0xf8;
/// Of the boot sector and the one after it.
pub const BACKUP: u32 = 6;
/// With fewer it would be FAT16.
const FEWEST_CLUSTERS: u32 = 65_525;
pub const LINKS_PER_SECTOR: u32 = SECTOR as u32 / 4;

/// Fields of the boot sector.
mod at {
    pub const SECTOR_SIZE: usize = 11;
    pub const CLUSTER_SECTORS: usize = 13;
    pub const RESERVED: usize = 14;
    pub const FATS: usize = 16;
    pub const MEDIA: usize = 21;
    pub const TRACK_SECTORS: usize = 24;
    pub const HEADS: usize = 26;
    pub const HIDDEN: usize = 28;
    pub const SECTORS: usize = 32;
    pub const FAT_SECTORS: usize = 36;
    pub const FLAGS: usize = 40;
    pub const ROOT: usize = 44;
    pub const INFO: usize = 48;
    pub const BACKUP: usize = 50;
    pub const DRIVE: usize = 64;
    pub const LABEL: usize = 71;
    pub const KIND: usize = 82;
}

/// Sizes are in sectors.
#[derive(Clone, Copy, Default)]
pub struct Geometry {
    sectors: u32,
    cluster_sectors: u32,
    pub reserved: u32,
    pub fats: u32,
    pub fat_sectors: u32,
    pub root: u32,
    pub info: u32,
}

impl Geometry {
    pub fn new(sectors: u32) -> Geometry {
        let cluster_sectors = match sectors / FIRST_SECTOR {
            0..=260 => 1,
            261..=8192 => 8,
            8193..=16_384 => 16,
            16_385..=32_768 => 32,
            _ => 64,
        };
        let links = sectors / cluster_sectors + FIRST_CLUSTER;
        // Clusters then start at multiples of their size, as flash pages do.
        let fat_sectors = links.div_ceil(LINKS_PER_SECTOR).next_multiple_of(cluster_sectors);
        let (reserved, root) = (cluster_sectors.max(32), FIRST_CLUSTER);
        Geometry { sectors, cluster_sectors, reserved, fats: 2, fat_sectors, root, info: 1 }
    }

    /// `None` unless `boot` describes a FAT32 volume of at most `room` sectors.
    pub fn parse(boot: &[u8], room: u32) -> Option<Geometry> {
        const NOT_MIRRORED: u8 = 0x80;
        let it = Geometry {
            sectors: le32(boot, at::SECTORS),
            cluster_sectors: boot[at::CLUSTER_SECTORS].into(),
            reserved: le16(boot, at::RESERVED),
            fats: boot[at::FATS].into(),
            fat_sectors: le32(boot, at::FAT_SECTORS),
            root: le32(boot, at::ROOT),
            info: le16(boot, at::INFO),
        };
        let is_sound = boot[at::KIND..].starts_with(b"FAT32")
            && le16(boot, at::SECTOR_SIZE) == SECTOR as u32
            && boot[at::FLAGS] & NOT_MIRRORED == 0
            && it.cluster_sectors.is_power_of_two()
            && (1..=2).contains(&it.fats)
            && (1..it.reserved).contains(&it.info)
            && (it.reserved * 4..=room).contains(&it.sectors)
            && it.fat_sectors < it.sectors / 4
            && it.end() >= FIRST_CLUSTER + FEWEST_CLUSTERS
            && it.end().div_ceil(LINKS_PER_SECTOR) <= it.fat_sectors;
        is_sound.then_some(it)
    }

    pub fn boot_sector(&self) -> Vec<u8> {
        const FIRST_DISK_WITH_ID: [u8; 3] = [0x80, 0, 0x29];
        let mut boot = vec![0; SECTOR];
        set(&mut boot, 0, b"\xeb\x58\x90MSWIN4.1");
        boot[at::CLUSTER_SECTORS] = self.cluster_sectors as u8;
        boot[at::FATS] = self.fats as u8;
        boot[at::MEDIA] = FIXED_MEDIA;
        for (at, value) in [
            (at::SECTOR_SIZE, SECTOR as u32),
            (at::RESERVED, self.reserved),
            (at::TRACK_SECTORS, 32),
            (at::HEADS, 64),
            (at::INFO, self.info),
            (at::BACKUP, BACKUP),
        ] {
            set(&mut boot, at, (value as u16).to_le_bytes());
        }
        for (at, value) in [
            (at::HIDDEN, FIRST_SECTOR),
            (at::SECTORS, self.sectors),
            (at::FAT_SECTORS, self.fat_sectors),
            (at::ROOT, self.root),
        ] {
            set(&mut boot, at, value.to_le_bytes());
        }
        set(&mut boot, at::DRIVE, [&FIRST_DISK_WITH_ID[..], b"PEPI"].concat());
        set(&mut boot, at::LABEL, LABEL);
        set(&mut boot, at::KIND, b"FAT32   ");
        set(&mut boot, SIGNATURE.0, SIGNATURE.1);
        boot
    }

    pub fn cluster_size(&self) -> usize {
        self.cluster_sectors as usize * SECTOR
    }

    /// One past the last cluster's number.
    pub fn end(&self) -> u32 {
        FIRST_CLUSTER + (self.sectors - self.fat_start(self.fats)) / self.cluster_sectors
    }

    pub fn fat_start(&self, copy: u32) -> u32 {
        self.reserved + copy * self.fat_sectors
    }

    pub fn cluster_offset(&self, cluster: u32) -> u64 {
        offset(self.fat_start(self.fats) + (cluster - FIRST_CLUSTER) * self.cluster_sectors)
    }
}

/// Where a sector of the volume is on the card.
pub fn offset(sector: u32) -> u64 {
    PARTITION_START + u64::from(sector) * SECTOR as u64
}

/// The sector that saves a system from counting the free clusters, and from seeking the first.
pub fn info_sector(free: u32, first_free: Option<u32>) -> Vec<u8> {
    const SECOND_HALF: usize = 484;
    const NO_HINT: u32 = u32::MAX;
    let hint = first_free.unwrap_or(NO_HINT).to_le_bytes();
    let mut info = vec![0; SECTOR];
    set(&mut info, 0, b"RRaA");
    set(&mut info, SECOND_HALF, [*b"rrAa", free.to_le_bytes(), hint].concat());
    set(&mut info, SIGNATURE.0, SIGNATURE.1);
    info
}
