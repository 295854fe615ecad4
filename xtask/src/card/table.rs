//! The card's first sector: its partition table, and the mark that makes it ours.

use super::bytes::{le32, set};
use super::medium::{Medium, SECTOR, Write};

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

/// Where a file system may begin on any card: at its start, or in a partition of an MBR or a GPT.
pub fn starts(medium: &dyn Medium) -> Vec<u64> {
    const MBR_FIRSTS: [usize; 4] = [FIRST, FIRST + 16, FIRST + 32, FIRST + 48];
    /// The usual place of a GPT's entries, and where each has its first sector.
    const GPT_ENTRIES: std::ops::Range<usize> = 2 * SECTOR..34 * SECTOR;
    const GPT_ENTRY: (usize, usize) = (128, 32);
    let Ok(head) = medium.read(0, GPT_ENTRIES.end) else { return Vec::new() };
    let firsts = match head[SECTOR..].starts_with(b"EFI PART") {
        true => Vec::from_iter(GPT_ENTRIES.step_by(GPT_ENTRY.0).map(|at| at + GPT_ENTRY.1)),
        false => MBR_FIRSTS.into(),
    };
    let partitions = firsts.into_iter().map(|at| u64::from(le32(&head, at)) * SECTOR as u64);
    [0].into_iter().chain(partitions.filter(|&start| start != 0)).collect()
}
