//! What `xtask/tests/network.rs` talks to: an echo server, and commands for the shell.
#![no_std]

extern crate alloc;

use alloc::vec;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use pepita::net::{self, TcpListener, UdpSocket};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant};
use pepita::{println, shell};

const CHUNK: usize = 16 * 1024;

static SPINS: AtomicU32 = AtomicU32::new(0);
static SPINNING: AtomicBool = AtomicBool::new(false);

pub fn main() -> net::Result {
    shell::add("measure", "`measure send|receive BYTES`, on port 9", |words| {
        let (sends, bytes) = (words[0] == "send", words[1].parse().unwrap());
        Builder::new().priority(8).spawn(move || measure(sends, bytes).unwrap()).unwrap().join();
    });
    let (datagrams, listener) = (UdpSocket::bind("0.0.0.0:7")?, TcpListener::bind("0.0.0.0:7")?);
    thread::spawn(move || {
        let mut bytes = vec![0; CHUNK];
        while let Ok((count, sender)) = datagrams.recv_from(&mut bytes) {
            let _ = datagrams.send_to(&bytes[..count], sender);
        }
    });
    println!("peer is ready");
    for stream in listener.incoming().flatten() {
        thread::spawn(move || {
            let mut bytes = vec![0; CHUNK];
            while let Ok(count @ 1..) = stream.read(&mut bytes)
                && stream.write_all(&bytes[..count]).is_ok()
            {}
        });
    }
    Ok(())
}

/// The nanoseconds, and so instructions, that `work` takes; and the spins that fit in meanwhile.
fn timed(work: impl FnOnce() -> net::Result) -> net::Result<(u64, u64)> {
    let (start, spins) = (Instant::now(), SPINS.load(Relaxed));
    work()?;
    Ok((start.elapsed().as_nanos() as u64, SPINS.load(Relaxed).wrapping_sub(spins).into()))
}

/// Counts every instruction that the least urgent thread does not get.
fn measure(sends: bool, bytes: usize) -> net::Result {
    let listener = TcpListener::bind("0.0.0.0:9")?;
    println!("measuring");
    let (stream, _) = listener.accept()?;
    SPINNING.store(true, Relaxed);
    let spin = || {
        while SPINNING.load(Relaxed) {
            SPINS.store(SPINS.load(Relaxed).wrapping_add(1), Relaxed);
        }
    };
    Builder::new().priority(0).spawn(spin).unwrap();
    let mut chunk = vec![b'p'; CHUNK];
    // The quietest of several moments tells what a spin costs.
    let idle = || {
        timed(|| {
            thread::sleep(Duration::from_millis(2));
            Ok(())
        })
        .unwrap()
    };
    let (sample, sample_spins) =
        [idle(), idle(), idle()].into_iter().max_by_key(|it| it.1).unwrap();
    let spin_cost = sample / sample_spins;
    let (all, spins) = timed(|| {
        stream.write_all(b"!")?;
        for _ in 0..bytes / CHUNK {
            if sends { stream.write_all(&chunk) } else { stream.read_exact(&mut chunk) }?;
        }
        stream.read_exact(&mut [0])
    })?;
    SPINNING.store(false, Relaxed);
    println!("instructions {}", all - spins * spin_cost);
    Ok(())
}
