//! A USB serial adapter is a `Uart`, which may be unplugged at any moment.
//@ apps = ["support/adapter_farewell.rs"]
//@ config = '''
//@ [usb]
//@ [hdmi]
//@ [part]
//@ echo = { kind = "usb-serial", socket = 1, loopback = true }
//@ hub = { kind = "usb-hub", socket = 2 }
//@ peer = { kind = "usb-serial", hub = "hub" }
//@ '''
//@ script = [
//@   '2400ms peer send ping', '2500ms peer unplug', '2600ms echo unplug',
//@   '2700ms peer plug', '3200ms echo plug', '3700ms echo unplug',
//@ ]
//@ expect = [
//@   '^ttyUSB0: application usb_serial has it as a serial port',
//@   '^ttyUSB2: no adapter has this number',
//@   "^ttyUSB0: the adapter's chip cannot make this rate",
//@   '^ttyUSB1: the adapter was unplugged',
//@ ]
//@ workbench = ['^\[peer\] \.{91}farewell', '^\[peer\] pong 4$', '^\[peer\] last words$']
#![no_std]

extern crate alloc;

#[path = "support/scripted.rs"]
mod scripted;

use alloc::vec;
use alloc::vec::Vec;
use pepita::device::{Error, ErrorKind};
use pepita::embedded_io::{Read, ReadReady};
use pepita::time::{Instant, uptime};
use pepita::uart::{Format, Parity, Uart};
use pepita::{process, thread};
use scripted::{at, fails, ms};

pub fn main() -> Result<(), Error> {
    // It is still starting.
    let echo = Uart::open_usb(0, 115_200)?;
    refusals(&echo)?;
    unread_input_is_held_back(&echo)?;
    flushing_waits_for_the_wire(&echo)?;

    // The other application has ended, and left this open.
    let peer = Uart::open_usb(1, 9600)?;
    at(2390);
    let mut word = [0; 4];
    (&peer).read_exact(&mut word).unwrap();
    assert_eq!(&word, b"ping");
    writeln!(peer, "pong {}", word.len())?;
    // A hub tells of it within its interval.
    ends_at(2500, 40, peer.read(&mut word).map(drop));

    echo.set_line(300, Format::default())?;
    echo.write(&[0; 200])?;
    // It sleeps for no less than the time of a byte.
    ends_at(2600, 40, echo.flush());

    // Each gets its number back, whatever the order, and the old handles stay dead.
    at(2750);
    let (old, peer) = (peer, Uart::open_usb(1, 115_200)?);
    fails(Uart::open_usb(0, 115_200), ErrorKind::NoDevice);
    fails(old.write(b"stale"), ErrorKind::NoDevice);
    fails(old.set_dtr(false), ErrorKind::NoDevice);
    drop(old);
    at(3210);
    let echo = Uart::open_usb(0, 3_000_000)?;
    assert_eq!(echo.unread()?, 0);
    at(3690);
    let failure = loop {
        if let failure @ Err(_) = echo.write(&[0; 4000]) {
            break failure;
        }
    };
    ends_at(3700, 5, failure);

    writeln!(peer, "{:.>900}\nlast words", "")?;
    process::exit(0)
}

#[track_caller]
fn ends_at(millis: u64, leeway: u64, outcome: Result<(), Error>) {
    let now = uptime();
    assert!((ms(millis - 1)..ms(millis + leeway)).contains(&now), "{now:?}");
    fails(outcome, ErrorKind::NoDevice);
}

fn refusals(echo: &Uart) -> Result<(), Error> {
    fails(Uart::open_usb(0, 9600), ErrorKind::InUse);
    fails(Uart::open_usb(2, 9600), ErrorKind::NoDevice);
    fails(Uart::open_usb(8, 9600), ErrorKind::InvalidInput);
    for baud in [0, 110, 2_500_000, u32::MAX] {
        fails(echo.set_line(baud, Format::default()), ErrorKind::InvalidInput);
    }
    for data_bits in [0, 5, 9] {
        let format = Format { data_bits, ..Format::default() };
        fails(echo.set_line(9600, format), ErrorKind::InvalidInput);
    }
    fails(echo.try_read(&mut [0]), ErrorKind::WouldBlock);
    fails(echo.read_timeout(&mut [0], ms(5)), ErrorKind::TimedOut);
    fails(Uart::open(1, 9600)?.set_dtr(true), ErrorKind::Unsupported);
    echo.set_dtr(false).and(echo.set_rts(false))
}

fn unread_input_is_held_back(mut echo: &Uart) -> Result<(), Error> {
    let sent = Vec::from_iter((0..=250).cycle().take(4000));
    echo.write(&sent)?;
    thread::sleep(ms(400));
    let mut received = vec![0; sent.len()];
    echo.read_exact(&mut received).unwrap();
    assert!(received == sent);
    assert_eq!((echo.overruns(), echo.damaged_bytes()), (0, 0));

    echo.write(&sent[..1500])?;
    thread::sleep(ms(200));
    assert!(echo.read_ready()?);
    echo.discard_input()?;
    fails(echo.read_timeout(&mut [0], ms(50)), ErrorKind::TimedOut);
    Ok(())
}

fn flushing_waits_for_the_wire(echo: &Uart) -> Result<(), Error> {
    echo.set_line(1200, Format { data_bits: 7, parity: Parity::Even, stop_bits: 2 })?;
    let start = Instant::now();
    echo.write(&[b'x'; 24])?;
    echo.flush()?;
    // Eleven bits each.
    assert!((ms(220)..ms(250)).contains(&start.elapsed()), "{:?}", start.elapsed());
    Ok(())
}
