//! A file that is written anew has its old contents or its new, whatever happens.

use super::disk::{Memory, NOW};
use super::*;

const SETTINGS: &str = "dir/settings with a long name.txt";

fn rewrite(volume: &mut Volume<Memory>, options: &OpenOptions, bytes: &[u8]) -> Result<()> {
    let file = volume.open(SETTINGS, options, ME)?;
    let written = bytes.chunks(700).try_for_each(|part| volume.write(file, part).map(drop));
    let synced = written.and_then(|()| if options.whole { volume.sync(file) } else { Ok(()) });
    synced.and(volume.close(file))
}

fn with_settings(kind: Kind, old: Option<&[u8]>) -> Memory {
    let disk = populated(kind);
    old.inspect(|old| put(kind, &disk, SETTINGS, old));
    disk.copy()
}

/// What the next boot would find.
fn stored(disk: &Memory) -> Option<Vec<u8>> {
    read(&mut disk.copy().volume(), SETTINGS).ok()
}

#[test]
fn a_cut_after_any_sector_leaves_the_old_contents_or_the_new() {
    let (long, new) = (pattern(1500), [7; 1900]);
    for kind in KINDS {
        for old in [Some(&long[..]), Some(&[]), None] {
            let before = with_settings(kind, old);
            let cuts = cuts_of(&before, |volume| {
                let file = volume.open(SETTINGS, &CREATE, ME).unwrap();
                volume.write(file, &new[..900]).unwrap();
                // Neither another file's sync, in the same sector, nor a reader may end it.
                append(volume, "dir/neighbour", b"synced").unwrap();
                assert_eq!(read(volume, SETTINGS), Ok(new[..900].into()));
                volume.write(file, &new[900..]).and(volume.close(file)).unwrap();
            });
            let ends = [old.map(Vec::from), Some(new.into())];
            for (done, cut) in cuts.iter().enumerate() {
                assert!(ends.contains(&stored(cut)), "{kind:?}, sector {done}");
            }
            assert_eq!(stored(cuts.last().unwrap()), ends[1]);
            assert_eq!(cuts.last().unwrap().faults(), [""; 0]);
        }
    }
}

#[test]
fn a_reader_sees_the_new_contents_at_once_wherever_the_file_has_moved() {
    for kind in SMALL {
        let disk = with_settings(kind, Some(b"old"));
        let mut volume = disk.volume();
        let reader = volume.open(SETTINGS, &OpenOptions::READ, ME).unwrap();
        volume.rename(SETTINGS, "dir/sub/moved").and(volume.rename("DIR", "top")).unwrap();
        let writer = volume.open("top/sub/moved", &CREATE, ME).unwrap();
        assert_eq!(volume.metadata_of(reader).unwrap().length, 0);
        volume.write(writer, b"newer").and(volume.rename("top", "dir")).unwrap();
        volume.rename("dir/sub/moved", SETTINGS).unwrap();
        assert_eq!(stored(&disk), Some(b"newer".into()));
        assert_eq!(volume.read(reader, &mut [0; 9]), Ok(5));
        volume.close_all(|_| true, ME);
        assert_eq!(disk.faults(), [""; 0]);
    }
}

#[test]
fn a_rewrite_counts_as_finished_after_a_second_but_a_whole_one_never() {
    for kind in SMALL {
        for (options, after) in [(CREATE, &b"new"[..]), (OpenOptions::REPLACE, b"old")] {
            let disk = with_settings(kind, Some(b"old"));
            let mut volume = disk.volume();
            let file = volume.open(SETTINGS, &options, ME).unwrap();
            volume.write(file, b"new").unwrap();
            NOW.set(NOW.get() + SECOND - 1);
            volume.tend();
            assert_eq!(stored(&disk), Some(b"old".into()));
            NOW.set(NOW.get() + 1);
            assert_eq!(volume.dues([0]) == [NOW.get()], !options.whole);
            volume.tend();
            assert_eq!(stored(&disk), Some(after.into()));
            volume.close(file).ok();
            assert_eq!((stored(&disk), disk.faults()), (Some(after.into()), vec![]));
        }
    }
}

