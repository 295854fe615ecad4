//! Power cuts after each sector, damaged file systems, and partition tables.

mod disk;
mod exfat;
mod healing;
mod lending;
mod opinion;
mod pc;
mod protected;
mod removing;
mod rewriting;
mod sectors;
mod syncing;

use super::{SECTOR, Volume, partition};
use crate::fs::{Directories, Error, Handle, OpenOptions, Opener, Result};
use disk::{Kind, MARGIN, Memory};
use std::collections::BTreeSet;
use std::sync::OnceLock;

const KINDS: [Kind; 4] = [Kind::Fat16, Kind::Fat32, Kind::Exfat, Kind::SplitExfat];
/// Those that are quick to check.
const SMALL: [Kind; 3] = [Kind::Fat16, Kind::Exfat, Kind::SplitExfat];
const APPEND: OpenOptions = OpenOptions { append: true, create: true, ..OpenOptions::READ };
const CREATE: OpenOptions = OpenOptions { whole: false, ..OpenOptions::REPLACE };
const ME: Opener = Opener { app: 0, thread: 0 };
const SECOND: u64 = 1_000_000_000;
const BYSTANDERS: [&str; 3] = ["uImage", "dir/a long name, 长.txt", "dir/sub/b"];

fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|offset| (offset + offset / 251) as u8).collect()
}

fn append(volume: &mut Volume<Memory>, path: &str, bytes: &[u8]) -> Result<()> {
    let file = volume.open(path, &APPEND, ME)?;
    volume.write(file, bytes).and(volume.close(file))
}

fn read(volume: &mut Volume<Memory>, path: &str) -> Result<Vec<u8>> {
    let (file, mut bytes) = (volume.open(path, &OpenOptions::READ, ME)?, vec![0; 20_000]);
    let count = volume.read(file, &mut bytes);
    volume.close(file)?;
    bytes.truncate(count?);
    Ok(bytes)
}

/// Makes a file as those of a disk of `kind` are made.
fn put(kind: Kind, disk: &Memory, path: &str, bytes: &[u8]) {
    match kind {
        Kind::SplitExfat => pc::make_split(disk, path, Some(bytes)),
        _ => append(&mut disk.volume(), path, bytes).unwrap(),
    }
}

fn populated(kind: Kind) -> Memory {
    let make = || {
        let disk = Memory::formatted(kind);
        disk.volume().create_dir("dir").unwrap();
        match kind {
            Kind::SplitExfat => pc::make_split(&disk, "dir/sub", None),
            _ => disk.volume().create_dir("dir/sub").unwrap(),
        }
        BYSTANDERS.iter().for_each(|path| put(kind, &disk, path, &pattern(1800)));
        // A sector of exFAT has only five names, and some tests need a few more on a full card.
        let (mut volume, spares) = (disk.volume(), ["1", "2", "3", "4", "5"]);
        spares.iter().for_each(|path| append(&mut volume, path, b"").unwrap());
        spares.iter().for_each(|path| volume.remove_file(path).unwrap());
        disk.copy().0.take()
    };
    static MADE: [OnceLock<disk::State>; 5] = [const { OnceLock::new() }; _];
    Memory(std::rc::Rc::new(MADE[kind as usize].get_or_init(make).clone().into()))
}

fn free(volume: &mut Volume<Memory>) -> Result<u64> {
    loop {
        if let Some(space) = volume.space()? {
            return Ok(space.free);
        }
    }
}

fn fill(volume: &mut Volume<Memory>) {
    let (filler, free) = (volume.open("filler", &APPEND, ME).unwrap(), free(volume).unwrap());
    volume.set_len(filler, free).unwrap();
    assert_eq!(volume.write(filler, b"x").and(volume.close(filler)), Err(Error::FULL));
}

/// A seeded source of numbers below a limit.
fn random(seed: u64) -> impl FnMut(usize) -> usize {
    let mut state = seed;
    move |limit| {
        state = (state ^ state >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1);
        (state >> 33) as usize % limit
    }
}

