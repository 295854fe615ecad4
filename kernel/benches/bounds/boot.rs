//! Instructions from entry to the first application; then an hour with nothing to do.
#![no_std]

use core::arch::asm;
use pepita::time::Duration;
use pepita::{println, thread};

pub fn main() {
    let (ticks, hz): (u32, u32);
    // SAFETY: these only read CNTPCT, which has counted since reset, and CNTFRQ.
    unsafe {
        asm!("mrrc p15, 0, {}, {}, c14", out(reg) ticks, out(reg) _);
        asm!("mrc p15, 0, {}, c14, c0, 0", out(reg) hz);
    }
    println!("boot {}", u64::from(ticks) * 1_000_000_000 / u64::from(hz));
    thread::sleep(Duration::from_secs(3600));
}
