//! Threads that keep the card and the network busy: TCP within the board, pings through the
//! controller, and files.

use alloc::vec;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use pepita::fs;
use pepita::net::{self, Ipv4Addr, TcpListener, TcpStream};
use pepita::thread::{self, Builder};
use pepita::time::Duration;

const PIECE: usize = 16 * 1024;
const ROUNDS: u32 = 5;
/// QEMU itself answers for this address.
const ROUTER: Ipv4Addr = Ipv4Addr::new(10, 0, 2, 2);
const PATIENCE: Duration = Duration::from_secs(5);

/// Runs `work` beside them. Its argument says whether each has done a few rounds.
pub fn beside(work: impl FnOnce(&dyn Fn() -> bool)) -> net::Result {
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
    let jobs: [&(dyn Fn() + Sync); 3] = [&pass, &ping, &|| fs::write("busy", [1; 3000]).unwrap()];

    let (stop, rounds) = (AtomicBool::new(false), [const { AtomicU32::new(0) }; 3]);
    thread::scope(|scope| {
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
        work(&|| rounds.iter().all(|it| it.load(Relaxed) >= ROUNDS));
        stop.store(true, Relaxed);
    });
    Ok(())
}
