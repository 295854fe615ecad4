//! Input that does not come over the wire, but joins what has.

use super::{CAPACITY, RECEIVED, WAITING_FOR_BYTE, mark, tell_news};
use crate::sched::locked;
use core::iter::repeat_n;

/// The most bytes that one key gives.
const LONGEST: usize = 12;
/// Ctrl-C, Ctrl-Z and Ctrl-\ have this much room to themselves, to stop a program that never reads.
const KEPT_FOR_SIGNALS: usize = 16;

/// Adds the few bytes of one key, as a terminal would send them. It never waits: if they do not
/// all fit it adds none, and returns false.
pub fn press(key: &[u8]) -> bool {
    // As on the wire, the byte that starts a mark is doubled.
    let (mut bytes, mut length) = ([0; LONGEST], 0);
    for &byte in key.iter().flat_map(|byte| repeat_n(byte, 1 + usize::from(*byte == mark::ESCAPE)))
    {
        let Some(place) = bytes.get_mut(length) else { return false };
        (*place, length) = (byte, length + 1);
    }
    let key = &bytes[..length];
    let is_signal = matches!(key, [0x03 | 0x1a | 0x1c]);
    let room = if is_signal { CAPACITY } else { CAPACITY - KEPT_FOR_SIGNALS };
    let has_fitted = locked(|kernel| {
        let received = RECEIVED.get(kernel);
        let written = received.written.get();
        if written.wrapping_sub(received.read.get()) + key.len() > room {
            return false;
        }
        for (offset, &byte) in key.iter().enumerate() {
            received.bytes[written.wrapping_add(offset) % CAPACITY].set(byte);
        }
        received.written.set(written.wrapping_add(key.len()));
        kernel.wake_one(&WAITING_FOR_BYTE);
        true
    });
    tell_news();
    has_fitted
}
