//! The same calls on `hadris-fat`, which keeps no index, must give the same answers.

use super::*;
use hadris_fat::exfat::sync::ExFatFs;
use hadris_fat::sync::FatFs;
use hadris_fs::sync::FileSystem;
use hadris_fs::{DirCursor, MountOptions, Name, NodeId, RenameMode, SetAttr};

/// Some differ only in case, some share a short name's start, and one is a short name of those.
const NAMES: [&str; 14] = [
    "a",
    "A",
    "b.txt",
    "B.Txt",
    "журнал",
    "ЖУРНАЛ",
    "été 😀.csv",
    "a long name 1.txt",
    "A LONG NAME 1.TXT",
    "a long name 2.txt",
    "alongn~1.txt",
    "a long name that takes six slots of its directory, with this end",
    ".hidden",
    "bad?",
];

pub struct Other(pub Box<dyn FileSystem<DeviceError = Error>>);

impl Other {
    pub fn new(disk: &Memory) -> Self {
        let (device, options) = (disk.as_device(), MountOptions::new());
        match disk.is_exfat() {
            true => Self(Box::new(ExFatFs::mount(device, options).ok().unwrap())),
            false => Self(Box::new(FatFs::mount(device, options).ok().unwrap())),
        }
    }

    pub fn parent<'a>(&mut self, path: &'a str) -> Option<(NodeId, &'a Name)> {
        let (parents, name) = path.rsplit_once('/').unwrap();
        let (root, mut names) = (self.0.root(), parents.split('/').skip(1));
        let parent = names.try_fold(root, |node, name| self.0.lookup(node, Name::new(name)).ok());
        Some((parent?, Name::new(name)))
    }

    pub fn node(&mut self, path: &str, creates: bool) -> Option<NodeId> {
        let (parent, name) = self.parent(path)?;
        let found = self.0.lookup(parent, name).ok();
        found.or_else(|| creates.then(|| self.0.create(parent, name, &SetAttr::new()).ok())?)
    }

    fn tree(&mut self, directory: NodeId, path: &str) -> Tree {
        let (mut all, mut cursor) = (Vec::new(), DirCursor::from_raw(0));
        while let Some(entry) = self.0.readdir(directory, cursor).unwrap() {
            let path = format!("{path}/{}", entry.name().to_str().unwrap());
            let mut bytes = vec![0; entry.metadata().len() as usize];
            let is_file = self.0.read(entry.node(), 0, &mut bytes).is_ok();
            all.extend(if is_file { Vec::new() } else { self.tree(entry.node(), &path) });
            all.push((path, is_file.then_some(bytes)));
            cursor = entry.next_cursor();
        }
        all.retain(|(path, _)| path != "/.pepita-rename");
        all.sort();
        all
    }
}

#[test]
fn any_calls_have_the_outcome_that_another_fat_gives_them() {
    for seed in 0..40 {
        let kind = [Kind::Fat12, Kind::Fat16, Kind::Fat32, Kind::Exfat][seed as usize % 4];
        let (disk, mut below) = (Memory::formatted(kind), random(seed));
        let (mut volume, mut other) = (disk.volume(), Other::new(&disk.copy()));
        let mut reader = None;
        for step in 0..600 {
            let [path, to] = [(); 2].map(|()| {
                String::from_iter((0..1 + below(5) / 2).map(|_| format!("/{}", NAMES[below(14)])))
            });
            let (offset, bytes) = (below(2000) as u64, pattern(1 + below(1500)));
            let (ours, theirs) = match below(10) {
                0 | 1 => (
                    volume.create_dir(&path),
                    other.parent(&path).and_then(|(it, name)| {
                        other.0.mkdir(it, name, &SetAttr::new()).ok().map(drop)
                    }),
                ),
                2 | 3 => {
                    let options = OpenOptions { truncate: below(2) == 0, ..CREATE };
                    let ours = volume.open(&path, &options, ME).and_then(|file| {
                        volume.write_at(file, &bytes, Some(offset)).and(volume.close(file))
                    });
                    let theirs = other.node(&path, true).and_then(|node| {
                        options.truncate.then(|| other.0.truncate(node, 0));
                        other.0.write(node, offset, &bytes).ok().map(drop)
                    });
                    (ours, theirs)
                }
                4 => (
                    volume.truncate(&path, offset, ME),
                    other.node(&path, false).and_then(|it| other.0.truncate(it, offset).ok()),
                ),
                5 => (
                    volume.remove_file(&path).or_else(|_| volume.remove_dir(&path)),
                    other.parent(&path).and_then(|(it, name)| {
                        other.0.unlink(it, name).or_else(|_| other.0.rmdir(it, name)).ok()
                    }),
                ),
                6 | 7 => (
                    volume.rename(&path, &to),
                    other.parent(&path).zip(other.parent(&to)).and_then(|(from, to)| {
                        other.0.rename(from.0, from.1, to.0, to.1, RenameMode::Replace).ok()
                    }),
                ),
                // If this is removed or replaced, the directory changes behind the index.
                8 => {
                    reader.take().inspect(|&file| volume.close(file).unwrap());
                    reader = volume.open(&path, &OpenOptions::READ, ME).ok();
                    continue;
                }
                _ => (volume.metadata(&path).map(drop), other.node(&path, false).map(drop)),
            };
            assert_eq!(ours.ok(), theirs, "seed {seed}, step {step}: {path}, {to}: {ours:?}");
        }
        volume.close_all(|_| true, ME);
        let root = other.0.root();
        let (wanted, mut found) = (other.tree(root, ""), tree(&mut volume, ""));
        found.sort();
        assert!(wanted.len() > 5 && found == wanted, "seed {seed}");
        assert!(Other::new(&disk.copy()).tree(root, "") == wanted, "seed {seed}");
        assert_eq!(disk.faults(), [""; 0], "seed {seed}");
    }
}

