//! Stands for `card/` on a board that has none: the root is in the kernel's image, and `/card` in RAM.

use super::mounts::Mount;
use super::{Place, memory};
use crate::fs::Drive;
use crate::linux::tree::ext4;
use crate::unix::Result;
use crate::unix::file::Home;
use core::sync::atomic::AtomicBool;

/// It is FAT, and shared with linked programs.
pub const IS_REAL: bool = false;
pub const WHAT_LASTS: &str = "this board has no card, so put files in the root with `--root`";
pub const HOW_TO_GET_A_ROOT: &str = "build the image again";

pub static MOUNT: Mount = Mount {
    is_fleeting: AtomicBool::new(true),
    advice: "this board has no card, so use one that has, such as orangepi-pc",
    ..Mount::in_memory("/card", Home::Card)
};

pub type RootFile = &'static [u8];

#[allow(unsafe_code, reason = "the linker's names")]
pub fn root_file() -> ext4::Result<RootFile> {
    unsafe extern "C" {
        static __root_start: u8;
        static __root_end: u8;
    }
    let (start, end) = (&raw const __root_start, &raw const __root_end);
    // SAFETY: the linker has put the image between them, and nothing writes to it.
    Ok(unsafe { core::slice::from_raw_parts(start, end.addr() - start.addr()) })
}

pub fn top(root: &Place) -> Result<Place> {
    memory::top(&MOUNT, Some(root), memory::FOLDER_MODE)
}

pub fn is_exfat(_: Drive) -> bool {
    false
}

pub fn sync(_: Drive) -> Result {
    Ok(())
}

pub fn expect_stores(_: Drive) -> Result {
    Ok(())
}

pub fn note_store(_: &Place) {}
