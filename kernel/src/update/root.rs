//! Which of the card's two roots goes with the running kernel.
//!
//! The record knows only what an update has put there, not what `load` started or a PC copied. So
//! the build stamps a root with its hash, and links the same stamp into the kernel.

#![allow(unsafe_code, reason = "a name that the image defines")]

use super::format::{ROOTS, STAMP};
use super::slots;
use crate::fs::{self, File};
use crate::system::console::{self, Text};
use crate::threads::sync::KernelMutex;

unsafe extern "Rust" {
    // SAFETY: the build defines it with this type.
    safe static __PEPITA_ROOT_STAMP: [u8; STAMP];
}

/// The name of the root to mount.
pub fn running_root() -> fs::Result<&'static str> {
    in_use().map(|root| ROOTS[root])
}

/// Which of [`ROOTS`]. Once one is found it stays, or an update could take it from its processes.
pub fn in_use() -> fs::Result<usize> {
    static CHOSEN: KernelMutex<Option<usize>> = KernelMutex::new(None);
    let mut chosen = CHOSEN.lock_forever();
    if let Some(root) = *chosen {
        return Ok(root);
    }
    let record = slots::record()?;
    let recorded = record.roots[slots::running().unwrap_or(record.slot)];
    let verdict = is_own(recorded)?;
    if verdict != Some(true) && is_own(1 - recorded)? == Some(true) {
        return Ok(*chosen.insert(1 - recorded));
    }
    if verdict == Some(false) {
        let mut text = Text::new(console::queue);
        text.begin_warning().str("Pepita: ").str(ROOTS[recorded]);
        text.str(" was not built with this kernel, whose own root is not on the card\n");
        text.end_remark().finish();
    }
    *chosen = verdict.and(Some(recorded));
    Ok(recorded)
}

/// `None` if the card has no such root.
fn is_own(root: usize) -> fs::Result<Option<bool>> {
    let mut file = match File::open(ROOTS[root]) {
        Err(fs::Error::NOT_FOUND) => return Ok(None),
        file => file?,
    };
    let mut stamp = [0; STAMP];
    if file.metadata()?.len() >= STAMP as u64 {
        file.read_exact(&mut stamp)?;
    }
    Ok(Some(stamp == __PEPITA_ROOT_STAMP))
}
