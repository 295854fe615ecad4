//! Cards in memory, which can be cut off or can lose writes.

use super::*;
use crate::signing::format::{ROOTS, Record};
use std::collections::HashMap;
use std::io;

const BOARD: &Board = &crate::board::ALL[0];

#[derive(Clone, Default)]
struct Memory {
    size: u64,
    stored: HashMap<u64, Vec<u8>>,
    /// Like a host's cache, this answers reads until the next sync.
    unsynced: HashMap<u64, Vec<u8>>,
    /// The sectors that each sync stored.
    history: Vec<Vec<(u64, Vec<u8>)>>,
    loses: Option<u64>,
}

impl Medium for Memory {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let sector = |at| self.unsynced.get(&at).or(self.stored.get(&at));
        let offsets = (offset..offset + length as u64).step_by(SECTOR);
        let sectors = offsets.map(|at| sector(at).map_or(&[0; SECTOR][..], |it| it));
        Ok(Vec::from_iter(sectors).concat())
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        assert!(offset + bytes.len() as u64 <= self.size);
        self.unsynced.extend((offset..).step_by(SECTOR).zip(bytes.chunks(SECTOR).map(Vec::from)));
        Ok(())
    }

    fn sync(&mut self) -> io::Result<()> {
        let mut kept: Vec<_> =
            self.unsynced.drain().filter(|it| Some(it.0) != self.loses).collect();
        kept.sort();
        self.stored.extend(kept.clone());
        self.history.push(kept);
        Ok(())
    }
}

fn contents(seed: u8, length: usize) -> Contents {
    let mut random = fastrand::Rng::with_seed(seed.into());
    let mut contents = Contents::new(BOARD, None, (0..length).map(|_| random.u8(..)).collect());
    contents.files[1].1.push(seed);
    contents
}

fn card_with(size: u64, contents: &Contents) -> Memory {
    let mut memory = Memory { size, ..Memory::default() };
    create(&mut memory, contents).unwrap();
    memory.history.clear();
    memory.stored.retain(|_, sector| *sector != [0; SECTOR]);
    memory
}

fn open(memory: &Memory) -> Card {
    let Found::Ours(card) = inspect(memory).unwrap() else { panic!("the card is not ours") };
    card
}

fn holds(memory: &Memory, choices: &[&Contents]) -> bool {
    let card = open(memory);
    choices[0].files.iter().enumerate().all(|(index, (name, _))| {
        let found = card.file(memory, name).unwrap();
        choices.iter().any(|choice| found.as_ref() == Some(&choice.files[index].1))
    })
}

#[test]
fn an_update_cut_off_at_any_sector_leaves_the_old_file_or_the_new() {
    let (old, new) = (contents(1, 5000), contents(2, 7000));
    let mut before = card_with(SMALLEST, &old);
    let mut after = before.clone();
    open(&after).update(&mut after, &new).unwrap();
    assert_eq!(after.history.len(), 7);
    for stage in &after.history {
        // Between two syncs, a card may store sectors in any order.
        for count in 0..stage.len() {
            for stored in [&stage[..count], &stage[count..], &stage[count..=count]] {
                let mut cut = before.clone();
                cut.stored.extend(stored.to_vec());
                assert!(holds(&cut, &[&old, &new]));
                open(&cut).update(&mut cut, &new).unwrap();
                assert!(holds(&cut, &[&new]));
            }
        }
        before.stored.extend(stage.clone());
    }
}

#[test]
fn a_patch_writes_only_the_part_that_differs() {
    let with_root = |root| Contents { loader: None, files: vec![(ROOT_NAME, root)] };
    let mut root = vec![1; 3 * medium::CHUNK];
    let mut memory = card_with(128 * MIB, &with_root(root.clone()));
    root[medium::CHUNK + 9] = 2;
    for (root, is_in_place) in [(root, true), (vec![3; 5000], false)] {
        let new = with_root(root);
        open(&memory).patch(&mut memory, &new).unwrap();
        assert!(holds(&memory, &[&new]));
        let written = memory.history.drain(..).flatten().count() * SECTOR;
        assert_eq!(written == medium::CHUNK, is_in_place);
    }
}

#[test]
fn a_card_that_drops_any_one_write_fails_and_still_boots() {
    let (old, new) = (contents(1, 900), contents(2, 1500));
    let before = card_with(SMALLEST, &old);
    let mut after = before.clone();
    open(&after).update(&mut after, &new).unwrap();
    for (offset, _) in after.history.concat() {
        let mut worn = Memory { loses: Some(offset), ..before.clone() };
        let error = open(&worn).update(&mut worn, &new).unwrap_err().to_string();
        assert!(error.contains("did not keep"), "{error}");
        assert!(holds(&worn, &[&old, &new]));
    }
}

#[test]
fn an_update_without_room_or_without_a_change_writes_no_file() {
    let old = contents(1, 900);
    let mut memory = card_with(SMALLEST, &old);
    open(&memory).update(&mut memory, &old).unwrap();
    let written: Vec<_> = memory.history.drain(..).flatten().map(|(offset, _)| offset).collect();
    assert_eq!(written, [seed::OFFSET, seed::OFFSET + SECTOR as u64]);
    let huge = Contents::new(BOARD, None, vec![0; SMALLEST as usize]);
    let error = open(&memory).update(&mut memory, &huge).unwrap_err();
    assert!(error.to_string().contains("no room for uImage"), "{error}");
    assert!(memory.history.is_empty() && memory.unsynced.is_empty());
}

