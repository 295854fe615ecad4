//! The entries of a directory.

use super::geometry::LABEL;
use crate::card::bytes::{le16, le32, set};
use crate::card::medium::SECTOR;
use anyhow::{Result, ensure};

const ENTRY: usize = 32;
const END: u8 = 0;
const DELETED: u8 = 0xe5;

const ATTRIBUTES: usize = 11;
const DATES: [usize; 3] = [16, 18, 24];
const CLUSTER_HIGH: usize = 20;
const CLUSTER_LOW: usize = 26;
const SIZE: usize = 28;

// Of the entry that has a long name, before the file's own.
const FIRST_AND_LAST: u8 = 0x41;
const CHECKSUM: usize = 13;
const LETTERS: [usize; 13] = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];

const IS_LABEL: u8 = 0x08;
const IS_FOLDER: u8 = 0x10;
const IS_FILE: u8 = 0x20;
const IS_LONG_NAME: u8 = 0x0f;
/// A fixed date keeps images repeatable.
const JANUARY_2020: u16 = (2020 - 1980) << 9 | 1 << 5 | 1;

/// All its clusters, joined. An entry is known by its offset.
#[derive(Clone, Default)]
pub struct Directory(pub Vec<u8>);

impl Directory {
    pub fn with_label(size: usize) -> Directory {
        let mut entries = vec![0; size];
        set(&mut entries, 0, LABEL);
        entries[ATTRIBUTES] = IS_LABEL;
        Directory(entries)
    }

    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let at = match short_name(name) {
            Some(short) => self.find_short(&short),
            None => self.find_long(name),
        };
        let is_folder = at.is_some_and(|at| self.0[at + ATTRIBUTES] & IS_FOLDER != 0);
        ensure!(!is_folder, "the card has a folder named {name}\n  = help: rename or remove it");
        Ok(at)
    }

    fn used(&self) -> impl Iterator<Item = (usize, &[u8])> {
        (0..).step_by(ENTRY).zip(self.0.chunks(ENTRY)).take_while(|(_, entry)| entry[0] != END)
    }

    fn find_short(&self, short: &[u8]) -> Option<usize> {
        let is_it = |entry: &[u8]| entry.starts_with(short) && entry[ATTRIBUTES] & IS_LABEL == 0;
        self.used().find(|(_, entry)| is_it(entry)).map(|(at, _)| at)
    }

    /// Such a file's short name is for whoever wrote it to choose.
    fn find_long(&self, name: &str) -> Option<usize> {
        let is_it = |long: &[u8], entry: &[u8]| {
            let letters = LETTERS.map(|at| le16(long, at) as u16).into_iter();
            let letters = Vec::from_iter(letters.take_while(|&unit| unit != 0));
            (long[0], long[ATTRIBUTES]) == (FIRST_AND_LAST, IS_LONG_NAME)
                && entry[0] != DELETED
                && long[CHECKSUM] == checksum(&entry[..ATTRIBUTES])
                && String::from_utf16_lossy(&letters).eq_ignore_ascii_case(name)
        };
        let mut pairs = self.used().zip(self.used().skip(1));
        pairs.find(|((_, long), (_, entry))| is_it(long, entry)).map(|(_, (at, _))| at)
    }

    /// A short name that is still free, such as `ROOT~1.EXT`.
    fn alias(&self, name: &str) -> Option<Vec<u8>> {
        let (stem, extension) = name.split_once('.').unwrap_or((name, ""));
        let aliases =
            (1..100).filter_map(|it| short_name(&format!("{stem:.5}~{it}.{extension:.3}")));
        aliases.into_iter().find(|alias| self.find_short(alias).is_none())
    }

    /// The short name and first cluster of each thing in it, and whether that is a folder.
    pub fn items(&self) -> impl Iterator<Item = (String, u32, bool)> {
        let used = self.0.chunks(ENTRY).take_while(|entry| entry[0] != END).enumerate();
        used.filter(|(_, it)| !matches!(it[0], DELETED | b'.') && it[ATTRIBUTES] & IS_LABEL == 0)
            .map(|(index, entry)| {
                let (stem, extension) = entry[..ATTRIBUTES].split_at(8);
                let [stem, extension] = [stem, extension].map(|it| it.trim_ascii().escape_ascii());
                let name = format!("{stem}.{extension}").trim_end_matches('.').into();
                (name, self.contents(index * ENTRY).0, entry[ATTRIBUTES] & IS_FOLDER != 0)
            })
    }

    /// The file's first cluster, and its size.
    pub fn contents(&self, at: usize) -> (u32, usize) {
        let cluster = le16(&self.0, at + CLUSTER_HIGH) << 16 | le16(&self.0, at + CLUSTER_LOW);
        (cluster, le32(&self.0, at + SIZE) as usize)
    }

    pub fn set_contents(&mut self, at: usize, cluster: u32, size: usize) {
        set(&mut self.0, at + CLUSTER_HIGH, ((cluster >> 16) as u16).to_le_bytes());
        set(&mut self.0, at + CLUSTER_LOW, (cluster as u16).to_le_bytes());
        set(&mut self.0, at + SIZE, (size as u32).to_le_bytes());
    }

    pub fn remove(&mut self, at: usize) {
        self.0[at] = DELETED;
    }

    pub fn remove_long_name(&mut self, at: usize) {
        let before = self.0[..at].rchunks_mut(ENTRY);
        before.take_while(|it| it[ATTRIBUTES] == IS_LONG_NAME).for_each(|it| it[0] = DELETED);
    }

    /// Adds an empty file, whose two entries share a sector. `None` if there is no room.
    pub fn add(&mut self, name: &str) -> Option<usize> {
        let short = short_name(name).or_else(|| self.alias(name))?;
        let is_free = |at: usize| matches!(self.0[at], END | DELETED);
        let long = (0..self.0.len()).step_by(ENTRY).find(|&at| {
            !(at + ENTRY).is_multiple_of(SECTOR) && is_free(at) && is_free(at + ENTRY)
        })?;
        for passed in self.0[..long].chunks_mut(ENTRY).filter(|entry| entry[0] == END) {
            passed[0] = DELETED;
        }
        let mut entry = [0; ENTRY];
        set(&mut entry, 0, &short);
        entry[ATTRIBUTES] = IS_FILE;
        DATES.into_iter().for_each(|at| set(&mut entry, at, JANUARY_2020.to_le_bytes()));
        set(&mut self.0, long, [long_entry(name, &short), entry].concat());
        Some(long + ENTRY)
    }
}

/// `None` if it is no 8.3 name.
fn short_name(name: &str) -> Option<Vec<u8>> {
    let (stem, extension) = name.split_once('.').unwrap_or((name, ""));
    let short = format!("{stem:8}{extension:3}").to_ascii_uppercase().into_bytes();
    (short.len() == ATTRIBUTES).then_some(short)
}

fn checksum(short: &[u8]) -> u8 {
    short.iter().fold(0, |sum: u8, &byte| sum.rotate_right(1).wrapping_add(byte))
}

/// Keeps the whole name, and the case of its letters.
fn long_entry(name: &str, short: &[u8]) -> [u8; ENTRY] {
    assert!(name.len() <= LETTERS.len(), "{name} needs several entries");
    let mut entry = [0; ENTRY];
    entry[0] = FIRST_AND_LAST;
    entry[ATTRIBUTES] = IS_LONG_NAME;
    entry[CHECKSUM] = checksum(short);
    let letters = name.encode_utf16().chain([0]).chain(std::iter::repeat(u16::MAX));
    LETTERS.into_iter().zip(letters).for_each(|(at, unit)| set(&mut entry, at, unit.to_le_bytes()));
    entry
}
