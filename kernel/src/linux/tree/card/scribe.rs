//! The thread that gives a drive what is stored in shared mappings, when no call has asked for that.
//!
//! There may be megabytes of it, so the thread outranks every process and no linked thread.

use super::{drive_of, write_back_all};
use crate::fs::Drive;
use crate::linux::policy;
use crate::linux::tree::Place;
use crate::sched::{Affinity, Shield, Watchers};
use crate::threads::sync::KernelMutex;
use crate::threads::thread::launch::{self, Plan};
use crate::threads::time::Duration;
use crate::threads::{app, thread};
use crate::unix::{Errno, Result, wait};
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// How long a store waits. The rest of the second is for the writing.
const PATIENCE: Duration = Duration::from_millis(600);

static HAS_WORK: [AtomicBool; Drive::COUNT] = [const { AtomicBool::new(false) }; _];
static NEWS: [Watchers; Drive::COUNT] = [const { Watchers::new() }; _];

/// Call it before a mapping that can store is made.
pub fn expect_stores(drive: Drive) -> Result {
    static HAS_STARTED: [KernelMutex<bool>; Drive::COUNT] = [const { KernelMutex::new(false) }; _];
    let mut has_started = HAS_STARTED[drive as usize].lock_forever();
    if !*has_started {
        let (name, priority, affinity) =
            (Some("mappings"), policy::above_processes(), Affinity::ALL);
        let plan = Plan { app: app::NONE, name, priority, affinity, fifo: false, stack: None };
        launch::detached(plan, |_| (), move || serve(drive)).map_err(|_| Errno::EAGAIN)?;
        *has_started = true;
    }
    Ok(())
}

/// Call it once a page of its file counts as changed.
pub fn note_store(place: &Place) {
    let drive = drive_of(place);
    if !HAS_WORK[drive as usize].swap(true, SeqCst) {
        NEWS[drive as usize].wake_all();
    }
}

fn serve(drive: Drive) {
    let _shield = Shield::raise();
    loop {
        let _ = wait::repeat(&mut |waiter| {
            waiter.watch(&NEWS[drive as usize], "work");
            if HAS_WORK[drive as usize].load(SeqCst) { Ok(0) } else { Err(Errno::EAGAIN) }
        });
        thread::sleep(PATIENCE);
        HAS_WORK[drive as usize].store(false, SeqCst);
        // What fails stays changed, for `msync` or the mapping's end to try again and tell of.
        let _ = write_back_all(drive);
        let _ = drive.with(|volume| {
            volume.tend();
            Ok(())
        });
    }
}