#[test]
fn a_card_of_the_first_layout_moves_on_with_its_files() {
    let mut old = contents(1, 900);
    old.files.push(("notes.txt", b"mine".into()));
    let mut memory = card_with(SMALLEST, &old);
    memory.stored.get_mut(&0).unwrap()[12] = 1;
    let new = contents(2, 1500).with_slots(BOARD);
    open(&memory).update(&mut memory, &new).unwrap();
    assert_eq!(table::version(&memory.stored[&0]), Some(2));
    assert!(holds(&memory, &[&new]));
    assert_eq!(open(&memory).file(&memory, "notes.txt").unwrap().unwrap(), b"mine");
}

#[test]
fn a_card_that_runs_its_second_slot_boots_at_each_step_back_to_the_first() {
    let mut old = contents(1, 900).with_slots(BOARD);
    old.files[1].1 = Record { slot: 1, roots: [0, 1], ..Record::default() }.to_string().into();
    old.files.extend([(KERNELS[1], vec![2; 900]), (ROOTS[0], vec![1; 900])]);
    let mut new = Contents::new(BOARD, None, vec![3; 900]).with_slots(BOARD);
    new.files.insert(0, (ROOTS[0], vec![3; 900]));
    let mut cut = card_with(128 * MIB, &old);
    let mut after = cut.clone();
    open(&after).update(&mut after, &new).unwrap();
    let booted = |memory: &Memory| {
        let file = |name| open(memory).file(memory, name).unwrap();
        file(KERNELS[Record::parse(&file(RECORD).unwrap()).slot]).unwrap()[0]
    };
    for stage in &after.history {
        cut.stored.extend(stage.clone());
        assert!([2, 3].contains(&booted(&cut)));
    }
    assert!(holds(&after, &[&new]) && open(&after).file(&after, KERNELS[1]).unwrap().is_none());
    open(&after).update(&mut after, &contents(4, 900)).unwrap();
    assert!(open(&after).file(&after, RECORD).unwrap().is_none());
}

/// Every file of image `number` is full of that number.
fn with_root(number: u8, has_slots: bool) -> Contents {
    let mut contents = Contents::new(BOARD, None, vec![number; 900]);
    contents.files.insert(0, (ROOT_NAME, vec![number; 900]));
    if has_slots { contents.with_slots(BOARD) } else { contents }
}

/// Image 1 after an update to image 2, which has its root in the file numbered `root`.
fn updated(root: usize) -> Contents {
    let mut old = with_root(1, true);
    old.files[2].1 =
        Record { slot: 1, roots: [1 - root, root], ..<_>::default() }.to_string().into();
    old.files[0].0 = ROOTS[1 - root];
    old.files.extend([(KERNELS[1], vec![2; 900]), (ROOTS[root], vec![2; 900])]);
    old
}

#[test]
fn no_cut_pairs_a_kernel_with_another_root() {
    const OTHERS: [&str; 7] = ["a", "b", "c", "d", "e", "f", "g"];
    // The first bytes of the kernel that the script starts, and of its root.
    let booted = |memory: &Memory| {
        let card = open(memory);
        let file = |name| card.file(memory, name).unwrap().unwrap_or_default();
        let record = Record::parse(&file(RECORD));
        let pair = |slot: usize| {
            Some((*file(KERNELS[slot]).first()?, file(ROOTS[record.roots[slot]]).first().copied()))
        };
        pair(record.slot).or_else(|| pair(1 - record.slot))
    };
    for is_scattered in [false, true] {
        for mut old in [with_root(1, false), with_root(1, true), updated(0), updated(1)] {
            let new = with_root(3, old.files.len() > 3);
            if is_scattered {
                old.files.splice(1..1, OTHERS.map(|name| (name, Vec::new())));
            }
            let mut before = card_with(128 * MIB, &old);
            let mut after = before.clone();
            open(&after).update(&mut after, &new).unwrap();
            for stage in &after.history {
                // Between two syncs, a card may store either end first.
                for stored in [&stage[..1], &stage[stage.len() - 1..]] {
                    let mut cut = before.clone();
                    cut.stored.extend(stored.to_vec());
                    match booted(&cut) {
                        Some((kernel, root)) => assert_eq!(Some(kernel), root),
                        None => {
                            assert!(is_scattered, "it does not boot");
                            open(&cut).update(&mut cut, &new).unwrap();
                            assert_eq!(booted(&cut), Some((3, Some(3))));
                        }
                    }
                }
                before.stored.extend(stage.clone());
            }
            assert!(holds(&after, &[&new]));
        }
    }
}

#[test]
fn a_card_runs_only_the_image_of_its_confirmed_slot() {
    let memory = card_with(128 * MIB, &updated(1));
    let runs = |contents| open(&memory).runs(&memory, &contents).unwrap();
    assert!(runs(with_root(2, true)) && !runs(with_root(1, true)) && !runs(with_root(2, false)));
    let mut other_root = with_root(2, true);
    other_root.files[0].1[899] = 0;
    assert!(!runs(other_root));
}

#[test]
fn a_later_layout_is_not_updated() {
    let mut memory = card_with(SMALLEST, &Contents::default());
    memory.stored.get_mut(&0).unwrap()[12] = 3;
    assert!(matches!(inspect(&memory), Ok(Found::Unusable(why)) if why.contains("version 3")));
}

#[test]
fn a_card_formatted_elsewhere_is_not_taken_for_a_blank_one() {
    const KIND: usize = 450;
    let mut memory = card_with(SMALLEST, &Contents::default());
    let (fat32_chs, exfat) = (0x0b, 0x07);
    memory.stored.get_mut(&0).unwrap()[KIND] = fat32_chs;
    open(&memory);
    memory.stored.get_mut(&0).unwrap()[KIND] = exfat;
    assert!(matches!(inspect(&memory), Ok(Found::Unusable(why)) if why.contains("anew")));
}
