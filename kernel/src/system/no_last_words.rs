//! Stands for `last_words.rs` in an image that keeps no history of crashes.

pub use super::console::poll_out;

#[inline(always)]
pub fn note_failure() {}

#[inline(always)]
pub fn leave(_status: i32) {}

pub fn hand_over(_save: impl FnOnce(&[u8])) {}
