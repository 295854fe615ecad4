//! An open file outlives its name, and a cut leaves nothing of it. Each file has its number.

use super::healing::heal;
use super::*;

const BOTH: OpenOptions = OpenOptions { write: true, ..OpenOptions::READ };
const TEMPORARY: OpenOptions = OpenOptions { temporary: true, ..BOTH };
const LONG: &str = BYSTANDERS[1];

fn contents(volume: &mut Volume<Memory>, file: Handle) -> Vec<u8> {
    let mut bytes = vec![0; 20_000];
    let count = volume.read_at(file, &mut bytes, Some(0)).unwrap();
    bytes[..count].into()
}

fn number(volume: &mut Volume<Memory>, path: &str) -> u64 {
    volume.metadata(path).unwrap().number
}

/// The files and the free room of a card, once it has healed.
fn healed(disk: &Memory) -> (Tree, u64) {
    let disk = disk.copy();
    let mut volume = disk.volume();
    heal(&mut volume);
    // A cut may part the copies of the mark itself, until the next write.
    volume.create_dir("a").and(volume.remove_dir("a")).unwrap();
    assert_eq!((disk.faults(), &volume.notices), (vec![], &vec![]));
    (tree(&mut volume, ""), free(&mut volume).unwrap())
}

#[test]
fn a_cut_after_any_sector_leaves_the_file_or_nothing_of_it() {
    type Removal = fn(&mut Volume<Memory>) -> Result<()>;
    let removals: [Removal; 2] = [|it| it.remove_file(LONG), |it| it.rename("uImage", LONG)];
    for (kind, step) in KINDS.into_iter().zip([1, 9, 1, 1]) {
        let before = populated(kind);
        append(&mut before.volume(), "uImage", b"differs").unwrap();
        for (remove, options) in removals.into_iter().flat_map(|it| [(it, BOTH), (it, CREATE)]) {
            let after = before.copy();
            remove(&mut after.volume()).unwrap();
            let cuts = cuts_of(&before, |volume| {
                let reader = volume.open(LONG, &OpenOptions::READ, ME).unwrap();
                let file = volume.open(LONG, &options, ME).unwrap();
                volume.write(file, &pattern(700)).and(remove(volume)).unwrap();
                assert_eq!(tree(volume, ""), tree(&mut after.volume(), ""));
                volume.write(file, &pattern(2500)[700..]).and(volume.sync(file)).unwrap();
                volume.close(file).unwrap();
                assert!(contents(volume, reader) == pattern(2500));
                assert!(volume.metadata_of(reader).unwrap().is_removed);
                volume.close(reader).unwrap();
            });
            assert_eq!(cuts.last().unwrap().faults(), [""; 0]);
            let ends = [&before, &after].map(healed);
            let found = cuts.iter().step_by(step).map(healed);
            let mut found: Vec<_> =
                found.map(|it| ends.iter().position(|end| *end == it)).collect();
            found.dedup();
            assert_eq!(found, [Some(0), Some(1)], "{kind:?}");
        }
    }
}

#[test]
fn a_temporary_file_leaves_nothing_after_a_cut_or_a_crash() {
    for kind in SMALL {
        let before = populated(kind);
        let cuts = cuts_of(&before, |volume| {
            let files = [1, 2].map(|byte| (byte, volume.open("", &TEMPORARY, ME).unwrap()));
            for (byte, file) in files {
                volume.write(file, b"old").and(volume.set_len(file, 0)).unwrap();
                volume.write_at(file, &[byte; 1200], Some(0)).and(volume.sync(file)).unwrap();
            }
            assert_eq!(names(volume, ""), ["/dir", "/uImage"]);
            files.iter().for_each(|&(byte, file)| assert!(contents(volume, file) == [byte; 1200]));
            volume.close_after_crash();
        });
        assert_eq!(cuts.last().unwrap().faults(), [""; 0]);
        let end = healed(&before);
        assert!(cuts.iter().all(|cut| healed(cut) == end));
    }
}

#[test]
fn the_directories_of_a_removed_file_can_move_and_go() {
    for kind in SMALL {
        let before = populated(kind);
        let cuts = cuts_of(&before, |volume| {
            let file = volume.open(BYSTANDERS[2], &BOTH, ME).unwrap();
            volume.remove_file(BYSTANDERS[2]).and(volume.rename("dir", "top")).unwrap();
            volume.create_dir("other").and(volume.rename("other", "top/sub")).unwrap();
            volume.remove_dir("top/sub").unwrap();
            assert_eq!(volume.remove_dir("top"), Err(Error::NOT_EMPTY));
            volume.remove_file(&LONG.replace("dir", "top")).and(volume.remove_dir("top")).unwrap();
            assert_eq!(names(volume, ""), ["/uImage"]);
            let secret = volume.slot(file.slot).unwrap().path.clone();
            assert_eq!(volume.metadata(&secret).err(), Some(Error::NOT_FOUND));
            volume.write_at(file, &pattern(3000)[1800..], Some(1800)).unwrap();
            assert!(contents(volume, file) == pattern(3000));
            volume.close(file).unwrap();
        });
        assert_eq!(cuts.last().unwrap().faults(), [""; 0]);
        cuts.iter().for_each(|cut| _ = healed(cut));
    }
}

