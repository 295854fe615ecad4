//! A print that has the console, and waits for a lock that is never unlocked.

use core::fmt;
use pepita::sync::Mutex;
use pepita::{println, thread, time::Duration};

static HELD: Mutex<()> = Mutex::new(());

struct Guarded;

impl fmt::Display for Guarded {
    fn fmt(&self, _: &mut fmt::Formatter) -> fmt::Result {
        drop(HELD.lock());
        Ok(())
    }
}

/// Returns once one thread is stuck so, and another waits to do the same.
pub fn start() {
    core::mem::forget(HELD.lock());
    for _ in 0..2 {
        thread::spawn(|| println!("{:\n>300}{Guarded} a print survived", ""));
    }
    thread::sleep(Duration::from_millis(1));
}
