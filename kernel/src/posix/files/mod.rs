//! C's calls on descriptors and paths. They convert their arguments, and leave the rest to `unix`.

mod control;
mod mapping;
mod paths;
mod poll;
mod streams;
pub mod transfer;

use super::cancel;
use super::errno::{self, Errno, Result};
use super::record::Record;
use crate::config::MAX_THREADS;
use crate::fs::SeekFrom;
use crate::sched::{self, Shield, locked};
use crate::threads::{Cleanup, app};
use crate::unix::{self, Application, Control, Description, Flags, pipe};
use core::ffi::c_int;

pub const SEEK_SET: c_int = 0;
pub const SEEK_CUR: c_int = 1;
pub const SEEK_END: c_int = 2;

// From picolibc's `<fcntl.h>`.
const O_ACCMODE: c_int = 3;
pub const O_NONBLOCK: c_int = 0x4000;
pub const O_CLOEXEC: c_int = 0x4_0000;
const FLAGS: [(c_int, Flags); 8] = [
    (0x40, Flags::CREATE),
    (0x200, Flags::TRUNCATE),
    (0x400, Flags::APPEND),
    (0x800, Flags::EXCLUSIVE),
    (0x2000, Flags::SYNCHRONOUS),
    (O_NONBLOCK, Flags::NONBLOCKING),
    (O_CLOEXEC, Flags::CLOSE_ON_EXEC),
    (0x20_0000, Flags::DIRECTORY),
];
/// By the value of `O_ACCMODE`.
const ACCESS: [Flags; 4] = [Flags::READ, Flags::WRITE, Flags::READ_WRITE, Flags::READ_WRITE];

static APPLICATIONS: [Application; MAX_THREADS] = [const { Application::new() }; _];
static CLEANUP: Cleanup = Cleanup::new(|app| application_of(app).end());

fn application_of(app: u16) -> &'static Application {
    &APPLICATIONS[usize::from(app) % MAX_THREADS]
}

/// Runs `work` with the caller's descriptors, behind the shield that `unix` needs.
pub fn inside<T>(work: impl FnOnce(&Application) -> unix::Result<T>) -> Result<T> {
    let _shield = Shield::raise();
    Ok(work(own_application()?)?)
}

/// The same with one open file.
pub fn with<T>(descriptor: c_int, work: impl FnOnce(&Description) -> unix::Result<T>) -> Result<T> {
    let shield = Shield::raise();
    Ok(work(&*own_application()?.get_behind(&shield, descriptor)?)?)
}

#[inline(never)]
pub fn own_application() -> unix::Result<&'static Application> {
    let application = application_of(sched::current().app.get());
    if application.id() == 0 {
        locked(|kernel| {
            CLEANUP.enlist(kernel);
            transfer::enable_writes(kernel);
        });
        application.begin(Record::own().process().id())?;
    }
    Ok(application)
}

/// Whether a write to it goes straight to the console. A handler's always does.
#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn __pepita_is_console(descriptor: c_int) -> bool {
    let is_standard = matches!(descriptor, 0..=2);
    is_standard && sched::in_handler() || application_of(app::calling_app()).prints(descriptor)
}

/// Those of `open`, but for the access.
fn flags_from(bits: c_int) -> Flags {
    FLAGS.iter().filter(|(bit, _)| bits & bit != 0).map(|&(_, flag)| flag).collect()
}

/// For the calls that make a descriptor, and take no others than these two.
pub fn creation_flags(bits: c_int) -> Result<Flags> {
    (bits & !(O_NONBLOCK | O_CLOEXEC) == 0).then(|| flags_from(bits)).ok_or(Errno::EINVAL)
}

fn offset(value: i64) -> Result<u64> {
    value.try_into().map_err(|_| Errno::EINVAL)
}

#[unsafe(no_mangle)]
extern "C" fn close(descriptor: c_int) -> c_int {
    errno::status(|| inside(|application| application.close(descriptor)))
}

#[unsafe(no_mangle)]
extern "C" fn dup(descriptor: c_int) -> c_int {
    errno::value(|| inside(|application| application.duplicate(descriptor, 0, false)))
}

#[unsafe(no_mangle)]
extern "C" fn dup2(descriptor: c_int, target: c_int) -> c_int {
    errno::value(|| inside(|it| it.duplicate_onto(descriptor, target, false)).map(|()| target))
}

#[unsafe(no_mangle)]
extern "C" fn dup3(descriptor: c_int, target: c_int, flags: c_int) -> c_int {
    errno::value(|| {
        if descriptor == target || flags & !O_CLOEXEC != 0 {
            return Err(Errno::EINVAL);
        }
        inside(|application| application.duplicate_onto(descriptor, target, flags != 0))
            .map(|()| target)
    })
}

#[unsafe(no_mangle)]
extern "C" fn pipe(ends: &mut [c_int; 2]) -> c_int {
    pipe2(ends, 0)
}

#[unsafe(no_mangle)]
extern "C" fn pipe2(ends: &mut [c_int; 2], flags: c_int) -> c_int {
    errno::status(|| {
        let flags = creation_flags(flags)?;
        inside(|application| pipe::open(application, flags)).map(|made| *ends = made)
    })
}

#[unsafe(no_mangle)]
extern "C" fn isatty(descriptor: c_int) -> c_int {
    if __pepita_is_console(descriptor) {
        return 1;
    }
    let outcome = with(descriptor, |it| it.file.as_terminal().map(drop));
    outcome.inspect_err(|errno| errno.set()).is_ok().into()
}

#[unsafe(no_mangle)]
extern "C" fn lseek(descriptor: c_int, distance: i64, whence: c_int) -> i64 {
    errno::value(|| {
        let to = match whence {
            SEEK_SET => offset(distance).ok().map(SeekFrom::Start),
            SEEK_CUR => Some(SeekFrom::Current(distance)),
            SEEK_END => Some(SeekFrom::End(distance)),
            _ => None,
        };
        with(descriptor, |it| it.file.seek(to.ok_or(unix::Errno::EINVAL)?)).map(u64::cast_signed)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fsync(descriptor: c_int) -> c_int {
    cancel::test();
    errno::status(|| with(descriptor, |it| it.file.control(Control::Sync)))
}

#[unsafe(no_mangle)]
extern "C" fn fdatasync(descriptor: c_int) -> c_int {
    fsync(descriptor)
}

#[unsafe(no_mangle)]
extern "C" fn ftruncate(descriptor: c_int, length: i64) -> c_int {
    errno::status(|| offset(length).and_then(|length| with(descriptor, |it| it.set_length(length))))
}
