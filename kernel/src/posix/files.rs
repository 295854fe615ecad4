//! File descriptors. 0, 1 and 2 are the console, and there are no others.

use super::errno::{self, Errno, Result};
use super::{bytes, bytes_mut, cancel, console};
use core::ffi::c_int;

const STDIN: c_int = 0;
const STDERR: c_int = 2;

fn check(descriptor: c_int) -> Result {
    if (STDIN..=STDERR).contains(&descriptor) { Ok(()) } else { Err(Errno::EBADF) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn read(descriptor: c_int, start: *mut u8, length: usize) -> isize {
    errno::value(|| {
        check(descriptor)?;
        // SAFETY: the caller's buffer.
        Ok(console::read(unsafe { bytes_mut(start, length) })?.cast_signed())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn write(descriptor: c_int, start: *const u8, length: usize) -> isize {
    errno::value(|| {
        cancel::test();
        check(descriptor)?;
        // SAFETY: the caller's buffer.
        console::write(unsafe { bytes(start, length) });
        Ok(length.cast_signed())
    })
}

/// The console is shared, so it stays open.
#[unsafe(no_mangle)]
extern "C" fn close(descriptor: c_int) -> c_int {
    errno::status(|| check(descriptor))
}

#[unsafe(no_mangle)]
extern "C" fn isatty(descriptor: c_int) -> c_int {
    check(descriptor).inspect_err(|errno| errno.set()).is_ok().into()
}

#[unsafe(no_mangle)]
extern "C" fn lseek(descriptor: c_int) -> i64 {
    errno::value(|| check(descriptor).and(Err(Errno::ESPIPE)))
}

/// Programs try a file and go on without, so these are no errors at build time.
macro_rules! without_a_file_system {
    ($($name:ident),*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() -> c_int {
            errno::status(|| Err(Errno::ENOSYS))
        }
    )*};
}

without_a_file_system!(access, fstat, open, rename, stat, unlink);
