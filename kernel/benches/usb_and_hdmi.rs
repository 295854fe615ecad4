//@ timeout = 600
//@ features = ["files"]
//@ stick = "new"
//@ config = """
//@ app.usb_and_hdmi.priority = 31
//@ usb = {}
//@ hdmi = {}
//@ part.hub.kind = "usb-hub"
//@ part.keys = { kind = "usb-keyboard", hub = "hub" }
//@ """
//@ script = ['1500ms keys hold a']
//@ expect = ['^a', '^a', '^a', '^bench']
//! The worst wake-up while a stick is written and read, a key repeats behind a hub, and the
//! monitor scrolls, beside the load of threads.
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

use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, uptime};
use pepita::{fs, io, println, usb};

/// The key repeats by then.
const START: Duration = Duration::from_millis(1800);
const SAMPLES: u32 = 20_000;
const THREADS: usize = 7;
const ROUNDS: u32 = 5;

pub fn main() {
    cycles::restart();
    assert!(usb::wait_until_ready(START));
    assert_eq!(usb::devices().len(), 3);
    thread::sleep(START - uptime());
    periodic::listen();

    let copy = || {
        fs::write("/usb/busy", [1; 3000]).unwrap();
        assert_eq!(fs::read("/usb/busy").unwrap(), [1; 3000]);
    };
    let scroll = || println!("\x1b[32m{}\x1b[m {:>80}", uptime().as_micros(), "scrolls");
    let listen = || assert!(io::try_read_line().is_err());
    let jobs: [&(dyn Fn() + Sync); 3] = [&copy, &scroll, &listen];
    let (stop, rounds) = (AtomicBool::new(false), [const { AtomicU32::new(0) }; 3]);
    let most = thread::scope(|scope| {
        for (job, rounds) in jobs.iter().zip(&rounds) {
            let work = || {
                while !stop.load(Relaxed) {
                    job();
                    rounds.fetch_add(1, Relaxed);
                    thread::sleep(Duration::from_millis(1));
                }
            };
            Builder::new().priority(0).spawn_scoped(scope, work).unwrap();
        }
        let has_worked = || rounds.iter().all(|it| it.load(Relaxed) >= ROUNDS);
        let alone = periodic::most_latency(SAMPLES, has_worked);
        rounds.iter().for_each(|it| it.store(0, Relaxed));
        let load = load::start(THREADS);
        let loaded =
            periodic::most_latency(SAMPLES, || has_worked() && load::has_done_everything());
        load.stop();
        stop.store(true, Relaxed);
        alone.max(loaded)
    });
    println!("\nbench most latency with USB and HDMI busy {most}");
    assert!(most <= periodic::BOUND, "{most} instructions");
}
