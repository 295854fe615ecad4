//! Instructions from entry to the first application; then an hour with nothing to do.
#![no_std]

#[path = "../tests/support/sleep_cost.rs"]
mod sleep_cost;

use core::arch::asm;
use pepita::time::Duration;
use pepita::{println, thread};
use sleep_cost::instructions_to_sleep;

pub fn main() {
    let (ticks, hz): (u32, u32);
    // SAFETY: these only read CNTPCT, which has counted since reset, and CNTFRQ.
    unsafe {
        asm!("mrrc p15, 0, {}, {}, c14", out(reg) ticks, out(reg) _);
        asm!("mrc p15, 0, {}, c14, c0, 0", out(reg) hz);
    }
    println!("bench instructions to boot {}", u64::from(ticks) * 1_000_000_000 / u64::from(hz));

    // The first sleep also sets up the alarm, and lets a board's console fall silent.
    thread::sleep(Duration::from_millis(50));
    println!(
        "bench instructions in an idle hour {}",
        instructions_to_sleep(Duration::from_secs(3600))
    );
}
