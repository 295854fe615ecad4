//! Random bytes that are fit for keys.
//!
//! ```
//! use pepita::random;
//!
//! let mut key = [0; 32];
//! random::fill(&mut key)?;
//! assert_ne!(random::u64()?, random::u64()?);
//! Ok::<(), random::Error>(())
//! ```
//!
//! The first call fetches the seed, and so may wait for the card. Without a seed every call
//! fails; after one has succeeded, none does. Any thread may call, but no interrupt handler.
//! The `getrandom` crate has the same source. `docs/guides/random.md` explains the seed.
//!
//! At the first use in a boot, the card's seed is mixed with the chip's id, the date and the
//! timer, to give a key and the next seed. That is written to each of its two sectors in turn, and
//! read back, before a byte is given out. A loader can instead leave a record, as in `record.rs`,
//! at the symbol `PEPITA_SEED`. That alone is then used, and erased first.

#[cfg(all(feature = "random", has = "card"))]
mod card;
mod error;
#[cfg(any(feature = "getrandom", feature = "getrandom-02"))]
mod for_crates;
#[cfg(feature = "random")]
mod generator;
#[cfg(feature = "random")]
mod handed;
#[cfg(feature = "random")]
mod record;

#[cfg(feature = "net")]
pub(crate) use card::circumstances;
pub use error::Error;
#[cfg(any(feature = "linux", feature = "net"))]
pub(crate) use generator::Generator;

/// Fills `bytes`. If it fails, they are as they were.
#[track_caller]
pub fn fill(bytes: &mut [u8]) -> Result<(), Error> {
    generator::fill(bytes)
}

/// Any `u32`, each as likely as another.
#[track_caller]
pub fn u32() -> Result<u32, Error> {
    let mut bytes = [0; _];
    fill(&mut bytes).map(|()| u32::from_ne_bytes(bytes))
}

/// Any `u64`, each as likely as another.
#[track_caller]
pub fn u64() -> Result<u64, Error> {
    let mut bytes = [0; _];
    fill(&mut bytes).map(|()| u64::from_ne_bytes(bytes))
}

/// As [`fill`], for callers whose own error is only a number. The first failure prints the fix.
///
/// # Safety
/// `start` is valid for writing `length` bytes, which need not be initialised.
#[allow(unsafe_code, reason = "C and `getrandom` give raw pointers")]
pub(crate) unsafe fn fill_or_explain(start: *mut u8, length: usize) -> Result<(), Error> {
    if length == 0 {
        return Ok(());
    }
    // SAFETY: the caller's promise.
    let bytes = unsafe {
        start.write_bytes(0, length);
        core::slice::from_raw_parts_mut(start, length)
    };
    fill(bytes).inspect_err(explain)
}

pub(crate) fn explain(error: &Error) {
    use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
    static EXPLAINED: AtomicBool = AtomicBool::new(false);
    if !EXPLAINED.swap(true, Relaxed) {
        let mut text = crate::system::console::Text::new(crate::system::console::queue);
        text.str(error.message()).str("\n").finish();
    }
}

/// An image that reaches this does not link, and `cargo xtask` builds it again with the feature.
#[cfg(not(feature = "random"))]
#[allow(unsafe_code, reason = "a name for the linker to miss")]
mod generator {
    pub fn fill(_: &mut [u8]) -> Result<(), super::Error> {
        crate::arch::marker::needs!(__pepita_needs_random)
    }
}