#[test]
fn a_cut_after_any_sector_keeps_what_was_synced_and_all_other_files() {
    for kind in KINDS {
        let (before, mut below) = (populated(kind), random(1));
        let disk = before.copy();
        let (mut volume, all) = (disk.volume(), pattern(20_000));
        let log = volume.open("dir/the log.csv", &APPEND, ME).unwrap();
        // How many sectors had been written when a length was promised.
        let (mut promises, mut length) = (vec![(0, 0)], 0);
        for round in 0..24 {
            let longest = [40, 1500][round % 2];
            length += volume.write(log, &all[length..][..below(longest)]).unwrap();
            let note = format!("dir/a note with a long name {}", round / 3 % 5);
            match round % 3 {
                0 => append(&mut volume, &note, &[0xee; 700]).unwrap(),
                1 => {
                    volume.sync(log).unwrap();
                    promises.push((disk.0.borrow().writes.len(), length));
                }
                _ if round % 2 == 0 => volume.remove_file(&note).unwrap(),
                _ => volume.rename(&note, "dir/sub/moved").unwrap(),
            }
        }

        let writes = disk.0.borrow().writes.clone();
        assert!(writes.len() > 200);
        for (done, (number, sector)) in (1..).zip(writes) {
            before.patch(number, 0, &sector);
            let synced = promises.iter().rfind(|(at, _)| *at <= done).unwrap().1;
            let mut after = before.copy().volume();
            // Going on must not harm them either.
            append(&mut after, "dir/after the cut", &[0xdd; 1500]).unwrap();
            let log = read(&mut after, "dir/the log.csv").unwrap_or_default();
            assert!(log.len() >= synced && all.starts_with(&log), "{kind:?}, sector {done}");
            for path in BYSTANDERS {
                assert!(read(&mut after, path) == Ok(pattern(1800)), "{kind:?}, sector {done}");
            }
        }
    }
}

/// Each state that a cut can leave `before` in, while `work` writes to it.
fn cuts_of(before: &Memory, work: impl FnOnce(&mut Volume<Memory>)) -> Vec<Memory> {
    let (disk, state) = (before.copy(), before.copy());
    work(&mut disk.volume());
    let after = |(number, sector): &(u32, _)| {
        state.patch(*number, 0, sector as &[u8; SECTOR]);
        state.copy()
    };
    disk.0.borrow().writes.iter().map(after).collect()
}

fn names(volume: &mut Volume<Memory>, path: &str) -> Vec<String> {
    let options = OpenOptions { directories: Directories::Only, ..OpenOptions::READ };
    let directory = volume.open(&format!("{path}/"), &options, ME).unwrap();
    let entries = std::iter::from_fn(|| volume.next_entry(directory).unwrap());
    let mut names: Vec<_> = entries.map(|(name, _)| format!("{path}/{name}")).collect();
    volume.close(directory).unwrap();
    names.sort();
    names
}

/// Each path, with the contents of a file.
type Tree = Vec<(String, Option<Vec<u8>>)>;

fn tree(volume: &mut Volume<Memory>, path: &str) -> Tree {
    let mut all = Vec::new();
    for name in names(volume, path) {
        let bytes = read(volume, &name).ok();
        all.extend(if bytes.is_none() { tree(volume, &name) } else { Vec::new() });
        all.push((name, bytes));
    }
    all
}

#[test]
fn a_rename_that_is_cut_is_done_wholly_or_not_at_all() {
    // Its entries span two sectors.
    let long = "dir/".to_owned() + &"long ".repeat(45) + "name";
    for kind in KINDS {
        let before = populated(kind);
        for path in [&long, "draft"] {
            put(kind, &before, path, b"new");
        }
        append(&mut before.volume(), "dir/sub/empty", b"").unwrap();
        for (from, to) in [
            ("draft", BYSTANDERS[1]),
            (&long, "uImage"),
            (&long, &long.to_uppercase()),
            ("dir/sub", "moved"),
            ("dir/sub/empty", "uImage"),
        ] {
            let cuts = cuts_of(&before, |volume| volume.rename(from, to).unwrap());
            let ends = [&before, cuts.last().unwrap()].map(|it| tree(&mut it.copy().volume(), ""));
            assert!(ends[0] != ends[1]);
            for (done, cut) in cuts.iter().enumerate() {
                // The power may fail again while the next mount finishes it.
                let again = cuts_of(cut, |volume| _ = volume.metadata("/"));
                for state in again.iter().chain([cut]) {
                    let found = tree(&mut state.copy().volume(), "");
                    assert!(ends.contains(&found), "{kind:?}, {from} to {to}, sector {done}");
                }
            }
        }
    }
}

