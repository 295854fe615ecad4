//! How a system that has used the network ends.
//@ timeout = 120
//@ apps = ["support/listener.rs"]
//@ [[run]]
//@ name = "all-blocked"
//@ input = "all-blocked"
//@ status = 101
//@ expect = ['^waited$', '^deadlock: every thread is blocked', 'semaphore net_endings::BELL']
//@ reject = ['of the kernel']
//@ [[run]]
//@ name = "loss"
//@ input = "loss"
//@ status = 1
//@ expect = ['^The last 27232 bytes that were written to 127.0.0.1:\d+ are lost: the peer stopped', '^reset$']
//@ [[run]]
//@ name = "unread"
//@ input = "unread"
//@ reject = ['lost']
#![no_std]

extern crate alloc;

use alloc::vec;
use pepita::net::{ErrorKind, Result, TcpListener, TcpStream, UdpSocket};
use pepita::sync::Semaphore;
use pepita::time::Duration;
use pepita::{io, println, thread};

static BELL: Semaphore = Semaphore::new(0);
const SECOND: Duration = Duration::from_secs(1);

pub fn main() -> Result {
    match io::read_line().as_deref() {
        Some("all-blocked") => all_blocked(),
        Some("loss") => loss(),
        _ => overfull().map(core::mem::forget),
    }
}

fn all_blocked() -> Result {
    let _socket = UdpSocket::bind("0.0.0.0:9")?;
    thread::sleep(2 * SECOND);
    println!("waited");
    BELL.acquire();
    Ok(())
}

/// A reader and its writer, which has written more than the reader can hold.
fn overfull() -> Result<(TcpStream, TcpStream)> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let (reader, writer) = (TcpStream::connect(listener.local_addr()?)?, listener.accept()?.0);
    writer.write_all(&vec![7; 60_000])?;
    Ok((reader, writer))
}

fn loss() -> Result {
    let (reader, _) = overfull()?;
    thread::sleep(40 * SECOND);
    let end = reader.read_to_end(&mut vec![]);
    assert_eq!(end.map_err(|error| error.kind()), Err(ErrorKind::ConnectionReset));
    println!("reset");
    Ok(())
}
