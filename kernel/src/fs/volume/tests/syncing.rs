//! Changes reach the disk with no further call, or someone is told.

use super::disk::NOW;
use super::*;
use crate::fs::Backlog;
use crate::fs::volume::Notice;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

struct Buffer(&'static [u8], AtomicUsize);

impl Backlog for Buffer {
    fn bytes(&self) -> &[u8] {
        &self.0[self.1.load(Relaxed)..]
    }

    fn mark_written(&self, count: usize) {
        self.1.fetch_add(count, Relaxed);
    }
}

fn buffer(bytes: &'static [u8]) -> &'static Buffer {
    Box::leak(Box::new(Buffer(bytes, AtomicUsize::new(0))))
}

#[test]
fn the_oldest_change_says_when_to_sync_and_a_librarys_buffer_goes_too() {
    for kind in SMALL {
        let disk = populated(kind);
        let mut volume = disk.volume();
        let log = volume.open("log", &APPEND, ME).unwrap();
        volume.sync(log).unwrap();
        assert_eq!(volume.dues([5]), [u64::MAX]);
        for time in [100, 200] {
            NOW.set(time);
            volume.write(log, b"line\n").unwrap();
        }
        volume.watch(log, buffer(b"buffered\n")).unwrap();
        assert_eq!(volume.dues([5, 7]), [105, 107]);
        volume.sync(log).unwrap();
        assert_eq!(volume.dues([5]), [205]);
        volume.tend();
        assert_eq!(read(&mut disk.copy().volume(), "log"), Ok(b"line\nline\nbuffered\n".into()));
        assert_eq!((volume.dues([5]), disk.faults()), ([u64::MAX], vec![]));
    }
}

#[test]
fn only_writes_that_are_lost_are_told_of_and_once() {
    for kind in SMALL {
        type Ending = fn(&mut Volume<Memory>);
        let endings: [Ending; 3] =
            [Volume::tend, |it| it.close_all(|_| true, ME), Volume::close_after_crash];
        for ending in endings {
            let disk = populated(kind);
            let mut volume = disk.volume();
            let files =
                ["synced", "unsynced", "buffered"].map(|it| volume.open(it, &APPEND, ME).unwrap());
            volume.write(files[0], b"a").and(volume.sync(files[0])).unwrap();
            volume.write(files[1], b"b").and(volume.watch(files[2], buffer(b"c"))).unwrap();
            disk.0.borrow_mut().is_out = true;
            ending(&mut volume);
            volume.close_all(|_| true, ME);
            let lost =
                ["unsynced", "buffered"].map(|it| Notice::Lost(it.into(), Error::CARD_FAILED));
            assert!(volume.has_lost_data);
            assert_eq!(volume.notices, lost);
        }
    }
}

#[test]
fn a_buffer_that_does_not_fit_is_lost_only_at_the_end() {
    for kind in SMALL {
        let mut volume = populated(kind).volume();
        fill(&mut volume);
        let file = volume.open("late", &APPEND, ME).unwrap();
        volume.watch(file, buffer(b"no room")).unwrap();
        volume.tend();
        volume.tend();
        assert!(!volume.has_lost_data);
        volume.close_all(|_| true, ME);
        assert_eq!(
            volume.notices,
            [Notice::Stuck, Notice::Lost].map(|it| it("late".into(), Error::FULL))
        );
    }
}

#[test]
fn syncing_a_directory_stores_new_files_and_syncing_everything_stores_rewrites() {
    for kind in SMALL {
        let disk = populated(kind);
        let mut volume = disk.volume();
        let paths = ["dir/new", "uImage", "whole"];
        for (path, options) in paths.into_iter().zip([CREATE, CREATE, OpenOptions::REPLACE]) {
            let file = volume.open(path, &options, ME).unwrap();
            volume.write(file, b"new").unwrap();
        }
        let stored = || paths.map(|it| read(&mut disk.copy().volume(), it).ok().map(|it| it.len()));
        let options = OpenOptions { directories: Directories::Only, ..OpenOptions::READ };
        volume.open("dir", &options, ME).and_then(|it| volume.sync(it)).unwrap();
        assert_eq!(stored(), [Some(3), Some(1800), None]);
        volume.sync_everything().unwrap();
        assert_eq!(stored(), [Some(3), Some(3), None]);
    }
}

#[test]
fn offsets_lengths_and_dates_reach_the_disk() {
    for kind in SMALL {
        const MOMENT: u64 = 1_700_000_000;
        let disk = populated(kind);
        let mut volume = disk.volume();
        let file =
            volume.open("new", &OpenOptions { append: true, read: true, ..CREATE }, ME).unwrap();
        for (bytes, offset) in [(b"end", Some(1000)), (b"top", Some(0))] {
            volume.write_at(file, bytes, offset).unwrap();
        }
        let mut start = [9; 4];
        assert_eq!((volume.read(file, &mut start), &start), (Ok(4), b"top\0"));
        volume.set_modified_of(file, MOMENT).and(volume.close(file)).unwrap();
        volume.truncate("uImage", 5, ME).and(volume.truncate("uImage", 900, ME)).unwrap();
        volume.set_modified("dir", 0).and(volume.set_modified("uImage", u64::MAX)).unwrap();
        assert_eq!(volume.truncate("dir", 0, ME), Err(Error::IS_A_DIRECTORY));
        assert_eq!(volume.set_modified("/", MOMENT), Err(Error::ROOT));

        let mut next_boot = disk.copy().volume();
        assert!(read(&mut next_boot, "new") == Ok([&b"top"[..], &[0; 997], b"end"].concat()));
        assert!(read(&mut next_boot, "uImage") == Ok([pattern(5), vec![0; 895]].concat()));
        let dates = ["new", "dir", "uImage"].map(|it| next_boot.metadata(it).unwrap().modified);
        // The first and the last that FAT has.
        assert_eq!(dates, [MOMENT, 315_532_800, 4_354_819_198]);
    }
}
