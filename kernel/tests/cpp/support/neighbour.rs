//! Uses the heap, threads and the console while applications in C++ throw.
#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use pepita::time::Duration;
use pepita::{println, thread};

pub fn main() {
    let worker = thread::spawn(|| {
        let square = |number: u32| {
            thread::sleep(Duration::from_millis(2));
            number * number
        };
        Vec::from_iter((1..=100).map(square))
    });
    println!("rust: sum {}", worker.join().iter().sum::<u32>());
}
