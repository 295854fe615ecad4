//! How a system that has used the network ends.
//@ timeout = 120
//@ [[run]]
//@ name = "all-blocked"
//@ input = "all-blocked"
//@ status = 101
//@ expect = ['^waited$', '^deadlock: every thread is blocked', 'semaphore net_endings::BELL']
//@ reject = ['of the kernel']
//@ apps = ["support/listener.rs"]
#![no_std]

use pepita::net::{Result, UdpSocket};
use pepita::sync::Semaphore;
use pepita::time::Duration;
use pepita::{io, println, thread};

static BELL: Semaphore = Semaphore::new(0);
const SECOND: Duration = Duration::from_secs(1);

pub fn main() -> Result {
    match io::read_line().as_deref() {
        _ => all_blocked(),
    }
}

fn all_blocked() -> Result {
    let _socket = UdpSocket::bind("0.0.0.0:9")?;
    thread::sleep(2 * SECOND);
    println!("waited");
    BELL.acquire();
    Ok(())
}
