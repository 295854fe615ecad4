//! The CPU. All of the kernel's assembly is below this module.

#[cfg(target_os = "none")]
mod armv7;
#[cfg(target_os = "none")]
pub use armv7::*;

#[cfg(not(target_os = "none"))]
mod host;
#[cfg(not(target_os = "none"))]
pub use host::*;

mod ordering;
mod state;
pub use state::*;

/// The longest line of any data cache.
pub const CACHE_LINE: usize = 64;

pub const PAGE_SIZE: usize = 4096;

/// The addresses that one first-level entry of the translation table covers.
pub const SECTION_SIZE: usize = 1 << 20;

/// The size and the alignment of a second-level table.
pub const PAGE_TABLE_SIZE: usize = 1024;
