//! `mmap` and its family.

use super::{inside, offset};
use crate::posix::cancel;
use crate::posix::errno::{self, Errno};
use crate::unix::mapping::{self, Source};
use core::ffi::c_int;

// From `<sys/mman.h>`.
const PROT_READ: c_int = 1;
const PROT_WRITE: c_int = 2;
const MAP_SHARED: c_int = 1;
const MAP_PRIVATE: c_int = 2;
const MAP_ANONYMOUS: c_int = 0x20;
/// `MAP_NORESERVE`, `MAP_POPULATE` and `MAP_STACK`, which change nothing here.
const HINTS: c_int = 0x4000 | 0x8000 | 0x2_0000;
const MS_ASYNC: c_int = 1;
const MS_INVALIDATE: c_int = 2;
const MS_SYNC: c_int = 4;

/// `MAP_FAILED` is -1.
#[unsafe(no_mangle)]
extern "C" fn mmap(
    _hint: usize,
    length: usize,
    protection: c_int,
    flags: c_int,
    descriptor: c_int,
    at: i64,
) -> isize {
    errno::value(|| {
        // The heap cannot hold code, make a guard, or give a certain address.
        let others = flags & !(MAP_SHARED | MAP_PRIVATE | MAP_ANONYMOUS | HINTS);
        if !(PROT_READ..=PROT_READ | PROT_WRITE).contains(&protection) || others != 0 {
            return Err(Errno::ENOTSUP);
        }
        let (offset, is_writable) = (offset(at)?, protection & PROT_WRITE != 0);
        let source = match flags & (MAP_SHARED | MAP_PRIVATE) {
            MAP_SHARED | MAP_PRIVATE if flags & MAP_ANONYMOUS != 0 => Source::Zeros,
            MAP_SHARED => Source::Shared { descriptor, offset, is_writable },
            MAP_PRIVATE => Source::Copy { descriptor, offset },
            _ => return Err(Errno::EINVAL),
        };
        match inside(|application| mapping::map(application, source, length)) {
            // Linux has one number for the two.
            Err(Errno::EOPNOTSUPP) => Err(Errno::ENOTSUP),
            address => address.map(usize::cast_signed),
        }
    })
}

#[unsafe(no_mangle)]
extern "C" fn munmap(address: usize, length: usize) -> c_int {
    errno::status(|| inside(|_| mapping::unmap(address, length)))
}

#[unsafe(no_mangle)]
extern "C" fn msync(address: usize, length: usize, flags: c_int) -> c_int {
    cancel::test();
    errno::status(|| match flags & !MS_INVALIDATE {
        when @ (0 | MS_ASYNC | MS_SYNC) => {
            inside(|_| mapping::sync(address, length, when == MS_SYNC))
        }
        _ => Err(Errno::EINVAL),
    })
}
