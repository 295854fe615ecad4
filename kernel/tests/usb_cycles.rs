//! Devices come and go while they start and while they are in use, and nothing leaks.
//!
//! All are unplugged at 2 s. They then come and go, and are all out again by the argument, in
//! milliseconds. A second later they are back for good. `xtask/tests/usb.rs` makes longer scripts.
//@ only = true
//@ timeout = 180
//@ features = ["files", "usage"]
//@ args = ["5000"]
//@ stick = "new"
//@ config = '''
//@ [usb]
//@ [hdmi]
//@ [part]
//@ hub = { kind = "usb-hub" }
//@ stick = { kind = "usb-stick", hub = "hub" }
//@ mouse = { kind = "usb-mouse", hub = "hub" }
//@ echo = { kind = "usb-serial", loopback = true }
//@ keys = { kind = "usb-keyboard" }
//@ '''
//@ script = [
//@   '2s hub unplug', '+0 echo unplug', '+0 keys unplug',
//@   '2500ms hub plug', '+0 keys plug', '2650ms hub unplug', '+20ms hub plug',
//@   '2753ms keys unplug', '2800ms echo plug', '3320ms stick unplug', '+3ms stick plug',
//@   '3400ms keys plug', '3701ms echo unplug', '+1ms echo plug', '4100ms keys hold a',
//@   '4203ms stick unplug', '+50ms stick plug', '4500ms keys unplug', '4801ms hub unplug',
//@   '4900ms echo unplug',
//@   '6s hub plug', '+0 echo plug', '+0 keys plug', '7500ms keys type \nback\n',
//@ ]
//@ reject = ['cannot be used', 'not used', 'controller has failed']
//@ on_stick = [['last', '^whole$']]
#![no_std]

extern crate alloc;

#[path = "support/scripted.rs"]
mod scripted;

use alloc::vec;
use pepita::time::{Duration, uptime};
use pepita::uart::Uart;
use pepita::{device, env, fs, io, println, thread, usage, usb};
use scripted::{at, ms};

const FIRST_UNPLUGGING: u64 = 2000;
/// For a device's memory to be freed, and for its callers to fail.
const SETTLING: u64 = 300;

#[derive(Debug, Default)]
struct Tally {
    done: u32,
    /// Unpluggings that came while it was in use.
    cut: u32,
}

pub fn main() {
    let end: u64 = env::args().last().unwrap().parse().unwrap();
    assert!(usb::wait_until_ready(ms(FIRST_UNPLUGGING)));
    let devices = usb::devices();

    keep_busy(FIRST_UNPLUGGING + SETTLING);
    let before = usage::heap().used;
    let (stick, adapter) = keep_busy(end + SETTLING);
    let after = usage::heap().used;
    println!("stick: {stick:?}; adapter: {adapter:?}; heap: {before} and {after} bytes");
    assert_eq!(before, after);
    assert!([stick, adapter].iter().all(|tally| tally.done > 0 && tally.cut > 0));

    at(end + 1100);
    assert!(usb::wait_until_ready(Duration::from_secs(2)));
    assert_eq!(usb::devices(), devices);
    fs::write("/usb/last", "whole").unwrap();
    echo(&Uart::open_usb(0, 115_200).unwrap()).unwrap();
    while io::read_line().unwrap() != "back" {}
    for thread in usage::threads() {
        if let Some(name) = thread.name.filter(|name| name.starts_with("usb")) {
            println!("{name} used {} bytes of stack", thread.deepest_stack);
            // The smallest stack that a configuration can have.
            assert!(thread.deepest_stack < 4096);
        }
    }
}

/// Uses the stick and the adapter until then, when all must have gone.
fn keep_busy(millis: u64) -> (Tally, Tally) {
    let adapter = thread::spawn(move || use_adapter(ms(millis)));
    let tallies = (use_stick(ms(millis)), adapter.join());
    assert!(uptime() < ms(millis + 100), "a caller was left waiting");
    assert_eq!(usb::devices(), []);
    tallies
}

fn use_stick(end: Duration) -> Tally {
    let (mut tally, mut was_working) = (Tally::default(), false);
    while uptime() < end {
        let bytes = vec![tally.done as u8; 32 * 1024];
        match fs::write("/usb/data", &bytes).and_then(|()| fs::read("/usb/data")) {
            Ok(read) => {
                assert!(read == bytes);
                was_working = true;
                tally.done += 1;
            }
            Err(error) => {
                assert!(matches!(error.kind(), fs::ErrorKind::CardFailed | fs::ErrorKind::NoCard));
                tally.cut += u32::from(core::mem::take(&mut was_working));
            }
        }
        thread::sleep(ms(5));
    }
    tally
}

fn use_adapter(end: Duration) -> Tally {
    let mut tally = Tally::default();
    while uptime() < end {
        let outcome = Uart::open_usb(0, 115_200).and_then(|uart| {
            tally.cut += 1;
            loop {
                echo(&uart)?;
                tally.done += 1;
            }
        });
        assert_eq!(
            outcome.map_err(|error| error.kind()),
            Err::<(), _>(device::ErrorKind::NoDevice)
        );
        thread::sleep(ms(20));
    }
    tally
}

fn echo(uart: &Uart) -> Result<(), device::Error> {
    let mut left = 500;
    uart.write(&[b'e'; 500])?;
    while left > 0 {
        left -= uart.read(&mut [0; 500][..left])?;
    }
    Ok(())
}