#[test]
fn a_full_card_gets_the_room_at_the_last_close_and_a_failed_rename_removes_nothing() {
    for kind in SMALL {
        let disk = populated(kind);
        let mut volume = disk.volume();
        fill(&mut volume);
        for options in [BOTH, CREATE] {
            let file = volume.open("uImage", &options, ME).unwrap();
            assert_eq!(volume.rename("dir", "uImage"), Err(Error::NOT_A_DIRECTORY));
            assert!(read(&mut disk.copy().volume(), "uImage") == Ok(pattern(1800)));
            volume.write(file, &pattern(1800)).and(volume.close(file)).unwrap();
        }
        let file = volume.open("uImage", &BOTH, ME).unwrap();
        assert_eq!(volume.remove_file("uImage").and(free(&mut volume)), Ok(0));
        assert_eq!(volume.close(file).and(free(&mut volume)), Ok(2048));
        assert_eq!(disk.faults(), [""; 0]);
    }
}

#[test]
fn numbers_differ_and_stay_whatever_is_done() {
    for kind in SMALL {
        for seed in 0..20 {
            let (disk, mut below) = (populated(kind), random(seed));
            let mut volume = disk.volume();
            let paths = ["a", "b", "dir/a", "dir/with a long name", "dir/sub/c"];
            // The number of each path, and the open files with theirs.
            let (mut named, mut open) = ([None; 5], Vec::new());
            for _ in 0..150 {
                let (one, other) = (below(paths.len()), below(paths.len()));
                match (below(6), named[one]) {
                    (0, Some(_)) => {
                        named[one] = volume.remove_file(paths[one]).map(|()| None).unwrap()
                    }
                    (1 | 2, Some(_)) => {
                        volume.rename(paths[one], paths[other]).unwrap();
                        named[other] = named[one].take();
                    }
                    (3 | 4, _) if !open.is_empty() => {
                        let (file, _) = open.swap_remove(below(open.len()));
                        volume.write(file, &pattern(below(900))).and(volume.close(file)).unwrap();
                    }
                    _ => {
                        let file =
                            volume.open(paths[one], &[APPEND, CREATE][below(2)], ME).unwrap();
                        let number = volume.metadata_of(file).unwrap().number;
                        let is_known = named.contains(&Some(number))
                            || open.iter().any(|&(_, known)| known == number);
                        assert_eq!(is_known, named[one].is_some(), "seed {seed}");
                        open.push((file, *named[one].get_or_insert(number)));
                    }
                }
                let found = paths.map(|path| volume.metadata(path).ok().map(|it| it.number));
                assert_eq!(found, named, "seed {seed}");
                assert!(
                    open.iter().all(|&(it, its)| volume.metadata_of(it).unwrap().number == its)
                );
            }
            volume.close_all(|_| true, ME);
            assert_eq!((disk.faults(), &volume.notices), (vec![], &vec![]), "seed {seed}");
        }
    }
}

#[test]
fn a_listing_has_the_same_numbers_and_an_open_file_keeps_its_own_for_good() {
    for kind in [Kind::Fat32, Kind::Exfat] {
        let disk = populated(kind);
        let mut volume = disk.volume();
        let (file, own) =
            (volume.open("uImage", &BOTH, ME).unwrap(), number(&mut volume, "uImage"));
        volume.rename("uImage", "dir/sub/moved").unwrap();
        // More moves than are remembered.
        for round in 0..300 {
            append(&mut volume, "dir/new", b"").unwrap();
            volume.rename("dir/new", &format!("dir/{round}")).unwrap();
            disk.0.borrow_mut().accesses = 0;
        }
        append(&mut volume, "uImage", b"in its old slot").unwrap();
        let mut numbers = BTreeSet::from([number(&mut volume, "/")]);
        for path in ["/", "dir", "dir/sub"] {
            let options = OpenOptions { directories: Directories::Only, ..OpenOptions::READ };
            let directory = volume.open(path, &options, ME).unwrap();
            while let Some((name, listed)) = volume.next_entry(directory).unwrap() {
                assert_eq!(listed.number, number(&mut volume, &format!("{path}/{name}")));
                assert!(numbers.insert(listed.number));
            }
        }
        assert_eq!(
            [volume.metadata_of(file).unwrap().number, number(&mut volume, "dir/sub/moved")],
            [own; 2]
        );
    }
}
