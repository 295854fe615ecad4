//! The thread that sees to the console's keys as they are typed, so that Ctrl-C reaches a process
//! that is not reading. It outranks every process and no linked thread, unless the console's first
//! session has a `priority`, which it then shares.

use super::control::CONSOLE;
use crate::linux::policy;
use crate::sched::{Affinity, Priority, Shield, Watchers};
use crate::threads::app;
use crate::threads::sync::KernelMutex;
use crate::threads::thread::launch::{self, Plan};
use crate::unix::{Errno, Result, wait};
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};

static HAS_STARTED: KernelMutex<bool> = KernelMutex::new(false);
/// A process of this session has asked for input. Until then it may be for a linked application.
static IS_FOR_PROCESSES: AtomicBool = AtomicBool::new(false);
static NEWS: Watchers = Watchers::new();

pub fn start(lifted: Option<Priority>) -> Result {
    let mut has_started = HAS_STARTED.lock_forever();
    if !*has_started {
        let (name, priority) = (Some("terminal"), lifted.unwrap_or(policy::above_processes()));
        let plan = Plan {
            app: app::NONE,
            name,
            priority,
            affinity: Affinity::ALL,
            fifo: false,
            stack: None,
        };
        launch::detached(plan, |_| (), listen).map_err(|_| Errno::EAGAIN)?;
        *has_started = true;
    }
    Ok(())
}

/// The console has another session, or none.
pub fn follow_session() {
    IS_FOR_PROCESSES.store(false, SeqCst);
    NEWS.wake_all();
}

pub fn note_reader() {
    if !IS_FOR_PROCESSES.load(SeqCst) {
        IS_FOR_PROCESSES.store(true, SeqCst);
        NEWS.wake_all();
    }
}

fn listen() {
    let _shield = Shield::raise();
    loop {
        let _ = wait::repeat(&mut |waiter| {
            waiter.watch(&NEWS, "a session");
            if !CONSOLE.has_session() {
                return Err(Errno::EAGAIN);
            }
            let takes_all = IS_FOR_PROCESSES.load(SeqCst);
            let requests = CONSOLE.terminal.listen(takes_all, waiter).map_err(|_| Errno::EAGAIN)?;
            CONSOLE.grant(requests);
            Ok(0)
        });
    }
}
