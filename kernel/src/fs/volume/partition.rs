//! Finds the first FAT or exFAT file system: in an MBR, in a GPT, or on the whole disk.

use super::geometry::is_exfat;
use super::{Disk, SECTOR};
use crate::fs::{Error, Result};
use alloc::vec::Vec;
use core::ops::Range;

type Sector = [u8; SECTOR];

const MBR_ENTRIES: Range<usize> = 446..510;
const MBR_SIGNATURE: [u8; 2] = [0x55, 0xaa];
const GPT_FOLLOWS: u8 = 0xee;
const GPT_ENTRY_SIZE: usize = 128;
/// The usual 128 entries.
const GPT_SECTORS: u64 = 32;
/// The start of the type of a PC's boot partition, which is FAT but not for files.
const EFI_SYSTEM: [u8; 4] = [0x28, 0x73, 0x2a, 0xc1];

pub fn find(disk: &mut impl Disk, sectors: u32) -> Result<Range<u32>> {
    let size = u64::from(sectors);
    let mut read = |sector: u64| {
        let mut bytes = [0; SECTOR];
        if sector < size {
            disk.read(sector as u32, &mut bytes)?;
        }
        Ok(bytes)
    };
    let listed = listed(&mut read)?;
    // Last, since a table's boot code may hold the remains of an older file system.
    let whole =
        (!listed.iter().any(|place| place.start > 0 && place.end <= size)).then_some(0..size);
    for place in listed.into_iter().filter(|place| place.start > 0).chain(whole) {
        let first = read(place.start)?;
        if is_exfat(&first) || is_fat(&first) {
            let fits = place.start < place.end && place.end <= size;
            return fits.then_some(place.start as u32..place.end as u32).ok_or(Error::DAMAGED);
        }
    }
    Err(Error::NOT_FAT)
}

/// Whether it is meant as a FAT boot sector. Mounting finds out whether it is a sound one.
fn is_fat(sector: &Sector) -> bool {
    let (sector_size, reserved, tables) =
        (number(sector, 11..13), number(sector, 14..16), sector[16]);
    let has_parameters = sector_size.is_power_of_two() && sector_size >= 512 && reserved > 0;
    let is_labelled = sector[54..].starts_with(b"FAT1") || sector[82..].starts_with(b"FAT32");
    is_labelled || has_parameters && (1..=2).contains(&tables)
}

fn listed(read: &mut impl FnMut(u64) -> Result<Sector>) -> Result<Vec<Range<u64>>> {
    let first = read(0)?;
    let entries = first[MBR_ENTRIES].as_chunks::<16>().0;
    // A boot sector has the same signature, and text where the table would be.
    if !first.ends_with(&MBR_SIGNATURE) || entries.iter().any(|entry| entry[0] & 0x7f != 0) {
        return Ok(Vec::new());
    }
    if entries.iter().any(|entry| entry[4] == GPT_FOLLOWS) {
        return listed_in_gpt(read);
    }
    let used = entries.iter().filter(|entry| entry[4] != 0);
    let places = used.map(|entry| (number(entry, 8..12), number(entry, 12..16)));
    Ok(places.map(|(start, length)| start..start + length).collect())
}

fn listed_in_gpt(read: &mut impl FnMut(u64) -> Result<Sector>) -> Result<Vec<Range<u64>>> {
    let header = read(1)?;
    let (table, count, entry_size) =
        (number(&header, 72..80), number(&header, 80..84), number(&header, 84..88));
    if !header.starts_with(b"EFI PART") || entry_size != GPT_ENTRY_SIZE as u64 {
        return Err(Error::DAMAGED);
    }
    let mut places = Vec::new();
    for index in 0..count.div_ceil((SECTOR / GPT_ENTRY_SIZE) as u64).min(GPT_SECTORS) {
        for entry in read(table.saturating_add(index))?.as_chunks::<GPT_ENTRY_SIZE>().0 {
            if entry[..16] != [0; 16] && !entry.starts_with(&EFI_SYSTEM) {
                places.push(number(entry, 32..40)..number(entry, 40..48).saturating_add(1));
            }
        }
    }
    Ok(places)
}

/// Little-endian.
fn number(bytes: &[u8], place: Range<usize>) -> u64 {
    bytes[place].iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
