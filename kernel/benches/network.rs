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

use alloc::vec;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use pepita::net::{self, Ipv4Addr, TcpListener, TcpStream};
use pepita::thread::{self, Builder};
use pepita::time::Duration;
use pepita::{fs, println};

const PIECE: usize = 16 * 1024;
const LOAD_THREADS: usize = 32;
const SAMPLES: u32 = 10_000;
const ROUNDS: u32 = 5;
/// QEMU itself answers for this address.
const ROUTER: Ipv4Addr = Ipv4Addr::new(10, 0, 2, 2);
const PATIENCE: Duration = Duration::from_secs(5);

pub fn main() -> net::Result {
    cycles::restart();
    fs::space().unwrap();
    net::ping(ROUTER, PATIENCE)?;
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let (near, far) = (TcpStream::connect(listener.local_addr()?)?, listener.accept()?.0);
    near.set_nodelay(true)?;
    let pass = || {
        let mut piece = vec![0x5a; PIECE];
        near.write_all(&piece).unwrap();
        piece[PIECE - 1] = 0;
        far.read_exact(&mut piece).unwrap();
        assert_eq!(piece[PIECE - 1], 0x5a);
    };
    pass();
    let ping = || _ = net::ping(ROUTER, PATIENCE).unwrap();
    wake_up([&pass, &ping, &|| fs::write("busy", [1; 3000]).unwrap()]);
    Ok(())
}

fn wake_up(jobs: [&(dyn Fn() + Sync); 3]) {
    periodic::listen();
    let (stop, rounds) = (AtomicBool::new(false), [const { AtomicU32::new(0) }; 3]);
    let most = thread::scope(|scope| {
        for (job, rounds) in jobs.iter().zip(&rounds) {
            let work = || {
                while !stop.load(Relaxed) {
                    job();
                    rounds.fetch_add(1, Relaxed);
                    thread::sleep(Duration::from_micros(300));
                }
            };
            Builder::new().priority(0).spawn_scoped(scope, work).unwrap();
        }
        let load = load::start(LOAD_THREADS);
        let has_done_enough = || rounds.iter().all(|it| it.load(Relaxed) >= ROUNDS);
        let most =
            periodic::most_latency(SAMPLES, || has_done_enough() && load::has_done_everything());
        stop.store(true, Relaxed);
        load.stop();
        most
    });
    println!("bench most latency with card and network busy {most}");
    assert!(most <= periodic::BOUND);
}
