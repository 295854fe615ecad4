//! The kernel's side of the C API: a thin layer over the objects that Rust uses.
//!
//! Each C application has a private copy of picolibc and of the glue in
//! `kernel/libc`, and they all call the functions here. A call that picolibc
//! lacks is defined here under its own name. One that it has is replaced in the
//! glue, which calls a `__pepita_` function.
//!
//! C is not safe code: a pointer argument is a reference here, and the caller
//! answers for it. The structures mirror those in `kernel/include`.

mod affinity;
mod attributes;
mod blocking;
mod cancel;
mod console;
#[cfg(feature = "crates-c")]
pub mod crates;
mod devices;
mod errno;
mod files;
mod gate;
mod heap;
mod library_lock;
mod mqueue;
mod names;
mod notice;
mod policy;
mod program;
mod random;
mod record;
mod reset;
mod shell;
mod signal;
mod socket;
mod sync;
mod system;
mod threads;
mod time;
mod tls;

pub use program::Program;

use core::ffi::{CStr, c_char};

/// Checks that `$type` fits in the `$words` that its header gives it.
macro_rules! fits_in_words {
    ($type:ty, $words:expr) => {
        const _: () = assert!(size_of::<$type>() <= $words * 4 && align_of::<$type>() <= 8);
    };
}
use fits_in_words;

/// A string that a C caller passed.
#[repr(transparent)]
#[derive(Clone, Copy)]
struct CText(*const c_char);

impl CText {
    /// A null pointer reads as empty.
    fn bytes<'call>(self) -> &'call [u8] {
        if self.0.is_null() {
            return &[];
        }
        // SAFETY: only a C caller can make one, and it promises a string.
        unsafe { CStr::from_ptr(self.0) }.to_bytes()
    }
}

/// The buffer that a C caller passed, which may be null if it is empty.
///
/// # Safety
/// `start` is valid for `length` bytes.
unsafe fn bytes<'call>(start: *const u8, length: usize) -> &'call [u8] {
    // SAFETY: the caller's promise.
    if length == 0 { &[] } else { unsafe { core::slice::from_raw_parts(start, length) } }
}

/// # Safety
/// As for [`bytes`], and nothing else uses them meanwhile.
unsafe fn bytes_mut<'call>(start: *mut u8, length: usize) -> &'call mut [u8] {
    // SAFETY: the caller's promise.
    if length == 0 { &mut [] } else { unsafe { core::slice::from_raw_parts_mut(start, length) } }
}

/// Gives a C caller a result that it may have passed null for.
fn store<T>(place: Option<&mut T>, value: T) {
    if let Some(place) = place {
        *place = value;
    }
}
