//@ timeout = 900
//@ card = "new"
//@ apps = ["support/lateness.c"]
//@ programs = ["support/churn.c"]
//@ config = """
//@ app.processes.priority = 30
//@ app.lateness.priority = 31
//@ linux.memory = "16M"
//@ """
//! The worst wake-up while processes fork, execute, fault pages in and fill their memory:
//! alone, and with threads, the card and the network busy too.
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

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::println;
use pepita::process::{Child, Command, Stdio};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, uptime};

/// Those of `lateness.c`.
const START: Duration = Duration::from_millis(50);
const END: Duration = Duration::from_millis(250);
const SAMPLES: u32 = 20_000;
const THREADS: usize = 7;

static ROUNDS: AtomicU32 = AtomicU32::new(0);

pub fn main() {
    cycles::restart();
    let below_all = churn(&mut Command::new("churn"));
    thread::sleep(START - uptime());
    assert!(ROUNDS.swap(0, Relaxed) > 0);
    thread::sleep(END - uptime());
    assert!(ROUNDS.load(Relaxed) > 1);

    thread::current().set_priority(thread::MAX_PRIORITY).unwrap();
    periodic::listen();
    measure("processes", below_all, || true);
    // The threads' load leaves no time over, so the processes must be among them.
    traffic::beside(|has_passed| {
        let among_threads = churn(Command::new("churn").priority(0));
        let load = load::start(THREADS);
        measure("everything busy", among_threads, || has_passed() && load::has_done_everything());
        load.stop();
    })
    .unwrap();
}

fn churn(command: &mut Command) -> Child {
    // The console's input comes at a moment of the host's choosing, and the figures must repeat.
    command.stdin(Stdio::null()).stderr(Stdio::null());
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut rounds = child.stdout.take().unwrap();
    let count = move || {
        while rounds.read(&mut [0]).unwrap() == 1 {
            ROUNDS.fetch_add(1, Relaxed);
        }
    };
    Builder::new().priority(1).spawn(count).unwrap();
    child
}

fn measure(load: &str, mut churn: Child, has_done_all: impl Fn() -> bool) {
    ROUNDS.store(0, Relaxed);
    let most = periodic::most_latency(SAMPLES, || ROUNDS.load(Relaxed) > 1 && has_done_all());
    println!("bench most latency with {load} {most}");
    assert!(most <= periodic::BOUND, "{most} instructions");
    assert!(churn.try_wait().unwrap().is_none());
    churn.kill().unwrap();
    churn.wait().unwrap();
}
