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
    let disk = populated(FatKind::Fat16);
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

#[test]
fn only_writes_that_are_lost_are_told_of_and_once() {
    type Ending = fn(&mut Volume<Memory>);
    let endings: [Ending; 3] =
        [Volume::tend, |it| it.close_all(|_| true, ME), Volume::close_after_crash];
    for ending in endings {
        let disk = populated(FatKind::Fat16);
        let mut volume = disk.volume();
        let files =
            ["synced", "unsynced", "buffered"].map(|it| volume.open(it, &APPEND, ME).unwrap());
        volume.write(files[0], b"a").and(volume.sync(files[0])).unwrap();
        volume.write(files[1], b"b").and(volume.watch(files[2], buffer(b"c"))).unwrap();
        disk.0.borrow_mut().is_out = true;
        ending(&mut volume);
        volume.close_all(|_| true, ME);
        let lost = ["unsynced", "buffered"].map(|it| Notice::Lost(it.into(), Error::CARD_FAILED));
        assert!(volume.has_lost_data);
        assert_eq!(volume.notices, lost);
    }
}

#[test]
fn a_buffer_that_does_not_fit_is_lost_only_at_the_end() {
    let mut volume = populated(FatKind::Fat16).volume();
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
