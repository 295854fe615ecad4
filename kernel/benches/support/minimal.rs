//@ config = "kernel = { panic_text = false, detect_deadlocks = false }"
//@ expect = ['^1$', '^2$', '^3$', '^4$']
//! The smallest useful image: four threads print a number under a mutex.
#![no_std]

use pepita::sync::Mutex;
use pepita::{println, thread};

static TURN: Mutex<()> = Mutex::new(());

pub fn main() {
    // Fixed text, as `core::fmt` would be a quarter of the image.
    for print_number in [|| println!("1"), || println!("2"), || println!("3"), || println!("4")] {
        thread::spawn(move || {
            let _turn = TURN.lock();
            print_number();
        });
    }
    thread::yield_now();
}
