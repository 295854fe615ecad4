//! What `xtask/tests/delivery.rs` gives orders to. It sends the bytes 0 to 250, over and over.
#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use pepita::net::{self, ErrorKind, Ipv4Addr, TcpListener, TcpStream};
use pepita::time::Duration;
use pepita::{io, println};

const HOST: Ipv4Addr = Ipv4Addr::new(10, 0, 2, 2);
const PERIOD: usize = 251;

pub fn main() -> net::Result {
    let listener = TcpListener::bind("0.0.0.0:9")?;
    println!("ready at {}", net::wait_for_address(Duration::from_secs(60))?);
    let mut stream = None;
    while let Some(line) = io::read_line() {
        let (order, number) = line.split_once(' ').unwrap_or((&line, ""));
        match (order, number.parse().unwrap_or(usize::MAX)) {
            ("accept", _) => stream = Some(listener.accept()?.0),
            ("connect", port) => stream = Some(TcpStream::connect((HOST, port as u16))?),
            ("send", most) => println!("sent {}", send(stream.as_ref().unwrap(), most)?),
            ("panic", _) => panic!("as ordered"),
            _ => break,
        }
    }
    // The halt is to close it.
    core::mem::forget(stream);
    Ok(())
}

/// Without a limit, it stops once every buffer on the way is full.
fn send(stream: &TcpStream, most: usize) -> net::Result<usize> {
    let pattern: Vec<_> = (0..64 * PERIOD).map(|index| (index % PERIOD) as u8).collect();
    stream.set_write_timeout((most == usize::MAX).then_some(Duration::from_secs(2)))?;
    let mut sent = 0;
    while sent < most {
        let rest = &pattern[sent % PERIOD..];
        match stream.write(&rest[..rest.len().min(most - sent)]) {
            Err(error) if error.kind() == ErrorKind::TimedOut => break,
            outcome => sent += outcome?,
        }
    }
    Ok(sent)
}
