//! A device that comes while the heap is full is refused, and works when it comes again.
//@ config = """
//@ [usb]
//@ [hdmi]
//@ [part]
//@ keys = { kind = "usb-keyboard", socket = 1, plugged = false }
//@ """
//@ script = ["1s keys plug", "2s keys unplug", "3s keys plug"]
//@ expect = [
//@   '^USB 1-1: the device cannot be used: the heap is full',
//@   '^USB 1-1 0627:0001 QEMU USB Keyboard: keyboard$',
//@ ]
#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use pepita::time::{Duration, uptime};
use pepita::{thread, usb};

fn sleep_until(millis: u64) {
    thread::sleep(Duration::from_millis(millis) - uptime());
}

pub fn main() {
    assert!(usb::wait_until_ready(Duration::from_millis(800)));
    let (mut blocks, mut size) = (Vec::with_capacity(1000), 1 << 30);
    while size > 0 {
        let mut block = Vec::<u8>::new();
        match block.try_reserve_exact(size) {
            Ok(()) => blocks.push(block),
            Err(_) => size /= 2,
        }
    }
    sleep_until(2_500);
    drop(core::hint::black_box(blocks));
    assert!(usb::devices().is_empty());
    sleep_until(4_000);
    assert_eq!(usb::devices().len(), 1);
}
