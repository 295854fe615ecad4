//! Reads an image and its board's memory: crashes, threads and traces.

pub mod crash;
mod elf;
pub mod inspect;
pub mod names;
pub mod trace;

pub use elf::{Elf, demangle, demangle_cpp};

/// What an image's ELF file is called.
pub const ELF_NAME: &str = "pepita.elf";
/// In the output's folder: a folder for each of the last updates, named by its build id.
pub const UPDATES: &str = "updates";
/// What the root of an image is called, beside its ELF file and on a card.
pub const ROOT_NAME: &str = "root.ext4";
