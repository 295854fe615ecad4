//! The files of `/proc`, in Linux's formats. A figure that the kernel does not keep is left out,
//! or is 0 where the format has a place for it.
//!
//! | module | job |
//! |---|---|
//! | `machine` | the files at the top |
//! | `process`, `figures` | the folder of a process, and the files in it that `ps` reads |
//! | `sys` | `/sys`, which is made in the same way |
//! | `text` | writing a file without a panic when memory is short |

mod figures;
mod machine;
#[cfg(all(has = "ethernet", feature = "net"))]
mod network;
mod process;
mod sys;
mod text;

use super::task::Task;
use super::tree::{Generated, Link, Listed};
use crate::unix::{Errno, Kind, Result, fallible};
use alloc::boxed::Box;
use alloc::vec::Vec;
use text::Text;

/// Whom a file is about. The files at the top have zeros.
#[derive(Clone, Copy, Default)]
struct Subject {
    pid: i32,
    /// In the folder of one thread.
    tid: Option<i32>,
    descriptor: i32,
}

#[derive(Clone, Copy)]
enum Shape {
    File(fn(Subject, &mut Text) -> Result),
    /// One that says it has a length, as those of Linux's `/sys` do. glibc takes an empty file for
    /// one that has not changed.
    Changing(fn(Subject, &mut Text) -> Result),
    Link(fn(Subject, &Task) -> Result<Link>),
    Folder(&'static [Row], Option<&'static Series>),
}

type Row = (&'static str, Shape);

/// The entries of a folder that are named by numbers.
struct Series {
    /// The least number from this one on that has an entry, and whom that is about.
    first_from: fn(Subject, i32) -> Option<(i32, Subject)>,
    shape: Shape,
}

struct Entry {
    shape: Shape,
    subject: Subject,
    number: u32,
}

pub fn root() -> Result<Box<dyn Generated>> {
    Entry { shape: machine::TOP, subject: Subject::default(), number: 1 }.boxed()
}

pub fn sys() -> Result<Box<dyn Generated>> {
    Entry { shape: sys::TOP, subject: Subject::default(), number: 1 }.boxed()
}

impl Entry {
    fn boxed(self) -> Result<Box<dyn Generated>> {
        Ok(fallible::boxed(self)?)
    }

    /// Its number is the FNV hash of its path, and so is the same each time that it is found.
    fn child(&self, name: &[u8], shape: Shape, subject: Subject) -> Self {
        const PRIME: u32 = 0x0100_0193;
        let mix = |hash: u32, &byte: &u8| (hash ^ u32::from(byte)).wrapping_mul(PRIME);
        Self { shape, subject, number: b"/".iter().chain(name).fold(self.number, mix) }
    }
}

/// Only as it would be listed: with no sign and no leading zero.
fn number_in(name: &[u8]) -> Option<i32> {
    matches!(name, [b'0'] | [b'1'..=b'9', ..]).then(|| str::from_utf8(name).ok()?.parse().ok())?
}

impl Generated for Entry {
    fn kind(&self) -> Kind {
        match self.shape {
            Shape::File(_) | Shape::Changing(_) => Kind::Regular,
            Shape::Link(_) => Kind::Link,
            Shape::Folder(..) => Kind::Directory,
        }
    }

    fn number(&self) -> u64 {
        self.number.into()
    }

    fn length(&self) -> u64 {
        if matches!(self.shape, Shape::Changing(_)) { crate::arch::PAGE_SIZE as u64 } else { 0 }
    }

    fn pid(&self) -> Option<i32> {
        let is_top = matches!(self.shape, Shape::Folder([.., ("task", _)], _));
        is_top.then_some(self.subject.pid)
    }

    fn find(&self, _: &Task, name: &[u8]) -> Result<Box<dyn Generated>> {
        let Shape::Folder(rows, series) = self.shape else { return Err(Errno::ENOTDIR) };
        let named =
            rows.iter().find(|row| row.0.as_bytes() == name).map(|row| (row.1, self.subject));
        let numbered = series.zip(number_in(name)).and_then(|(series, number)| {
            let (found, subject) = (series.first_from)(self.subject, number)?;
            (found == number).then_some((series.shape, subject))
        });
        let (shape, subject) = named.or(numbered).ok_or(Errno::ENOENT)?;
        self.child(name, shape, subject).boxed()
    }

    /// The rows come first, and then each number has its own position.
    fn list(&self, from: u64, each: &mut dyn FnMut(Listed) -> bool) -> Result {
        let Shape::Folder(rows, series) = self.shape else { return Err(Errno::ENOTDIR) };
        let mut offer = |name: &[u8], shape, position: usize| {
            let child = self.child(name, shape, self.subject);
            each(Listed {
                name,
                number: child.number(),
                kind: child.kind(),
                next: position as u64 + 1,
            })
        };
        let from = i32::try_from(from).unwrap_or(i32::MAX) as usize;
        for (position, (name, shape)) in rows.iter().enumerate().skip(from) {
            if !offer(name.as_bytes(), *shape, position) {
                return Ok(());
            }
        }
        let (mut least, mut name) = (from.saturating_sub(rows.len()) as i32, Vec::new());
        while let Some(series) = series
            && let Some((number, _)) = (series.first_from)(self.subject, least)
        {
            name.clear();
            write!(Text(&mut name), "{number}")?;
            if !offer(&name, series.shape, rows.len() + number as usize) {
                break;
            }
            least = number + 1;
        }
        Ok(())
    }

    fn contents(&self, bytes: &mut Vec<u8>) -> Result {
        let (Shape::File(write) | Shape::Changing(write)) = self.shape else {
            return Err(Errno::EINVAL);
        };
        write(self.subject, &mut Text(bytes))
    }

    fn link(&self, task: &Task) -> Result<Link> {
        let Shape::Link(follow) = self.shape else { return Err(Errno::EINVAL) };
        follow(self.subject, task).map_err(|it| if it == Errno::ESRCH { Errno::ENOENT } else { it })
    }
}
