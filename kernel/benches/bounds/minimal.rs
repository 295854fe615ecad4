//@ config = "kernel.messages = false"
//@ expect = ['^1$', '^2$', '^3$', '^4$']
//! The smallest useful image: four threads print a number under a mutex.
#![no_std]

use pepita::sync::Mutex;
use pepita::{print, thread};

static TURN: Mutex<()> = Mutex::new(());

pub fn main() {
    for number in ["1\n", "2\n", "3\n", "4\n"] {
        thread::spawn(move || {
            let _turn = TURN.lock();
            print!("{number}");
        });
    }
    thread::yield_now();
}