pub fn reads_of(disk: &Memory, work: impl FnOnce()) -> usize {
    let before = disk.0.borrow().accesses;
    work();
    disk.0.borrow().accesses - before
}

#[test]
fn a_name_among_thousands_is_found_in_a_few_reads_and_its_slots_are_used_again() {
    for kind in [Kind::Fat32, Kind::Exfat] {
        let disk = Memory::formatted(kind);
        let mut volume = disk.volume();
        let path = |number: usize| format!("many/measurement {number}.csv");
        volume.create_dir("many").unwrap();
        (0..2000).for_each(|it| append(&mut volume, &path(it), &it.to_le_bytes()).unwrap());
        let room = free(&mut volume);
        (0..2000).step_by(3).for_each(|it| volume.remove_file(&path(it)).unwrap());
        for number in (2000..4000).step_by(3) {
            append(&mut volume, &path(number), &number.to_le_bytes()).unwrap();
        }
        assert_eq!((free(&mut volume), disk.faults()), (room, vec![]));

        for volume in [&mut volume, &mut disk.volume()] {
            volume.metadata(&path(1)).unwrap();
            for number in 0..4000_usize {
                let exists = if number < 2000 { number % 3 != 0 } else { number % 3 == 2 };
                let wanted = exists.then(|| number.to_le_bytes().into()).ok_or(Error::NOT_FOUND);
                let find = || assert_eq!(read(volume, &path(number).to_uppercase()), wanted);
                assert!(reads_of(&disk, find) <= 6);
            }
        }
    }
}

#[test]
fn a_seek_back_does_not_follow_the_chain_from_its_start() {
    for kind in [Kind::Fat32, Kind::Exfat] {
        let disk = Memory::formatted(kind);
        let mut volume = disk.volume();
        let file = volume.open("large", &OpenOptions { read: true, ..APPEND }, ME).unwrap();
        for number in 0..8000_u32 {
            volume.write(file, [number.to_le_bytes(); SECTOR / 4].as_flattened()).unwrap();
        }
        for number in (0..8000_u32).rev().step_by(997) {
            let (mut word, place) = ([0; 4], u64::from(number) * SECTOR as u64);
            assert!(reads_of(&disk, || _ = volume.read_at(file, &mut word, Some(place))) <= 3);
            assert_eq!(word, number.to_le_bytes());
        }
    }
}

#[test]
fn a_new_name_does_not_inherit_part_of_an_old_one_nor_reveal_junk_past_the_end() {
    let disk = populated(Kind::Fat16);
    append(&mut disk.volume(), "dir/sub/Mixed", b"").unwrap();
    let (place, entry) = entry_of(&disk, b"MIXED   ");
    patch_at(&disk, place, &[0]);
    patch_at(&disk, place + 32, &[b"JUNK    ", &entry[8..]].concat());
    append(&mut disk.volume(), "dir/sub/mixed", b"").unwrap();
    assert_eq!(names(&mut disk.volume(), "dir/sub"), ["dir/sub/b", "dir/sub/mixed"]);
}

#[test]
fn a_write_that_only_adds_to_a_held_sector_does_as_any_other() {
    for kind in SMALL {
        let play = |adds: bool| {
            let (disk, mut below, mut added) = (populated(kind), random(5), 0);
            let mut volume = disk.volume();
            let synchronous = OpenOptions { synchronous: true, ..APPEND };
            let kinds =
                [("a", APPEND), ("a", CREATE), ("a", OpenOptions::READ), ("b", synchronous)];
            let files = kinds.map(|(path, options)| volume.open(path, &options, ME).unwrap());
            let (mut file, mut outcomes) = (files[0], Vec::new());
            for step in 0..4000 {
                let (bytes, offset) = (vec![step as u8; below(100)], below(3000) as u64);
                let offset = Some(offset).filter(|_| below(20) == 0);
                match below(40) {
                    0 => _ = volume.sync(file),
                    1 => _ = volume.set_len(file, 1 + below(3000) as u64),
                    2 => _ = volume.seek(file, crate::fs::SeekFrom::End(-(below(2) as i64))),
                    3..6 => file = files[below(4)],
                    _ if adds && volume.add_to_held(file, &bytes, offset).is_some() => added += 1,
                    _ => _ = volume.write_at(file, &bytes, offset),
                }
                outcomes.push((volume.entry(file).unwrap().position, volume.dues([0])));
            }
            volume.close_all(|_| true, ME);
            assert!(!adds || added > 300, "{added}");
            (outcomes, disk.0.take().writes)
        };
        assert!(play(true) == play(false));
    }
}

#[test]
fn names_that_only_a_pc_keeps_apart_each_give_their_own_file() {
    let disk = Memory::formatted(Kind::Fat32);
    let mut volume = disk.volume();
    append(&mut volume, "É and.txt", b"upper").unwrap();
    append(&mut volume, "ç and.txt", b"lower").unwrap();
    let name = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let find = |(&number, sector): (&u32, &[u8; SECTOR])| {
        Some((number, sector.windows(10).position(|bytes| bytes == name("ç and"))?))
    };
    let (sector, offset) = disk.0.borrow().sectors.iter().find_map(find).unwrap();
    disk.patch(sector, offset, &name("é"));
    assert_eq!(read(&mut disk.volume(), "É and.txt").unwrap(), b"upper");
    assert_eq!(read(&mut disk.volume(), "é and.txt").unwrap(), b"lower");
}

#[test]
fn a_name_that_would_be_cut_short_is_refused() {
    let mut volume = Memory::formatted(Kind::Fat32).volume();
    assert_eq!(append(&mut volume, "a\u{ffff}b", b""), Err(Error::BAD_NAME));
}
