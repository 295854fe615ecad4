//! The thread that gives the card what is stored in shared mappings, when no call has asked for that.
//!
//! There may be megabytes of it, so the thread outranks every process and no linked thread.

use super::write_back_all;
use crate::fs;
use crate::linux::policy;
use crate::sched::{Affinity, Shield, Watchers};
use crate::threads::sync::KernelMutex;
use crate::threads::thread::launch::{self, Plan};
use crate::threads::time::Duration;
use crate::threads::{app, thread};
use crate::unix::{Errno, Result, wait};
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// How long a store waits. The rest of the second is for the writing.
const PATIENCE: Duration = Duration::from_millis(600);

static HAS_WORK: AtomicBool = AtomicBool::new(false);
static NEWS: Watchers = Watchers::new();

/// Call it before a mapping that can store is made.
pub fn expect_stores() -> Result {
    static HAS_STARTED: KernelMutex<bool> = KernelMutex::new(false);
    let mut has_started = HAS_STARTED.lock_forever();
    if !*has_started {
        let (name, priority, affinity) =
            (Some("mappings"), policy::above_processes(), Affinity::ALL);
        let plan = Plan { app: app::NONE, name, priority, affinity, fifo: false, stack: None };
        launch::detached(plan, |_| (), serve).map_err(|_| Errno::EAGAIN)?;
        *has_started = true;
    }
    Ok(())
}

/// Call it once a page counts as changed.
pub fn note_store() {
    if !HAS_WORK.swap(true, SeqCst) {
        NEWS.wake_all();
    }
}

fn serve() {
    let _shield = Shield::raise();
    loop {
        let _ = wait::repeat(&mut |waiter| {
            waiter.watch(&NEWS, "work");
            if HAS_WORK.load(SeqCst) { Ok(0) } else { Err(Errno::EAGAIN) }
        });
        thread::sleep(PATIENCE);
        HAS_WORK.store(false, SeqCst);
        // What fails stays changed, for `msync` or the mapping's end to try again and tell of.
        let _ = write_back_all();
        let _ = fs::with(|volume| {
            volume.tend();
            Ok(())
        });
    }
}
