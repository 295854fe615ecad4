//@ board = ["orangepi-pc", "virt"]
//@ programs = ["linux/support/hog.c"]
//@ status = 101
//@ expect = ['on time', 'read of an unmapped address', 'at address 0x00010000']
//! The most urgent process yields to the least urgent linked thread, leaves it its registers, and
//! is out of its reach.
#![no_std]

use core::hint::black_box;
use pepita::process::{Command, Stdio};
use pepita::time::{Duration, Instant};
use pepita::{println, thread};

/// Where a static program's first page is.
const PROGRAM: *const u8 = 0x1_0000 as _;

pub fn main() {
    thread::current().set_priority(0).unwrap();
    let mut hog = Command::new("hog").stdout(Stdio::piped()).spawn().unwrap();
    hog.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let mut sum = black_box(0.0_f64);
    for _ in 0..50 {
        let deadline = Instant::now() + Duration::from_micros(200);
        thread::sleep_until(deadline);
        // With more cores, the emulator's turns would count too.
        assert!(
            thread::available_parallelism().get() > 1
                || deadline.elapsed() < Duration::from_micros(5)
        );
        sum += black_box(0.1);
    }
    // Rounded as the process rounds, it would be less.
    assert_eq!(sum, const { sum_of_tenths() });
    if thread::available_parallelism().get() == 1 {
        let mut starved = Command::new("true").spawn().unwrap();
        assert!(starved.wait_timeout(Duration::from_millis(5)).unwrap().is_none());
        starved.kill().unwrap();
        assert_eq!(starved.wait().unwrap().signal(), Some(9));
    }
    assert!(hog.try_wait().unwrap().is_none());
    println!("on time");
    // SAFETY: none; it must fault.
    unsafe { PROGRAM.read_volatile() };
}

const fn sum_of_tenths() -> f64 {
    let (mut sum, mut count) = (0.0, 0);
    while count < 50 {
        (sum, count) = (sum + 0.1, count + 1);
    }
    sum
}
