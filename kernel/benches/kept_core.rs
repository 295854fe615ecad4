//@ timeout = 900
//@ config = "kernel = { cores = 4, real_time_core = 3 }"
//! From an interrupt to the most urgent thread of a kept core, while the others are busy in the
//! kernel. A less urgent thread there keeps a period.
#![no_std]

extern crate alloc;

#[path = "support/busy.rs"]
mod busy;
#[path = "support/cycles.rs"]
mod cycles;
#[path = "support/load.rs"]
mod load;
#[path = "../tests/support/soc_timer.rs"]
mod soc_timer;

use pepita::println;
use pepita::thread::Builder;
use pepita::time::{Duration, Periodic};

const KEPT: usize = 3;

pub fn main() {
    let workers = busy::start();
    let keep_time = || {
        let mut periodic = Periodic::new(Duration::from_micros(17));
        loop {
            periodic.wait();
        }
    };
    Builder::new().affinity(&[KEPT]).spawn::<_, ()>(keep_time).unwrap();
    busy::wake_from_interrupts(KEPT);
    assert!(workers.stop() > 0);
    println!("followed on a kept core");
}
