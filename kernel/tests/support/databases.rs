//! Has Debian's `sqlite3` keep ledgers on the card, for `cargo xtask conformance sqlite/processes`.
//!
//! A line of input gives the order. Each ledger is named after its kind of journal.
#![no_std]

extern crate alloc;

use alloc::format;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::process::{Child, Command, Stdio};
use pepita::time::Duration;
use pepita::{println, thread};

const TABLES: &str = "CREATE TABLE entry(number INTEGER PRIMARY KEY, padding);
    CREATE TABLE total(last); INSERT INTO total VALUES(0);";
/// It changes several pages, and prints its number once it is committed.
const TRANSACTION: &str = "BEGIN IMMEDIATE; UPDATE total SET last = last + 1;
    INSERT INTO entry SELECT last, randomblob(1 + last * 997 % 9000) FROM total; COMMIT;
    SELECT last FROM total;\n";
/// So that cuts come during checkpoints too.
const SETTINGS: &str = ".timeout 60000\n.output /dev/null
    PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 20;\n.output\n";

fn sqlite(journal: &str) -> Command {
    let mut command = Command::new("sqlite3");
    command.args(["-bail", journal]);
    command
}

fn prepare(journal: &str) {
    let mode = format!("PRAGMA journal_mode = {journal};");
    let output = sqlite(journal).args([&mode, TABLES]).output().unwrap();
    assert!(output.status.success() && output.stdout.trim_ascii() == journal.as_bytes());
}

fn add_entries(journal: &str, count: usize) -> Child {
    let mut child = sqlite(journal).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    write!(child.stdin.take().unwrap(), "{SETTINGS}{}", TRANSACTION.repeat(count)).unwrap();
    child
}

/// At a moment that the seed picks, after the first commit or at times before it.
fn cut(journal: &str, seed: u32) {
    static COMMITTED: AtomicU32 = AtomicU32::new(0);
    let random = (seed + 1).wrapping_mul(0x9e37_79b9) >> 8;
    let stop_dead_after = |micros: u32| {
        let stop_dead = move || {
            thread::sleep(Duration::from_micros(micros.into()));
            println!("cut after {}", COMMITTED.load(Relaxed));
            loop {
                core::hint::spin_loop();
            }
        };
        thread::Builder::new().priority(thread::MAX_PRIORITY).spawn(stop_dead).unwrap();
    };
    let mut output = add_entries(journal, 300).stdout.take().unwrap();
    let (mut byte, mut number, mut is_set) = ([0], 0, seed % 5 == 4);
    if is_set {
        stop_dead_after(random % 100_000);
    }
    while output.read(&mut byte).unwrap() > 0 {
        if byte[0].is_ascii_digit() {
            number = 10 * number + u32::from(byte[0] - b'0');
            continue;
        }
        COMMITTED.store(core::mem::take(&mut number), Relaxed);
        if !core::mem::replace(&mut is_set, true) {
            stop_dead_after(random % 20_000);
        }
    }
    panic!("sqlite3 ended before the cut");
}

pub fn main() {
    let order = pepita::io::read_line().unwrap();
    match Vec::from_iter(order.split_whitespace())[..] {
        ["prepare"] => ["wal", "delete"].into_iter().for_each(prepare),
        ["cut", journal, seed] => cut(journal, seed.parse().unwrap()),
        ["rivals"] => {
            prepare("wal");
            let outputs = [add_entries("wal", 40), add_entries("wal", 40)]
                .map(|rival| rival.wait_with_output().unwrap());
            assert!(outputs.iter().all(|output| output.status.success()));
        }
        _ => panic!("no such order: {order}"),
    }
}
