//! Tasks use a USB serial adapter that is unplugged again and again, and nothing leaks.
//@ ignore = "it needs a kernel of its own"
//@ features = ["async", "usage"]
//@ config = '''
//@ [usb]
//@ [part]
//@ a = { kind = "usb-serial", loopback = true }
//@ '''
//@ script = ['560ms every 500100us 200 a unplug', '600ms every 500ms 200 a plug']
//@ timeout = 600
#![no_std]

#[path = "support/futures.rs"]
mod futures;

use core::convert::Infallible;
use pepita::device::{Error, ErrorKind};
use pepita::time::Duration;
use pepita::uart::Uart;
use pepita::{task, thread, usage};

const ROUNDS: usize = 200;

pub fn main() -> Result<(), Error> {
    let mut used = None;
    for round in 0..ROUNDS {
        let port = Uart::open_usb(0, 921_600)?;
        let now = usage::heap().used;
        // The first round makes what tasks keep.
        assert!(round == 0 || now == *used.get_or_insert(now), "{now} after {used:?}");
        let mut count = 0;
        let (Err(sending), Err(receiving)) =
            task::block_on(futures::join(send(&port), receive(&port, &mut count)));
        assert_eq!([sending.kind(), receiving.kind()], [ErrorKind::NoDevice; 2]);
        assert!(count > 200, "{count}");
        thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}

async fn send(port: &Uart) -> Result<Infallible, Error> {
    let bytes: [u8; 2048] = core::array::from_fn(|index| index as u8);
    loop {
        port.write_all_async(&bytes).await?;
        port.flush_async().await?;
    }
}

async fn receive(port: &Uart, count: &mut usize) -> Result<Infallible, Error> {
    let mut buffer = [0; 100];
    loop {
        let length = port.read_async(&mut buffer).await?;
        for &byte in &buffer[..length] {
            assert_eq!(byte, *count as u8);
            *count += 1;
        }
    }
}
