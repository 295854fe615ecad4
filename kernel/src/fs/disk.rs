//! What the file system needs of a card or a stick.

use super::Result;

pub const SECTOR: usize = 512;

/// Lengths are whole sectors. A write is stored by the time that it returns.
pub trait Disk {
    /// Readies whatever is in the slot, and returns how many sectors it has.
    fn start(&mut self) -> Result<u32>;
    fn read(&mut self, first: u32, buffer: &mut [u8]) -> Result<()>;
    fn write(&mut self, first: u32, bytes: &[u8]) -> Result<()>;

    /// Whether what [`start`](Self::start) found refuses writes.
    #[cfg(any(feature = "usb", test))]
    fn is_protected(&self) -> bool {
        false
    }
}
