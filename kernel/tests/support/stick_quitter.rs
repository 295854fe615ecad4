//! Ends with a file of the stick open.
#![no_std]

use pepita::fs::File;

pub fn main() {
    let mut file = File::create("/usb/quitter").unwrap();
    file.write_all(b"left open").unwrap();
    core::mem::forget(file);
}
