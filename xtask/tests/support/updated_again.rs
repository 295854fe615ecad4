//! Another build for `update.rs`. It ends at once, and crashes at its second start from a card.
#![no_std]

use pepita::fs;

pub fn main() {
    let starts = fs::read("starts").map_or(0, |bytes| bytes[0]) + 1;
    fs::write("starts", [starts]).unwrap();
    assert!(starts != 2, "the second start fails");
}
