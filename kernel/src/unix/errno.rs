//! Error numbers, as Linux has them.

use alloc::collections::TryReserveError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
#[allow(clippy::upper_case_acronyms, reason = "they are searched for by these names")]
pub enum Errno {
    EPERM = 1,
    ENOENT = 2,
    EINTR = 4,
    EIO = 5,
    EBADF = 9,
    EAGAIN = 11,
    ENOMEM = 12,
    EACCES = 13,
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
    EDEADLK = 35,
    ENAMETOOLONG = 36,
    ENOLCK = 37,
    ENOTEMPTY = 39,
    EOVERFLOW = 75,
    ENOTSOCK = 88,
    EDESTADDRREQ = 89,
    EMSGSIZE = 90,
    ENOPROTOOPT = 92,
    EOPNOTSUPP = 95,
    EADDRINUSE = 98,
    EADDRNOTAVAIL = 99,
    ENETDOWN = 100,
    ENETUNREACH = 101,
    ECONNRESET = 104,
    EISCONN = 106,
    ENOTCONN = 107,
    ETIMEDOUT = 110,
    ECONNREFUSED = 111,
    EALREADY = 114,
    EINPROGRESS = 115,
    EMEDIUMTYPE = 124,

    // Only processes meet the rest.
    #[cfg(feature = "linux")]
    ESRCH = 3,
    #[cfg(feature = "linux")]
    ENXIO = 6,
    #[cfg(feature = "linux")]
    E2BIG = 7,
    #[cfg(feature = "linux")]
    ENOEXEC = 8,
    #[cfg(feature = "linux")]
    ECHILD = 10,
    #[cfg(feature = "linux")]
    EFAULT = 14,
    #[cfg(feature = "linux")]
    ENFILE = 23,
    #[cfg(feature = "linux")]
    ETXTBSY = 26,
    #[cfg(feature = "linux")]
    EDOM = 33,
    #[cfg(feature = "linux")]
    ERANGE = 34,
    #[cfg(feature = "linux")]
    ENOSYS = 38,
    #[cfg(feature = "linux")]
    ELOOP = 40,
    #[cfg(feature = "linux")]
    ENOMSG = 42,
    #[cfg(feature = "linux")]
    EIDRM = 43,
    #[cfg(feature = "linux")]
    ENODATA = 61,
    #[cfg(feature = "linux")]
    EBADMSG = 74,
    #[cfg(feature = "linux")]
    ELIBBAD = 80,
    #[cfg(feature = "linux")]
    EPROTONOSUPPORT = 93,
    #[cfg(feature = "linux")]
    EAFNOSUPPORT = 97,
    #[cfg(feature = "linux")]
    ECANCELED = 125,
    #[cfg(feature = "linux")]
    ETOOMANYREFS = 109,
    #[cfg(feature = "linux")]
    ENOBUFS = 105,
    #[cfg(feature = "linux")]
    EPROTOTYPE = 91,
}

pub type Result<T = ()> = core::result::Result<T, Errno>;

impl From<TryReserveError> for Errno {
    fn from(_: TryReserveError) -> Self {
        Self::ENOMEM
    }
}
