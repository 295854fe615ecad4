//! An application that ends with a callback and a print under way.
#![no_std]

use core::fmt;
use pepita::sync::Channel;
use pepita::thread::JoinHandle;
use pepita::time::{Duration, Timer};
use pepita::{println, thread};

const STEP: Duration = Duration::from_millis(1);

/// Long enough to take the console. It starts a thread after `main` has returned.
struct Spawner;

impl fmt::Display for Spawner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:300}", "")?;
        thread::sleep(2 * STEP);
        thread::spawn(|| println!("outlived its application"));
        Ok(())
    }
}

/// A result that is still being dropped when the application ends.
struct Lingering;

impl Drop for Lingering {
    fn drop(&mut self) {
        thread::sleep(5 * STEP);
    }
}

pub fn main() {
    static ENDED: Channel<JoinHandle<Lingering>, 1> = Channel::new();
    static ONCE: Timer = Timer::new(|| drop(ENDED.recv()));
    ENDED.send(thread::spawn(|| Lingering));
    thread::yield_now();
    ONCE.start_once(Duration::ZERO);
    thread::spawn(|| println!("{Spawner}"));
    thread::sleep(STEP);
}
