//@ timeout = 300
//@ card = "new"
//@ config = "app.files.priority = 31"
//! Instructions a byte to write and read a file, and the worst wake-up meanwhile.
#![no_std]

extern crate alloc;

#[path = "support/cycles.rs"]
mod cycles;
#[path = "support/periodic.rs"]
mod periodic;
#[path = "../tests/support/soc_timer.rs"]
mod soc_timer;

use alloc::vec;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use pepita::fs::{self, File, Result};
use pepita::{println, thread};

/// Of each call: the size of a C stream's buffer.
const PIECE: usize = 4096;
const MEGABYTE: usize = 1 << 20;
const MOST_A_BYTE: f32 = 3.0;
const SAMPLES: u32 = 3_000;

pub fn main() -> Result<()> {
    cycles::restart();
    // The first megabyte of a card is a little cheaper than all the rest.
    File::create("filler")?.set_len(MEGABYTE as u64)?;
    for megabytes in [1, 10] {
        transfer(megabytes)?;
    }
    let mut log = File::create("log")?;
    let start = cycles::now();
    (0..1000).try_for_each(|_| log.write_all(&[b'x'; 32]))?;
    println!("bench instructions to write 32 bytes {}", cycles::now().wrapping_sub(start) / 1000);
    wake_up()
}

/// Opening, syncing and closing are counted too.
fn transfer(megabytes: usize) -> Result<()> {
    let (mut piece, pieces) = (vec![0x5a; PIECE], megabytes * MEGABYTE / PIECE);
    let report = |what: &str, start: u32| {
        let cost = cycles::now().wrapping_sub(start) as f32 / (megabytes * MEGABYTE) as f32;
        println!("bench instructions a byte to {what} {megabytes} MB {cost:.1}");
        assert!(cost <= MOST_A_BYTE);
    };

    let start = cycles::now();
    let mut file = File::create_new("data")?;
    for number in 0..pieces {
        piece[PIECE - 4..].copy_from_slice(&number.to_le_bytes());
        file.write_all(&piece)?;
    }
    file.sync_all()?;
    drop(file);
    report("write", start);

    let start = cycles::now();
    let mut file = File::open("data")?;
    for number in 0..pieces {
        file.read_exact(&mut piece)?;
        assert!(piece[0] == 0x5a && piece[PIECE - 4..] == number.to_le_bytes());
    }
    drop(file);
    report("read", start);
    fs::remove_file("data")
}

fn wake_up() -> Result<()> {
    static STOP: AtomicBool = AtomicBool::new(false);
    periodic::listen();
    let work = || {
        let mut rounds = 0;
        while !STOP.load(Relaxed) {
            fs::write("busy", [1; 3000])?;
            assert_eq!(fs::read("busy")?.len(), 3000);
            rounds += 1;
        }
        Ok(rounds)
    };
    let worker = thread::Builder::new().priority(10).spawn(work).unwrap();
    let most = periodic::most_latency(SAMPLES, || true);
    STOP.store(true, Relaxed);
    let rounds: Result<u32> = worker.join();
    println!("bench most latency with the card busy {most}");
    assert!(rounds? > 10 && most <= periodic::BOUND);
    Ok(())
}
