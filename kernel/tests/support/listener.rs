//! Ends while a thread of it waits on a socket.
#![no_std]

use pepita::net::{self, TcpListener};
use pepita::{thread, time::Duration};

pub fn main() -> net::Result {
    let listener = TcpListener::bind("0.0.0.0:1001")?;
    thread::spawn(move || listener.accept().map(drop));
    thread::sleep(Duration::from_millis(10));
    Ok(())
}
