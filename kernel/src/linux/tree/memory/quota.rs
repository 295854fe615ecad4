//! The limit on files in RAM. Their pages have one of their own.

use crate::arch::PAGE_SIZE;
use crate::config;
use crate::linux::memory;
use crate::linux::tree::mounts::Room;
use crate::unix::{Errno, Result};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// There may be one file for this much of the processes' memory.
const MEMORY_A_FILE: usize = 32 * 1024;
/// A link's target or an attribute counts as one more file for each of these.
const BYTES_A_FILE: usize = 512;
const SECTOR: usize = 512;

static FILES: AtomicU32 = AtomicU32::new(0);

fn most_files() -> u32 {
    (config::linux_memory() / MEMORY_A_FILE) as u32
}

/// Counts for a node, a further name or an attribute, while that lasts.
pub struct Charge(u32);

impl Charge {
    pub fn new(length: usize) -> Result<Self> {
        let files = 1 + (length / BYTES_A_FILE) as u32;
        let add = |used| Some(used + files).filter(|&sum| sum <= most_files());
        FILES.fetch_update(Relaxed, Relaxed, add).map(|_| Self(files)).map_err(|_| Errno::ENOSPC)
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        FILES.fetch_sub(self.0, Relaxed);
    }
}

pub fn sectors_in(pages: usize) -> u64 {
    (pages * (PAGE_SIZE / SECTOR)) as u64
}

/// Those of a file without holes.
pub fn sectors_for(length: u64) -> u64 {
    length.div_ceil(PAGE_SIZE as u64) * (PAGE_SIZE / SECTOR) as u64
}

pub fn room() -> Result<Room> {
    let totals = memory::totals();
    let [used, most] = [totals.in_files, totals.file_limit].map(|bytes| bytes / PAGE_SIZE);
    Ok(Room {
        block: PAGE_SIZE as u32,
        blocks: most as u64,
        free_blocks: most.saturating_sub(used) as u64,
        files: most_files(),
        free_files: most_files() - FILES.load(Relaxed),
    })
}
