//! The folder of a process, and of each of its threads.

use super::Shape::{File, Folder, Link};
use super::text::Text;
use super::{Row, Series, Subject, figures};
use crate::linux::exec::Image;
use crate::linux::memory::Rights;
use crate::linux::process::{self, Process};
use crate::linux::tree::{self, Link::Open, Link::Place, Mount};
use crate::unix::{Errno, Result};
use core::ops::Range;
use triomphe::Arc;

pub(super) const ALL: Series = Series {
    first_from: |subject, least| {
        process::next_after(least - 1).map(|it| (it.pid, Subject { pid: it.pid, ..subject }))
    },
    shape: Folder(ROWS, None),
};

const THREADS: Series = Series {
    first_from: |subject, least| {
        let tid = subject.process().ok()?.thread_from(least)?.tid;
        Some((tid, Subject { tid: Some(tid), ..subject }))
    },
    shape: Folder(THREAD_ROWS, None),
};

const DESCRIPTORS: Series = Series {
    first_from: |subject, least| {
        let descriptor = subject.process().ok()?.descriptors.next_from(least as usize)?;
        Some((descriptor, Subject { descriptor, ..subject }))
    },
    shape: Link(|it, _| {
        it.process()?.descriptors.get(it.descriptor).map(Open).or(Err(Errno::ENOENT))
    }),
};

const THREAD_ROWS: &[Row] = &[
    ("cmdline", File(|it, text| strings(it, text, |image| image.arguments.clone()))),
    ("comm", File(figures::name)),
    ("cwd", Link(|it, _| Ok(Place(it.living()?.folders.current())))),
    ("environ", File(|it, text| strings(it, text, |image| image.environment.clone()))),
    ("exe", Link(|it, _| Ok(Place(it.process()?.image().ok_or(Errno::ENOENT)?.program.place)))),
    ("fd", Folder(&[], Some(&DESCRIPTORS))),
    ("maps", File(mappings)),
    ("mountinfo", File(mounts_in_full)),
    ("mounts", File(mounts)),
    ("root", Link(|it, _| Ok(Place(it.living()?.folders.root())))),
    ("stat", File(figures::stat)),
    ("statm", File(figures::statm)),
    ("status", File(figures::status)),
];

/// Those of a thread, and then `task`.
const ROWS: &[Row] = &{
    let mut rows = [("task", Folder(&[], Some(&THREADS))); THREAD_ROWS.len() + 1];
    rows.split_at_mut(THREAD_ROWS.len()).0.copy_from_slice(THREAD_ROWS);
    rows
};

impl Subject {
    pub(super) fn process(self) -> Result<Arc<Process>> {
        process::find(self.pid).ok_or(Errno::ESRCH)
    }

    fn living(self) -> Result<Arc<Process>> {
        Some(self.process()?).filter(|process| process.status().is_none()).ok_or(Errno::ESRCH)
    }
}

/// As they are in the process's memory now. A zombie has none.
fn strings(subject: Subject, text: &mut Text, place: fn(&Image) -> Range<usize>) -> Result {
    let Some(image) = subject.process()?.image() else { return Ok(()) };
    let place = place(&image);
    text.0.try_reserve_exact(place.len())?;
    text.0.resize(place.len(), 0);
    if image.space.read(place.start, text.0).is_err() {
        text.0.clear();
    }
    Ok(())
}

fn mappings(subject: Subject, text: &mut Text) -> Result {
    const NAME_COLUMN: usize = 49;
    const LETTERS: [(Rights, char); 3] =
        [(Rights::READ, 'r'), (Rights::WRITE, 'w'), (Rights::EXECUTE, 'x')];
    let Some(space) = subject.process()?.space() else { return Ok(()) };
    let after = |address| space.mapping_after(address);
    for mapping in core::iter::successors(after(0), |last| after(last.addresses.end)) {
        let (line, Range { start, end }) = (text.0.len(), mapping.addresses);
        let [r, w, x] =
            LETTERS.map(|(it, letter)| if mapping.rights.contains(it) { letter } else { '-' });
        let (sharing, offset) = (if mapping.is_shared { 's' } else { 'p' }, mapping.offset);
        let place = mapping.file.as_ref().and_then(|file| file.place.as_ref());
        let device = place.map_or(0, |place| place.mount().home as u32);
        let number = place.and_then(|place| place.status().ok()).map_or(0, |status| status.number);
        let path = place.map(tree::Place::path).transpose()?;
        let label = if mapping.file.is_some() { "/dev/zero (deleted)" } else { mapping.label };
        let name = path.as_deref().unwrap_or(label.as_bytes());
        write!(
            text,
            "{start:08x}-{end:08x} {r}{w}{x}{sharing} {offset:08x} 00:{device:02x} {number} "
        )?;
        if !name.is_empty() {
            let gap = (line + NAME_COLUMN).saturating_sub(text.0.len());
            write!(text, "{:gap$}", "")?;
            text.in_line(name, "\\012")?;
        }
        writeln!(text)?;
    }
    Ok(())
}

fn mounts(_: Subject, text: &mut Text) -> Result {
    let line =
        |it: &Mount| writeln!(text, "{} {} {} {} 0 0", it.source, it.at, it.kind(), it.options);
    tree::mounts().try_for_each(line)
}

/// The first is the root, and the parent of all.
fn mounts_in_full(_: Subject, text: &mut Text) -> Result {
    tree::mounts().zip(1..).try_for_each(|(mount, id)| {
        let (minor, options) = (mount.home as u32, mount.options);
        write!(text, "{id} 1 0:{minor} / {} {options} ", mount.at)?;
        writeln!(text, "- {} {} {options}", mount.kind(), mount.source)
    })
}
