//@ timeout = 300
//@ card = "new"
//@ config = "app.network.priority = 31"
//! The worst wake-up with the card and the network busy.
//!
//! The cost of TCP needs a peer on the host: see `xtask/tests/network.rs`.
#![no_std]

extern crate alloc;

#[path = "support/cycles.rs"]
mod cycles;
#[path = "support/load.rs"]
mod load;
#[path = "support/periodic.rs"]
mod periodic;
#[path = "../tests/support/soc_timer.rs"]
mod soc_timer;
#[path = "support/traffic.rs"]
mod traffic;

use pepita::{net, println};

const LOAD_THREADS: usize = 32;
const SAMPLES: u32 = 10_000;

pub fn main() -> net::Result {
    cycles::restart();
    periodic::listen();
    traffic::beside(|has_passed| {
        let load = load::start(LOAD_THREADS);
        let most = periodic::most_latency(SAMPLES, || has_passed() && load::has_done_everything());
        load.stop();
        println!("bench most latency with card and network busy {most}");
        assert!(most <= periodic::BOUND, "{most} instructions");
    })
}
