//@ config = "kernel.quantum_ms = 1"
//@ clock = "real"
//@ stall_output = true
//@ expect = ['^first 299 ', '^done$', '^\d+ lines printed by interrupt handlers were dropped$']
//@ reject = ['a[^a\n]*b{20}', '^(first|second) \d+ (a{0,299}|b{0,299})$', '.handler$', '^handler.']
//! While nobody reads the console, threads wait and handlers drop; lines stay whole.
#![no_std]

use pepita::time::Duration;
use pepita::{interrupt, io, println, thread};

const DOORBELL: u32 = 1;

pub fn main() {
    interrupt::attach(DOORBELL, 1, || println!("handler")).unwrap();
    let first = thread::spawn(|| (0..300).for_each(|line| println!("first {line} {:a<300}", "")));
    let second = thread::spawn(|| (0..300).for_each(|line| println!("second {line} {:b<300}", "")));
    while !(first.is_finished() && second.is_finished()) {
        interrupt::raise(DOORBELL).unwrap();
        thread::sleep(Duration::from_micros(200));
    }
    assert!(io::dropped_lines() > 0);
    println!("done");
}
