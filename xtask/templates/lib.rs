//! Run it with `cargo xtask qemu --apps APP_NAME`.

#![no_std]

use pepita::println;

pub fn main() {
    println!("Hello from APP_NAME!");
}
