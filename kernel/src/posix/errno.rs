//! Error numbers, as picolibc's `<errno.h>` has them, and the two ways to report one.

use crate::{Error, unix};
use core::ffi::c_int;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(i32)]
#[allow(clippy::upper_case_acronyms, reason = "they are searched for by these names")]
pub enum Errno {
    EPERM = 1,
    ENOENT = 2,
    ESRCH = 3,
    EINTR = 4,
    EIO = 5,
    ENXIO = 6,
    EBADF = 9,
    EAGAIN = 11,
    ENOMEM = 12,
    EACCES = 13,
    EFAULT = 14,
    EBUSY = 16,
    EEXIST = 17,
    EXDEV = 18,
    ENODEV = 19,
    ENOTDIR = 20,
    EISDIR = 21,
    EINVAL = 22,
    EMFILE = 24,
    ENOTTY = 25,
    EFBIG = 27,
    ENOSPC = 28,
    ESPIPE = 29,
    #[cfg(feature = "usb")]
    EROFS = 30,
    EPIPE = 32,
    ERANGE = 34,
    EDEADLK = 45,
    ENOLCK = 46,
    EBADMSG = 77,
    ENOTEMPTY = 90,
    ENAMETOOLONG = 91,
    EOPNOTSUPP = 95,
    ECONNRESET = 104,
    EAFNOSUPPORT = 106,
    ENOTSOCK = 108,
    ENOPROTOOPT = 109,
    ECONNREFUSED = 111,
    EADDRINUSE = 112,
    ENETUNREACH = 114,
    ENETDOWN = 115,
    ETIMEDOUT = 116,
    EINPROGRESS = 119,
    EALREADY = 120,
    EDESTADDRREQ = 121,
    EMSGSIZE = 122,
    EPROTONOSUPPORT = 123,
    EADDRNOTAVAIL = 125,
    EISCONN = 127,
    ENOTCONN = 128,
    ENOTSUP = 134,
    EILSEQ = 138,
    EOVERFLOW = 139,
}

pub type Result<T = ()> = core::result::Result<T, Errno>;

impl From<Error> for Errno {
    fn from(error: Error) -> Self {
        match error {
            Error::WouldBlock | Error::TooManyThreads => Self::EAGAIN,
            Error::TimedOut => Self::ETIMEDOUT,
            Error::Interrupted => Self::EINTR,
            Error::NoSuchThread => Self::ESRCH,
            Error::OutOfMemory => Self::ENOMEM,
            Error::InterruptInUse => Self::EBUSY,
            _ => Self::EINVAL,
        }
    }
}

impl From<unix::Errno> for Errno {
    #[inline(never)]
    fn from(errno: unix::Errno) -> Self {
        macro_rules! by_name {
            ($($name:ident)*) => {
                match errno {
                    $(unix::Errno::$name => Self::$name,)*
                    unix::Errno::EMEDIUMTYPE => Self::ENOTSUP,
                    #[cfg(feature = "usb")]
                    unix::Errno::EROFS => Self::EROFS,
                    #[cfg(feature = "linux")]
                    _ => Self::EIO,
                }
            };
        }
        by_name! {
            EPERM ENOENT EINTR EIO EBADF EAGAIN ENOMEM EACCES EBUSY EEXIST EXDEV ENODEV ENOTDIR
            EISDIR EINVAL EMFILE ENOTTY EFBIG ENOSPC ESPIPE EPIPE EDEADLK ENAMETOOLONG ENOLCK
            ENOTEMPTY EOVERFLOW ENOTSOCK EDESTADDRREQ EMSGSIZE ENOPROTOOPT EOPNOTSUPP EADDRINUSE
            EADDRNOTAVAIL ENETDOWN ENETUNREACH ECONNRESET EISCONN ENOTCONN ETIMEDOUT ECONNREFUSED
            EALREADY EINPROGRESS
        }
    }
}

impl Errno {
    /// Stores it in the caller's `errno`.
    #[cold]
    pub fn set(self) {
        unsafe extern "C" {
            // SAFETY: `start.c` defines it so. Stable Rust cannot name a thread-local.
            safe fn __pepita_set_errno(value: c_int);
        }
        __pepita_set_errno(self as c_int);
    }
}

/// For calls that return the error number, or 0.
#[inline(always)]
pub fn code(work: impl FnOnce() -> Result) -> c_int {
    work().map_or_else(|errno| errno as c_int, |()| 0)
}

/// For calls that return a value, or -1 with `errno` set.
#[inline(always)]
pub fn value<T: From<i8>>(work: impl FnOnce() -> Result<T>) -> T {
    work().unwrap_or_else(|errno| {
        errno.set();
        T::from(-1)
    })
}

/// For calls that return 0, or -1 with `errno` set.
#[inline(always)]
pub fn status(work: impl FnOnce() -> Result) -> c_int {
    value(|| work().map(|()| 0))
}
