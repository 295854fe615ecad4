//! The CPU. All of the kernel's assembly is below this module.

#[cfg(target_os = "none")]
mod armv7;
#[cfg(target_os = "none")]
pub use armv7::*;

#[cfg(not(target_os = "none"))]
mod host;
#[cfg(not(target_os = "none"))]
pub use host::*;

pub mod exclusive;
pub mod marker;
#[cfg(test)]
pub mod model;
mod ram;
mod state;
#[cfg(any(all(feature = "linux", target_os = "none"), test))]
pub mod upkeep;
pub use ram::*;
pub use state::*;

/// For words that cores share without the lock, so that loom can watch them.
#[cfg(not(test))]
pub use core::sync::atomic;
#[cfg(test)]
pub use {
    model::cpu::{admit_interrupts, core_pointer, mask_interrupts, pause},
    model::cpu::{pending_exceptions, restore_interrupts, switch},
    model::{atomic, paging},
};

/// The longest line of any data cache.
pub const CACHE_LINE: usize = 64;

pub const PAGE_SIZE: usize = 4096;

/// The addresses that one first-level entry of the translation table covers.
pub const SECTION_SIZE: usize = 1 << 20;

/// The size and the alignment of a second-level table.
pub const PAGE_TABLE_SIZE: usize = 1024;
