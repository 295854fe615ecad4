//! What a cut leaves is freed, while programs go on, and nothing else is.

use super::*;
use crate::fs::volume::{Notice, Progress};

/// Gives `disk`, which is laid out as `sound`, the mark of a card in use.
pub fn mark(sound: &Memory, disk: &Memory) {
    if sound.is_exfat() {
        const FLAGS: u64 = 106;
        return patch_at(disk, FLAGS, &hadris_fat_raw::exfat::VOLUME_DIRTY.to_le_bytes());
    }
    let geometry = sound.copy().volume().on_disk(|it| Ok(*it.fat()?.geometry())).unwrap();
    let (kind, place) = (geometry.kind, geometry.table_start(0) + geometry.kind.entry_offset(1));
    patch_at(disk, place, &(kind.mask() & !kind.clean_bit()).to_le_bytes()[..kind.entry_len()]);
}

pub fn heal(volume: &mut Volume<Memory>) {
    volume.metadata("/").unwrap();
    assert!((0..10_000).any(|_| volume.heal() == Ok(Progress::Done)));
}

/// Every kind of change, with the longest names.
pub fn work(volume: &mut Volume<Memory>) {
    let long = "dir/".to_owned() + &"long ".repeat(45) + "name";
    let log = volume.open("log", &APPEND, ME).unwrap();
    volume.write(log, &pattern(700)).and(volume.sync(log)).unwrap();
    volume.write(log, &pattern(2000)).unwrap();
    for path in [BYSTANDERS[0], &long] {
        let file = volume.open(path, &CREATE, ME).unwrap();
        volume.write(file, &pattern(1100)).and(volume.close(file)).unwrap();
    }
    volume.set_len(log, 600).and(volume.create_dir("dir/new")).unwrap();
    volume.rename("dir/sub", "dir/new/moved").and(volume.remove_file(&long)).unwrap();
    volume.close(log).unwrap();
}

/// A marked card with lost clusters, and a log whose chain is too long.
pub fn wounded(kind: Kind) -> Memory {
    let disk = populated(kind);
    let mut volume = disk.volume();
    let log = volume.open("dir/log", &APPEND, ME).unwrap();
    volume.write(log, &pattern(700)).and(volume.sync(log)).unwrap();
    // On exFAT it then leaves its row, and has a chain.
    append(&mut volume, "dir/in the way", b"x").unwrap();
    volume.write(log, &pattern(1200)[700..]).and(volume.sync(log)).unwrap();
    let file = volume.open(BYSTANDERS[0], &CREATE, ME).unwrap();
    volume.write(log, &[0; 5000]).and(volume.write(file, &[0; 5000])).unwrap();
    volume.fat().and_then(|fat| fat.flush()).unwrap();
    assert!(disk.faults().len() >= 3, "{:?}", disk.faults());
    disk.copy()
}

#[test]
fn a_card_that_is_cut_after_any_sector_heals() {
    for kind in KINDS {
        let cuts = cuts_of(&populated(kind), work);
        // The checker is slow on the larger table.
        for (done, cut) in cuts.iter().enumerate().step_by(if kind == Kind::Fat32 { 7 } else { 1 })
        {
            let mut volume = cut.volume();
            let before = tree(&mut volume, "");
            heal(&mut volume);
            // A cut may part the copies of the mark itself, until the next write.
            volume.create_dir("a").and(volume.remove_dir("a")).unwrap();
            assert_eq!(
                (cut.faults(), &volume.notices),
                (vec![], &vec![]),
                "{kind:?}, sector {done}"
            );
            assert!(tree(&mut cut.volume(), "") == before, "{kind:?}, sector {done}");
        }
    }
}

#[test]
fn healing_may_be_cut_too() {
    for kind in SMALL {
        let before = wounded(kind);
        let files = tree(&mut before.copy().volume(), "");
        let cuts = cuts_of(&before, heal);
        assert_eq!(cuts.last().unwrap().faults(), [""; 0]);
        for (done, cut) in cuts.iter().enumerate().rev().skip(2) {
            heal(&mut cut.volume());
            assert!(
                cut.faults().is_empty() && tree(&mut cut.volume(), "") == files,
                "sector {done}"
            );
        }
    }
}

