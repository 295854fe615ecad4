//! Keeps a full heap from making a crash of a new device.
//!
//! What a device can make large is allocated with [`zeros`]. The rest is small, and comes in
//! stages with a [`check`] before each: the seat, the name, the device, and each interface.

use super::{Error, Result};
use alloc::vec::Vec;

/// A stage keeps under 8 KB: at most a driver or a hub's 31 ports, the lists for 256 interfaces,
/// and the line in the list of devices. The rest is for what other threads take meanwhile.
const RESERVE: usize = 64 * 1024;
const NO_MEMORY: Error = Error::Unusable("the heap is full: free some, and plug it in again");

pub fn check() -> Result {
    // Or the compiler would drop an allocation that is not used.
    with_room(RESERVE).map(|probe| drop(core::hint::black_box(probe)))
}

pub fn zeros(length: usize) -> Result<Vec<u8>> {
    let mut bytes = with_room(length)?;
    bytes.resize(length, 0);
    Ok(bytes)
}

fn with_room(length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length).or(Err(NO_MEMORY))?;
    Ok(bytes)
}
