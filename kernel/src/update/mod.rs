//! Signed updates, which run on trial before they replace the image.
//!
//! `[update]` in `config.toml` turns them on, and `cargo xtask update` then needs nothing of the
//! application. These calls are for one that fetches its updates, or that judges a new image.
//! `docs/reference/updates.md` has the rest.
//!
//! ```no_run
//! use pepita::{fs::File, println, reset, update};
//!
//! // A refusal must not fail the application: the new image will find the file too.
//! match File::open("fetched.update").map(update::install) {
//!     Ok(Ok(())) => reset::reboot(),
//!     outcome => println!("not updated: {outcome:?}"),
//! }
//! ```

// `service` has the port and `install` fills the spare slot, whose files `slots` knows. After a
// restart, `boot/slots.cmd` starts that slot once, and `trial` decides whether it stays.

#[cfg(not(feature = "update"))]
mod absent;
#[allow(dead_code, reason = "no image meets every cause")]
mod error;
#[cfg(feature = "update")]
#[allow(dead_code, reason = "the tool has the other end of each format")]
mod format;
#[cfg(feature = "update")]
mod install;
#[cfg(all(feature = "update", feature = "linux"))]
mod root;
#[cfg(feature = "update")]
mod service;
#[cfg(feature = "update")]
mod slots;
#[cfg(feature = "update")]
mod trial;

#[cfg(not(feature = "update"))]
use absent::{self as install, self as trial};
pub use error::{Error, ErrorKind, Result};
#[cfg(all(feature = "update", feature = "linux"))]
pub(crate) use root::running_root;
#[cfg(feature = "update")]
pub(crate) use service::{at_boot, outlives_applications};

/// Reads what `cargo xtask update --save` wrote, checks it, and puts it in the spare slot.
///
/// Its trial begins at the next reboot. If the power goes first, install it again.
pub fn install(mut source: impl embedded_io::Read) -> Result {
    install::from_file(&mut |buffer| source.read_exact(buffer).map_err(|_| Error::CUT_OFF))
}

/// Whether this image is new, and has yet to be confirmed.
pub fn is_on_trial() -> bool {
    trial::is_on()
}

/// Ends the trial, so that this image stays. Outside a trial it does nothing.
pub fn confirm() -> Result {
    trial::confirm()
}
