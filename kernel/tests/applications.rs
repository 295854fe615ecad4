//@ timeout = 20
//@ apps = ["support/quitter.rs"]
//@ config = "app.quitter = { priority = 3, stack_size = '32K', args = ['one', 'año 2'] }"
//@ status = 7
//@ expect = ['^quitter at 3: \["quitter", "one", "año 2"\]$', '^worker$', '^exiting$', '^127 slots$']
//@ reject = ['exiting\n(.*\n)*worker', 'survived']
//! One application ends, and takes its threads along; the other goes on.
#![no_std]

use pepita::thread::{self, Builder};
use pepita::{println, time::Duration};

pub fn main() -> i32 {
    thread::sleep(Duration::from_millis(100));
    let napper = || thread::sleep(Duration::MAX);
    let slots = (0..200).take_while(|_| Builder::new().spawn(napper).is_ok()).count();
    println!("{slots} slots");
    // The first failure is the system's status.
    9
}
