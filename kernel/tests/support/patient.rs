//! An application that outlasts `reboot.rs`, unless the board restarts.
#![no_std]

use pepita::{println, sync::Semaphore, thread, time::Duration};

unsafe extern "Rust" {
    safe static REBOOT_HAS_CHOSEN: Semaphore;
}

pub fn main() {
    REBOOT_HAS_CHOSEN.acquire();
    thread::sleep(Duration::from_millis(100));
    println!("the other went on");
}
