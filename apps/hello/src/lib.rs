//! The smallest application.
#![no_std]

use pepita::println;

pub fn main() {
    println!("Hello, world!");
}