#[test]
fn a_full_card_renames_wholly_or_not_at_all() {
    for kind in SMALL {
        let before = populated(kind);
        fill(&mut before.volume());
        let cuts = cuts_of(&before, |volume| volume.rename(BYSTANDERS[2], "uImage").unwrap());
        let ends = [&before, cuts.last().unwrap()].map(|it| tree(&mut it.copy().volume(), ""));
        assert!(ends[0] != ends[1]);
        assert!(cuts.iter().all(|cut| ends.contains(&tree(&mut cut.volume(), ""))));
    }
}

#[test]
fn the_note_of_a_rename_needs_no_more_than_its_words() {
    // As a release that made the file anew for each rename has left it, with both names there.
    let disk = populated(Kind::Fat16);
    let mut volume = disk.volume();
    append(&mut volume, "old", b"moved").and(append(&mut volume, "new", b"")).unwrap();
    volume.remove_file(".pepita-rename").unwrap();
    volume.mounted().unwrap().reserve = super::note::Reserve::Settled;
    let ((from, bytes), (to, _)) = (entry_of(&disk, b"OLD     "), entry_of(&disk, b"NEW     "));
    let words = [&from.to_le_bytes()[..], &bytes, b"old\0new"].concat();
    append(&mut volume, ".pepita-rename", &words).unwrap();
    patch_at(&disk, to + 20, &bytes[20..]);

    let mut volume = disk.volume();
    assert_eq!(read(&mut volume, "new"), Ok(b"moved".into()));
    assert_eq!(read(&mut volume, "old"), Err(Error::NOT_FOUND));
    assert_eq!(disk.faults(), [""; 0]);
}

/// The place in the partition and the bytes of the entry whose short name starts so.
fn entry_of(disk: &Memory, name: &[u8]) -> (u64, [u8; 32]) {
    let state = disk.0.borrow();
    let entries = state.sectors.iter().filter(|(number, _)| **number >= MARGIN);
    let mut entries = entries.flat_map(|(number, sector)| {
        let places = (u64::from(number - MARGIN) * SECTOR as u64..).step_by(32);
        places.zip(sector.as_chunks().0.iter().copied())
    });
    entries.find(|(_, entry): &(_, [u8; 32])| entry.starts_with(name)).unwrap()
}

fn patch_at(disk: &Memory, place: u64, bytes: &[u8]) {
    disk.patch(MARGIN + (place / SECTOR as u64) as u32, place as usize % SECTOR, bytes);
}

/// Tries every call, and returns the errors.
fn exercise(volume: &mut Volume<Memory>) -> Vec<Error> {
    let mut outcomes = vec![free(volume).map(drop)];
    for path in ["/", "dir", "dir/sub"] {
        let options = OpenOptions { directories: Directories::Only, ..OpenOptions::READ };
        let list = |volume: &mut Volume<Memory>, directory: Handle| {
            while volume.next_entry(directory)?.is_some() {}
            volume.close(directory)
        };
        outcomes.push(volume.open(path, &options, ME).and_then(|it| list(volume, it)));
    }
    for path in BYSTANDERS {
        outcomes.extend([read(volume, path).map(drop), append(volume, path, &[1; 1200])]);
    }
    outcomes.extend([
        volume.open(BYSTANDERS[0], &APPEND, ME).and_then(|file| volume.set_len(file, 600)),
        append(volume, "dir/sub/a new file", &[2; 3000]),
        volume.create_dir("dir/new"),
        volume.rename("dir/sub", "dir/new/moved"),
        volume.remove_file(BYSTANDERS[1]),
        volume.open(BYSTANDERS[0], &CREATE, ME).and_then(|file| volume.write(file, b"x")).map(drop),
    ]);
    volume.close_all(|_| true, ME);
    outcomes.into_iter().filter_map(Result::err).collect()
}