#[test]
fn setting_the_length_to_nothing_begins_a_rewrite_each_time() {
    for kind in SMALL {
        let before = with_settings(kind, Some(b"version 0"));
        let cuts = cuts_of(&before, |volume| {
            let file = volume.open(SETTINGS, &APPEND, ME).unwrap();
            for version in 1..4 {
                volume.set_len(file, 0).unwrap();
                NOW.set(NOW.get() + SECOND * 2 / 3);
                volume.tend();
                volume.write(file, format!("version {version}").as_bytes()).unwrap();
            }
            volume.close(file).unwrap();
        });
        let mut versions: Vec<_> = cuts.iter().map(|cut| stored(cut).unwrap()).collect();
        versions.dedup();
        assert_eq!(versions, [b"version 0", b"version 1", b"version 2", b"version 3"]);
    }
}

#[test]
fn a_crash_keeps_the_old_contents_and_all_other_writes() {
    for kind in [Kind::Fat32, Kind::Exfat] {
        let disk = with_settings(kind, Some(b"old"));
        let mut volume = disk.volume();
        for (path, options) in [(SETTINGS, CREATE), ("new log", CREATE), ("uImage", APPEND)] {
            let file = volume.open(path, &options, ME).unwrap();
            volume.write(file, &[1; 600]).unwrap();
        }
        let half = volume.open("half", &OpenOptions::REPLACE, ME).unwrap();
        volume.write(half, b"half").unwrap();
        volume.close_after_crash();
        assert_eq!((stored(&disk), disk.faults()), (Some(b"old".into()), vec![]));
        let lengths = ["new log", "uImage", "half"].map(|it| read(&mut disk.volume(), it).ok());
        assert_eq!(lengths.map(|it| Some(it?.len())), [Some(600), Some(2400), None]);
        assert_eq!(volume.notices, []);
    }
}

#[test]
fn a_thread_that_is_stopped_before_it_writes_does_not_empty_the_file() {
    for kind in SMALL {
        let other = Opener { thread: 1, ..ME };
        for (opener, bytes, after) in [(other, "", "old"), (other, "new", "new"), (ME, "", "")] {
            let disk = with_settings(kind, Some(b"old"));
            let mut volume = disk.volume();
            let file = volume.open(SETTINGS, &CREATE, opener).unwrap();
            volume.write(file, bytes.as_bytes()).unwrap();
            volume.close_all(|_| true, ME);
            assert_eq!((stored(&disk), disk.faults()), (Some(after.into()), vec![]));
        }
    }
}

#[test]
fn a_full_card_takes_small_rewrites_and_keeps_the_old_contents_of_large_ones() {
    for kind in SMALL {
        let disk = with_settings(kind, Some(&[0; 9000]));
        let mut volume = disk.volume();
        fill(&mut volume);
        for (round, options) in (1..5).zip([CREATE, OpenOptions::REPLACE].iter().cycle()) {
            assert_eq!(rewrite(&mut volume, options, &[round; 9000]), Ok(()));
            assert_eq!(append(&mut volume, "filler", b"x"), Err(Error::FULL));
            // Growing would use the spare room up.
            assert_eq!(rewrite(&mut volume, options, &[9; 9300]), Err(Error::FULL_TO_REWRITE));
            assert_eq!(rewrite(&mut volume, options, &[9; 50_000]), Err(Error::FULL_TO_REWRITE));
            assert_eq!(stored(&disk), Some([round; 9000].into()));
        }
        assert_eq!((&volume.notices, disk.faults()), (&vec![], vec![]));

        // What has filled the card can be emptied to be written again, but not all at once.
        let (length, file) = (
            volume.metadata("filler").unwrap().length,
            volume.open("filler", &CREATE, ME).unwrap(),
        );
        assert_eq!(
            volume.write(file, &[1; 40_000]).and(volume.close(file)),
            Err(Error::FULL_TO_REWRITE)
        );
        assert_eq!(volume.metadata("filler").unwrap().length, length);
        let file = volume.open("filler", &CREATE, ME).unwrap();
        for _ in 0..100 {
            assert_eq!(volume.write(file, &[1; 4096]), Ok(4096));
            NOW.set(NOW.get() + SECOND / 4);
            volume.tend();
        }
        volume.close(file).unwrap();
        assert_eq!((volume.metadata("filler").unwrap().length, disk.faults()), (409_600, vec![]));
    }
}

