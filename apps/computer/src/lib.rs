//! A small computer: busybox's prompt on the monitor, a keyboard, and a stick at `/usb`. Beside
//! them, a thread keeps a beat of 1 kHz. Leave the shell with `exit`, to see how well it did.
//!
//! ```sh
//! cargo xtask qemu --config apps/computer/config.toml --usb-disk stick.img
//! ```
#![no_std]

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use pepita::println;
use pepita::process::{self, Command};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Periodic};

static IS_OVER: AtomicBool = AtomicBool::new(false);

pub fn main() -> Result<(), process::Error> {
    let beat = Builder::new().priority(thread::MAX_PRIORITY).spawn(keep_the_beat).unwrap();
    Command::new("sh").status()?;
    IS_OVER.store(true, Relaxed);
    let (beats, period) = beat.join();
    let (missed, worst) = (period.missed(), period.most_lateness().as_nanos());
    println!("{beats} beats, {missed} missed, at most {worst} ns late");
    Ok(())
}

fn keep_the_beat() -> (u64, Periodic) {
    let (mut beats, mut period) = (0, Periodic::new(Duration::from_millis(1)));
    while !IS_OVER.load(Relaxed) {
        period.wait();
        beats += 1;
    }
    (beats, period)
}
