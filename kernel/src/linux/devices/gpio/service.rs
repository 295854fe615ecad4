//! The threads that turn the changes of pins into events.
//!
//! As for timers, one serves all ordinary processes from just above them, and a process with a
//! priority among the linked threads is served at that priority.

use super::request;
use crate::sched::{Affinity, Deadline, Priority, Shield, Watchers, clock, locked};
use crate::threads::app;
use crate::threads::sync::Mutex;
use crate::threads::thread::launch::{self, Plan};
use crate::threads::thread::sleep;
use crate::unix::{Errno, Result};
use core::time::Duration;

/// Wakes the thread of this priority.
pub fn news(priority: Priority) -> &'static Watchers {
    static ALL: [Watchers; Priority::LEVELS] = [const { Watchers::new() }; _];
    &ALL[priority.level()]
}

pub fn start(priority: Priority) -> Result {
    static STARTED: Mutex<[bool; Priority::LEVELS]> = Mutex::new([false; _]);
    let has_started = &mut STARTED.lock()[priority.level()];
    if !*has_started {
        let (name, affinity) = (Some("edges"), Affinity::ALL);
        let plan = Plan { app: app::NONE, name, priority, affinity, fifo: false, stack: None };
        launch::detached(plan, |_| (), move || serve(priority)).map_err(|_| Errno::EAGAIN)?;
        *has_started = true;
    }
    Ok(())
}

fn serve(priority: Priority) {
    let _shield = Shield::raise();
    loop {
        Watchers::begin();
        news(priority).join();
        let began = clock::now();
        let next = request::collect(priority, began).map_or(Deadline::NEVER, Deadline);
        // It comes before the processes, so it rests for as long as it has worked.
        sleep(Duration::from_nanos(clock::now() - began));
        let _ = locked(|kernel| Watchers::wait(kernel.awaiting("a pin"), next));
    }
}
