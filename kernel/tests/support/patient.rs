//! An application that outlasts `reboot.rs`, unless the board restarts.
#![no_std]

use pepita::{println, sync::Semaphore, thread, time::Duration, uart::Uart};

unsafe extern "Rust" {
    safe static REBOOT_HAS_CHOSEN: Semaphore;
}

pub fn main() {
    let uart = Uart::open(3, 9600).unwrap();
    REBOOT_HAS_CHOSEN.acquire();
    writeln!(uart, "{:.>99}", "farewell").unwrap();
    thread::sleep(Duration::from_millis(100));
    println!("the other went on");
}