/// `PEPITA_DAMAGED=N` tries N of each kind.
#[test]
fn no_damage_makes_it_panic_loop_or_write_outside_the_partition() {
    let count = std::env::var("PEPITA_DAMAGED").map_or(400, |count| count.parse().unwrap());
    for kind in KINDS {
        let sound = populated(kind);
        assert_eq!(exercise(&mut sound.copy().volume()), []);
        let data = pattern(1800);
        let is_data = |sector: &[u8; SECTOR]| {
            *sector == [0; SECTOR] || data.chunks(SECTOR).any(|it| sector.starts_with(it))
        };
        let state = sound.0.borrow();
        let structures = state.sectors.iter().filter(|(number, it)| **number > 0 && !is_data(it));
        let structures: Vec<_> = structures.map(|(number, _)| *number).collect();
        let mut errors = BTreeSet::new();
        for seed in 0..count {
            let (disk, mut below) = (sound.copy(), random(seed));
            for _ in 0..=below(12) {
                // Small numbers make chains that meet and loop; most of a sector is unused.
                let byte = [below(20), below(256), 0, 0xff][below(4)] as u8;
                let reach = [64, 192, SECTOR][below(3)];
                disk.patch(structures[below(structures.len())], below(reach), &[byte]);
            }
            if seed % 4 == 0 {
                healing::mark(&sound, &disk);
            }
            println!("{kind:?}, seed {seed}");
            errors.extend(exercise(&mut disk.volume()).iter().map(Error::message));
            let partition = disk.partition();
            assert!(disk.0.borrow().writes.iter().all(|(number, _)| partition.contains(number)));
        }
        assert!(errors.contains(Error::DAMAGED.message()), "{errors:?}");
    }
}

#[test]
fn a_file_system_that_claims_more_than_its_partition_is_not_written() {
    for kind in SMALL {
        let disk = populated(kind);
        disk.patch(0, 458, &4_000_u32.to_le_bytes());
        assert_eq!(append(&mut disk.volume(), "a", b"b"), Err(Error::DAMAGED));
        assert!(disk.0.borrow().writes.is_empty());
    }
}

#[test]
fn the_file_system_is_found_behind_each_kind_of_table() {
    let sound = Memory::formatted(Kind::Fat16);
    let Ok(place) = partition::find(&mut sound.clone(), 5_000) else { panic!() };
    assert_eq!(place, sound.partition());
    let find = |patches: &[(u32, usize, &[u8])]| {
        let mut disk = sound.copy();
        patches.iter().for_each(|&(sector, offset, bytes)| disk.patch(sector, offset, bytes));
        partition::find(&mut disk, place.end + MARGIN)
    };
    let entry = sound.0.borrow().sectors[&0][446..462].to_vec();
    let after_linux = [0, 0x83, 2, 4].map(u32::to_le_bytes).concat();
    assert_eq!(find(&[(0, 446, &after_linux), (0, 462, &entry)]), Ok(place.clone()));
    let header = [2, 0, 4, 128].map(u32::to_le_bytes).concat();
    let ends = [place.start, 0, place.end - 1, 0].map(u32::to_le_bytes).concat();
    let gpt: [(u32, usize, &[u8]); 5] =
        [(0, 450, &[0xee]), (1, 0, b"EFI PART"), (1, 72, &header), (2, 128, &[1]), (2, 160, &ends)];
    assert_eq!(find(&gpt), Ok(place.clone()));
    assert_eq!(find(&gpt[..1]), Err(Error::DAMAGED));
    assert_eq!(find(&[(0, 458, &[0xff; 4])]), Err(Error::DAMAGED));
    assert_eq!(find(&[(MARGIN, 3, b"EXFAT   ")]), Ok(place.clone()));
    assert_eq!(find(&[(MARGIN, 0, &[0; SECTOR])]), Err(Error::NOT_FAT));
    assert_eq!(find(&[(0, 0, &[0; SECTOR])]), Err(Error::NOT_FAT));
}

#[test]
fn nothing_of_a_card_that_was_taken_out_reaches_the_next() {
    for kind in SMALL {
        let disk = populated(kind);
        let mut volume = disk.volume();
        let file = volume.open("log", &APPEND, ME).unwrap();
        volume.write(file, b"held back").unwrap();
        disk.0.borrow_mut().is_out = true;
        assert_eq!(volume.sync(file), Err(Error::CARD_FAILED));
        assert_eq!(volume.space(), Err(Error::NO_CARD));

        *disk.0.borrow_mut() = Memory::formatted(kind).0.take();
        assert_eq!(read(&mut volume, "uImage"), Err(Error::NOT_FOUND));
        assert_eq!(volume.write(file, b"more"), Err(Error::CARD_FAILED));
        assert_eq!(volume.close(file), Err(Error::CARD_FAILED));
        assert!(disk.0.borrow().writes.is_empty());
        assert_eq!(append(&mut volume, "log", b"new"), Ok(()));
    }
}
