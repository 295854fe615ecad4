//! `getentropy` and `getrandom`.

use super::errno::{self, Errno};
use crate::random::fill_or_explain;
use core::ffi::{c_int, c_uint};

const GETENTROPY_MAX: usize = 256;
const GRND_NONBLOCK: c_uint = 1;
const GRND_RANDOM: c_uint = 2;

#[unsafe(no_mangle)]
unsafe extern "C" fn getentropy(buffer: *mut u8, length: usize) -> c_int {
    errno::status(|| {
        (length <= GETENTROPY_MAX).then_some(()).ok_or(Errno::EIO)?;
        // SAFETY: the caller's buffer.
        unsafe { fill(buffer, length) }
    })
}

/// The flags change nothing: there is one source, and it never waits for more entropy.
#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(buffer: *mut u8, length: usize, flags: c_uint) -> isize {
    errno::value(|| {
        let is_known = flags & !(GRND_NONBLOCK | GRND_RANDOM) == 0;
        let count = isize::try_from(length).ok().filter(|_| is_known).ok_or(Errno::EINVAL)?;
        // SAFETY: the caller's buffer.
        unsafe { fill(buffer, length) }.map(|()| count)
    })
}

/// # Safety
/// `buffer` is null, or valid for `length` bytes.
unsafe fn fill(buffer: *mut u8, length: usize) -> errno::Result {
    if buffer.is_null() && length > 0 {
        return Err(Errno::EFAULT);
    }
    // Not ENOSYS or EAGAIN, at which programs fall back on the clock or try for ever.
    // SAFETY: the caller's promise.
    unsafe { fill_or_explain(buffer, length) }.map_err(|_| Errno::EIO)
}
