//! The calls on paths, and those that describe a file. `libc/files.c` fills C's structures.

use super::{ACCESS, O_ACCMODE, flags_from, inside, offset, with};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::{CText, bytes_mut, cancel};
use crate::unix::tree::{self, Change, Place};
use crate::unix::{self, Application, Control, Kind, Stat};
use core::ffi::c_int;

const X_OK: c_int = 1;
const W_OK: c_int = 2;

/// As in `files.c`.
#[repr(C)]
struct Facts {
    length: u64,
    modified: u64,
    number: u64,
    kind: u8,
    home: u8,
    is_read_only: bool,
    is_removed: bool,
}

impl From<Stat> for Facts {
    fn from(Stat { kind, home, number, length, modified, is_read_only, is_removed }: Stat) -> Self {
        Self {
            length,
            modified,
            number,
            kind: kind as u8,
            home: home as u8,
            is_read_only,
            is_removed,
        }
    }
}

/// `d_name` in `<sys/dirent.h>`.
type NameBuffer = [u8; 766];

fn text<'call>(path: CText) -> Result<&'call str> {
    str::from_utf8(path.bytes()).map_err(|_| Errno::EILSEQ)
}

fn at<T>(path: CText, work: impl FnOnce(&Application, &str) -> unix::Result<T>) -> Result<T> {
    let path = text(path)?;
    inside(|application| work(application, path))
}

fn describe(path: CText) -> Result<Stat> {
    at(path, |application, path| Place::find(application, path)?.stat())
}

fn change(path: CText, change: Result<Change>) -> c_int {
    errno::status(|| {
        change.and_then(|it| at(path, |application, path| tree::change(application, path, it)))
    })
}

/// Stores `text` as a C string if it fits, and returns the size that it needs.
fn give(text: &str, place: &mut [u8]) -> isize {
    if let Some((end, start)) = place.get_mut(..=text.len()).and_then(<[u8]>::split_last_mut) {
        start.copy_from_slice(text.as_bytes());
        *end = 0;
    }
    text.len().cast_signed() + 1
}

/// FAT has no permissions, so the third argument is not needed.
#[unsafe(no_mangle)]
extern "C" fn open(path: CText, bits: c_int) -> c_int {
    cancel::test();
    let flags = flags_from(bits) | ACCESS[(bits & O_ACCMODE) as usize];
    errno::value(|| at(path, |application, path| tree::open(application, path, flags)))
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_open_temporary() -> c_int {
    errno::value(|| inside(tree::open_temporary))
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_stat(path: CText, facts: &mut Facts) -> c_int {
    errno::status(|| describe(path).map(|stat| *facts = stat.into()))
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_fstat(descriptor: c_int, facts: &mut Facts) -> c_int {
    errno::status(|| with(descriptor, |it| it.file.stat()).map(|stat| *facts = stat.into()))
}

/// Returns 1, or 0 at the end.
#[unsafe(no_mangle)]
extern "C" fn __pepita_read_entry(
    descriptor: c_int,
    place: &mut NameBuffer,
    facts: &mut Facts,
) -> c_int {
    errno::value(|| {
        with(descriptor, |it| {
            let Some((name, stat)) = it.file.next_entry()? else { return Ok(0) };
            *facts = stat.into();
            let fits = give(&name, place).cast_unsigned() <= place.len();
            if fits { Ok(1) } else { Err(unix::Errno::EOVERFLOW) }
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn access(path: CText, mode: c_int) -> c_int {
    errno::status(|| {
        let Stat { kind, is_read_only, .. } = describe(path)?;
        let denied =
            mode & W_OK != 0 && is_read_only || mode & X_OK != 0 && kind != Kind::Directory;
        if denied { Err(Errno::EACCES) } else { Ok(()) }
    })
}

#[unsafe(no_mangle)]
extern "C" fn mkdir(path: CText) -> c_int {
    change(path, Ok(Change::CreateDirectory))
}

#[unsafe(no_mangle)]
extern "C" fn rmdir(path: CText) -> c_int {
    change(path, Ok(Change::RemoveDirectory))
}

#[unsafe(no_mangle)]
extern "C" fn unlink(path: CText) -> c_int {
    change(path, Ok(Change::RemoveFile))
}

#[unsafe(no_mangle)]
extern "C" fn rename(from: CText, to: CText) -> c_int {
    change(from, text(to).map(Change::RenameTo))
}

#[unsafe(no_mangle)]
extern "C" fn truncate(path: CText, length: i64) -> c_int {
    change(path, offset(length).map(Change::SetLength))
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_set_modified(path: CText, seconds: i64) -> c_int {
    change(path, Ok(Change::SetModified(seconds.max(0).cast_unsigned())))
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_set_modified_of(descriptor: c_int, seconds: i64) -> c_int {
    let request = Control::SetModified(seconds.max(0).cast_unsigned());
    errno::status(|| with(descriptor, |it| it.file.control(request)))
}

/// It has no way to fail. The kernel tells of what is lost.
#[unsafe(no_mangle)]
extern "C" fn sync() {
    tree::sync();
}

/// Gives the size of a block and the total and free bytes, of the home that `Facts` named.
#[unsafe(no_mangle)]
extern "C" fn __pepita_space(home: u8, sizes: &mut [u64; 3]) -> c_int {
    errno::status(|| Ok(tree::space(home).map(|it| *sizes = [it.block.into(), it.total, it.free])?))
}

#[unsafe(no_mangle)]
extern "C" fn chdir(path: CText) -> c_int {
    errno::status(|| at(path, tree::enter))
}

#[unsafe(no_mangle)]
extern "C" fn fchdir(descriptor: c_int) -> c_int {
    errno::status(|| inside(|application| application.enter_directory(descriptor)))
}

// These three are as `give`.

#[unsafe(no_mangle)]
unsafe extern "C" fn __pepita_directory(_: usize, start: *mut u8, size: usize) -> isize {
    // SAFETY: the caller's buffer.
    let place = unsafe { bytes_mut(start, size) };
    errno::value(|| inside(|application| Ok(give(&application.directory()?, place))))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __pepita_real_path(path: CText, start: *mut u8, size: usize) -> isize {
    // SAFETY: the caller's buffer.
    let place = unsafe { bytes_mut(start, size) };
    errno::value(|| {
        at(path, |application, path| {
            let found = Place::find(application, path)?;
            found.stat().and(found.path()).map(|path| give(&path, place))
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __pepita_path_of(descriptor: c_int, start: *mut u8, size: usize) -> isize {
    // SAFETY: the caller's buffer.
    let place = unsafe { bytes_mut(start, size) };
    errno::value(|| with(descriptor, |it| Ok(give(&it.file.path()?, place))))
}
