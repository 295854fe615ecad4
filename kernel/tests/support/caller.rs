//! Ends with its sockets open, and a thread waiting in one.
#![no_std]

use pepita::net::{self, TcpListener, TcpStream};
use pepita::{thread, time::Duration};

pub fn main() -> net::Result {
    let listener = TcpListener::bind("0.0.0.0:1001")?;
    thread::spawn(move || listener.accept().map(drop));
    thread::sleep(Duration::from_millis(100));
    let stream = TcpStream::connect("localhost:1000")?;
    stream.write_all(b"last words")?;
    core::mem::forget(stream);
    Ok(())
}
