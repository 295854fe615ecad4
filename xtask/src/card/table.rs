//! The card's first sector: its partition table, and the mark that makes it ours.

use super::bytes::{le32, set};
use super::medium::{SECTOR, Write};

/// Goes up when an older tool could no longer update a card safely.
pub const LAYOUT_VERSION: u32 = 2;
pub const PARTITION_START: u64 = 1 << 20;
pub const FIRST_SECTOR: u32 = PARTITION_START as u32 / SECTOR as u32;

/// Stands where a PC has its boot code, and is followed by the version.
const MARK: &[u8; 12] = b"Pepita card\0";
const DISK_ID: usize = 440;
const KIND: usize = 450;
const FIRST: usize = 454;
const SECTORS: usize = 458;
const CHS_FIELDS: [usize; 2] = [447, 451];
const CHS_UNUSED: [u8; 3] = [0xfe, 0xff, 0xff];
const FAT32_LBA: u8 = 0x0c;
/// Windows may leave this after it formats a small card.
const FAT32_CHS: u8 = 0x0b;
pub const SIGNATURE: (usize, [u8; 2]) = (510, [0x55, 0xaa]);

pub fn new(sectors: u32) -> Vec<u8> {
    let mut table = vec![0; SECTOR];
    set(&mut table, 0, MARK);
    set(&mut table, MARK.len(), LAYOUT_VERSION.to_le_bytes());
    set(&mut table, DISK_ID, b"PEPI");
    CHS_FIELDS.into_iter().for_each(|at| set(&mut table, at, CHS_UNUSED));
    table[KIND] = FAT32_LBA;
    set(&mut table, FIRST, FIRST_SECTOR.to_le_bytes());
    set(&mut table, SECTORS, sectors.to_le_bytes());
    set(&mut table, SIGNATURE.0, SIGNATURE.1);
    table
}

/// `None` if the card is not ours.
pub fn version(table: &[u8]) -> Option<u32> {
    table.starts_with(MARK).then(|| le32(table, MARK.len()))
}

/// Moves a card of an earlier layout on. Version 2 only adds files, so no more has to change.
pub fn renewal(mut table: Vec<u8>) -> Option<Write<'static>> {
    version(&table).filter(|&version| version < LAYOUT_VERSION)?;
    set(&mut table, MARK.len(), LAYOUT_VERSION.to_le_bytes());
    Some(Write::new(0, table))
}

/// The partition's length in sectors, unless someone has partitioned the card anew.
pub fn partition(table: &[u8]) -> Option<u32> {
    let is_ours =
        matches!(table[KIND], FAT32_LBA | FAT32_CHS) && le32(table, FIRST) == FIRST_SECTOR;
    is_ours.then(|| le32(table, SECTORS))
}