#[test]
fn another_file_gets_none_of_the_room_that_a_rewrite_borrows_even_after_a_cut() {
    for kind in SMALL {
        let before = with_settings(kind, Some(&[0; 2000]));
        fill(&mut before.volume());
        let length = before.copy().volume().metadata("filler").unwrap().length;
        let cuts = cuts_of(&before, |volume| {
            let file = volume.open(SETTINGS, &CREATE, ME).unwrap();
            volume.write(file, &[1; 1000]).unwrap();
            assert_eq!(append(volume, "filler", b"x"), Err(Error::FULL));
            volume.write(file, &[1; 1000]).and(volume.close(file)).unwrap();
        });
        for cut in cuts {
            let mut volume = cut.volume();
            assert!([0, 1].map(|byte| Some(vec![byte; 2000])).contains(&stored(&cut)));
            assert_eq!(free(&mut volume), Ok(0));
            assert_eq!(append(&mut volume, "filler", b"x"), Err(Error::FULL));
            assert_eq!(rewrite(&mut volume, &CREATE, &[2; 2000]), Ok(()));
            assert_eq!(volume.metadata("filler").unwrap().length, length);
        }
    }
}

#[test]
fn emptying_a_file_again_never_stores_it_empty() {
    for kind in SMALL {
        let before = with_settings(kind, Some(b"old"));
        let cuts = cuts_of(&before, |volume| {
            let first = volume.open(SETTINGS, &CREATE, ME).unwrap();
            volume.set_len(first, 0).and(volume.write(first, b"half")).unwrap();
            NOW.set(NOW.get() + SECOND - 1);
            let second = volume.open(SETTINGS, &OpenOptions::REPLACE, ME).unwrap();
            volume.close(first).unwrap();
            assert_eq!(volume.rename(SETTINGS, "elsewhere"), Err(Error::OPEN));
            NOW.set(NOW.get() + SECOND);
            volume.tend();
            volume.write(second, b"new").and(volume.sync(second)).unwrap();
        });
        let mut versions: Vec<_> = cuts.iter().map(|cut| stored(cut).unwrap()).collect();
        versions.dedup();
        assert_eq!(versions, [b"old", b"new"]);
    }
}

#[test]
fn a_copy_is_stored_before_its_source_goes_and_closing_is_a_sync_for_each_writer() {
    for kind in SMALL {
        let disk = with_settings(kind, Some(b"old"));
        let mut volume = disk.volume();
        let copy = volume.open("copy", &CREATE, ME).unwrap();
        volume.write(copy, b"copied").and(volume.remove_file("uImage")).unwrap();
        assert_eq!(read(&mut disk.copy().volume(), "copy"), Ok(b"copied".into()));
        volume.open(SETTINGS, &CREATE, ME).and(append(&mut volume, SETTINGS, b"closed")).unwrap();
        assert_eq!(stored(&disk), Some(b"closed".into()));
    }
}

#[test]
fn a_rotated_log_may_close_while_the_next_is_rewritten() {
    for kind in SMALL {
        let disk = populated(kind);
        let mut volume = disk.volume();
        let old = volume.open("log", &APPEND, ME).unwrap();
        volume.rename("log", "log.1").and(append(&mut volume, "log", b"next")).unwrap();
        let new = volume.open("log", &CREATE, ME).unwrap();
        volume.close(old).and(volume.write(new, b"again")).unwrap();
        assert_eq!((volume.close(new), disk.faults()), (Ok(()), vec![]));
    }
}
