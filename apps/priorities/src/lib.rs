//! Priority inversion, and how inheritance ends it.
//!
//! A low thread holds a lock that a high one needs, and a medium one has a long
//! job that needs no lock. Behind a semaphore, the high thread ends up waiting
//! for the medium one. A mutex lends the low thread the high priority instead.
#![no_std]

use pepita::println;
use pepita::sync::{Mutex, Semaphore};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant};

const SHORT_JOB: Duration = Duration::from_millis(5);
const LONG_JOB: Duration = Duration::from_millis(50);

pub fn main() -> Result<(), pepita::Error> {
    // Above all three, so that main decides when each starts.
    thread::current().set_priority(4)?;

    println!("With a semaphore, which has no owner to boost:");
    let semaphore = Semaphore::new(1);
    contend(|job| {
        semaphore.acquire();
        job();
        semaphore.release();
    })?;

    println!("With a mutex, whose owner inherits:");
    let mutex = Mutex::new(());
    contend(|job| {
        let _guard = mutex.lock();
        job();
    })
}

/// `with_lock` runs a job while holding the lock.
fn contend(with_lock: impl Fn(&dyn Fn()) + Sync) -> Result<(), pepita::Error> {
    thread::scope(|scope| {
        Builder::new().name("low").priority(1).spawn_scoped(scope, || {
            with_lock(&|| work("low", SHORT_JOB));
        })?;
        thread::sleep(Duration::from_millis(1)); // low takes the lock

        Builder::new().name("medium").priority(2).spawn_scoped(scope, || {
            work("medium", LONG_JOB);
        })?;
        Builder::new().name("high").priority(3).spawn_scoped(scope, || {
            let start = Instant::now();
            with_lock(&|| println!("  high waited {} ms", start.elapsed().as_millis()));
        })?;
        Ok(())
    })
}

fn work(name: &str, length: Duration) {
    let end = Instant::now() + length;
    while Instant::now() < end {}
    let priority = thread::current().priority().unwrap_or_default();
    println!("  {name} is done, at priority {priority}");
}