#[test]
fn programs_may_do_anything_between_the_steps() {
    for seed in 0..120 {
        let before = wounded(if seed % 20 == 0 { Kind::Fat32 } else { SMALL[seed as usize % 3] });
        let play = |heals: bool| {
            let (disk, mut below) = (before.copy(), random(seed));
            let mut volume = disk.volume();
            let log = volume.open("dir/log", &APPEND, ME).unwrap();
            let mut rewritten = None;
            let paths = ["dir/log", "dir/sub/b", "dir/sub", "log", "b", "sub", "sub/log", "uImage"];
            for _ in 0..30 {
                let (path, other) = (paths[below(paths.len())], paths[below(paths.len())]);
                let bytes = pattern(below(1500));
                // Many of these fail, and do so with and without healing.
                let _ = match below(8) {
                    0 => volume.write(log, &bytes).map(drop),
                    1 | 2 => volume.rename(path, other),
                    3 => volume.remove_file(path).or_else(|_| volume.remove_dir(path)),
                    4 => volume.create_dir(path),
                    5 => append(&mut volume, path, &bytes),
                    6 => volume.set_len(log, 1 + bytes.len() as u64),
                    _ => match rewritten.take() {
                        Some(file) => volume.write(file, &bytes).and(volume.close(file)),
                        None => volume.open(path, &CREATE, ME).map(|it| rewritten = Some(it)),
                    },
                };
                (0..below(3)).filter(|_| heals).for_each(|_| _ = volume.heal().unwrap());
            }
            rewritten.inspect(|&file| volume.close(file).unwrap());
            // The card stays marked while a removed file is open.
            if heals && !volume.metadata_of(log).unwrap().is_removed {
                heal(&mut volume);
            }
            volume.write(log, b"still open").and(volume.close(log)).unwrap();
            if heals {
                heal(&mut volume);
            }
            assert_eq!(volume.notices, [], "seed {seed}");
            disk
        };
        let (healed, left) = (play(true), play(false));
        assert_eq!(healed.faults(), [""; 0], "seed {seed}");
        assert!(tree(&mut healed.volume(), "") == tree(&mut left.volume(), ""), "seed {seed}");
    }
}

#[test]
fn the_free_space_is_right_while_it_heals_and_known_at_once_afterwards() {
    let disk = wounded(Kind::Fat32);
    let mut volume = disk.volume();
    // It keeps healing from its last step.
    let file = volume.open("new", &CREATE, ME).unwrap();
    volume.write(file, &[0; 3000]).unwrap();
    let counted = free(&mut volume).unwrap();
    assert!(volume.is_healing());
    volume.close(file).unwrap();
    heal(&mut volume);

    let next_boot = disk.copy();
    assert_eq!(next_boot.volume().space().unwrap().map(|space| space.free), Some(counted));
    assert!(next_boot.0.borrow().accesses < 20);
    assert_eq!(disk.faults(), [""; 0]);
}

#[test]
fn with_any_other_damage_nothing_is_written() {
    let sound = wounded(Kind::Fat16);
    let [(b, _), (sub, _), (dots, _), (_, other)] =
        [&b"B       "[..], b"SUB     ", b"..  ", b"UIMAGE  "].map(|name| entry_of(&sound, name));
    let table =
        sound.copy().volume().on_disk(|it| Ok(it.fat()?.geometry().table_start(0))).unwrap();
    for (place, bytes, what) in [
        (b + 26, &other[26..28], "a cluster is used twice"),
        (b + 26, &[0xa0, 0x0f], "a chain of clusters is broken"),
        (b + 29, &[0x40], "a file is longer than its clusters"),
        (sub + 11, &[0], "an entry of a directory makes no sense"),
        (sub, &[0], "a directory has entries after its end"),
        (dots + 26, &[9], "a directory does not know its parent"),
        (table + 2 * 4000, &[1, 0], "the table of clusters has junk in it"),
    ] {
        let disk = sound.copy();
        patch_at(&disk, place, bytes);
        let mut volume = disk.volume();
        assert!(free(&mut volume).is_ok() && !volume.is_healing());
        assert_eq!(volume.notices, [Notice::Damage(what)]);
        assert!(disk.0.borrow().writes.is_empty(), "{what}");
    }
}
