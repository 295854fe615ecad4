//! Threads that only wait, to show that no operation costs more among them.

extern crate alloc;

use alloc::boxed::Box;
use pepita::sync::Semaphore;
use pepita::thread::{self, Builder};
use pepita::time::Duration;

/// The most that a row has of its own, main included.
const THREADS_OF_A_ROW: usize = 5;

/// Brings the total to `threads`, at every priority, and half of them with a deadline.
pub fn gather(threads: usize) {
    static NEVER: Semaphore = Semaphore::new(0);
    for index in 0..threads - THREADS_OF_A_ROW {
        let wait = move || match index / 32 % 2 {
            0 => NEVER.acquire(),
            _ => thread::sleep(Duration::from_secs(3600 + index as u64)),
        };
        Builder::new().priority((index % 32) as u8).spawn(wait).unwrap();
    }
    thread::yield_now();
}

/// All that lies below the heap: the image, the kernel's tables and every stack.
pub fn bytes_of_ram() -> usize {
    unsafe extern "C" {
        static __load_address: u8;
    }
    let first_block = Box::new(0u8);
    (&raw const *first_block).addr() - (&raw const __load_address).addr()
}
