//! Ends in the middle of the soak, with threads at work on every core.
#![no_std]

use pepita::sync::Mutex;
use pepita::thread::{self, Builder};
use pepita::time::Duration;

unsafe extern "C" {
    safe fn soak_wait_to_leave();
    safe fn soak_still_alive() -> u32;
}

pub fn main() {
    static LOCK: Mutex<()> = Mutex::new(());
    let chores: [fn(); 5] = [
        core::hint::spin_loop,
        || drop(LOCK.lock()),
        || drop((LOCK.lock(), thread::yield_now())),
        || thread::sleep(Duration::from_micros(20)),
        || _ = Builder::new().stack_size(20_000).spawn(|| ()).map(|child| child.join()),
    ];
    soak_wait_to_leave();
    for chore in chores {
        thread::spawn(move || {
            loop {
                soak_still_alive();
                chore();
            }
        });
    }
    while soak_still_alive() < 100 {
        thread::sleep(Duration::from_micros(100));
    }
}
