//! Interrupts, preemption, locks and the floating-point registers.

use crate::report::{Finding, Outcome, require};
use alloc::format;
use alloc::vec::Vec;
use core::hint::black_box;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use pepita::sync::{Mutex, Semaphore};
use pepita::time::{Duration, Instant};
use pepita::{interrupt, thread};

const PATIENCE: Duration = Duration::from_secs(1);

/// Silicon has fewer priority bits than an emulator, so try each level against the next.
pub fn interrupts() -> Outcome {
    const OUTER: u32 = 1;
    const INNER: u32 = 2;
    static INNER_RAN: AtomicBool = AtomicBool::new(false);
    static NESTED: AtomicBool = AtomicBool::new(false);
    static DONE: Semaphore = Semaphore::new(0);
    let outer = || {
        INNER_RAN.store(false, Relaxed);
        let start = Instant::now();
        let _ = interrupt::raise(INNER);
        while !INNER_RAN.load(Relaxed) && start.elapsed() < Duration::from_millis(10) {
            core::hint::spin_loop();
        }
        NESTED.store(INNER_RAN.load(Relaxed), Relaxed);
        DONE.release();
    };
    for priority in 0..interrupt::MAX_PRIORITY {
        interrupt::attach(OUTER, priority, outer)?;
        interrupt::attach(INNER, priority + 1, || INNER_RAN.store(true, Relaxed))?;
        interrupt::raise(OUTER)?;
        let taken = DONE.acquire_timeout(PATIENCE).is_ok();
        interrupt::detach(OUTER)?;
        interrupt::detach(INNER)?;
        require!(taken, "none arrives at priority {priority}");
        require!(NESTED.load(Relaxed), "priority {} does not cut in on {priority}", priority + 1);
    }
    Ok(Finding::Passed("each priority cuts in on the one below".into()))
}

const CUTS: u32 = 200;

/// Repeats `work` while a more urgent thread cuts in with `intruder`. Returns how often it ran.
fn while_preempted(
    mut work: impl FnMut(),
    intruder: impl Fn() + Sync,
) -> Result<u32, pepita::Error> {
    let done = AtomicBool::new(false);
    // With a core each, neither would be preempted.
    let cores = Vec::from_iter(thread::current().affinity()?);
    thread::current().set_affinity(&[thread::current_core()])?;
    let rounds = thread::scope(|scope| {
        thread::Builder::new().priority(thread::MAX_PRIORITY).spawn_scoped(scope, || {
            for _ in 0..CUTS {
                thread::sleep(Duration::from_micros(50));
                intruder();
            }
            done.store(true, Relaxed);
        })?;
        let mut rounds = 0;
        while !done.load(Relaxed) {
            work();
            rounds += 1;
            core::hint::spin_loop();
        }
        Ok(rounds)
    });
    thread::current().set_affinity(&cores).and(rounds)
}

pub fn preemption() -> Outcome {
    let (locked, atomic) = (Mutex::new(0), AtomicU32::new(0));
    let count = || {
        let mut guard = locked.lock();
        *guard = black_box(*guard) + 1;
        atomic.fetch_add(1, Relaxed);
    };
    let expected = while_preempted(count, count)? + CUTS;
    let counts = [*locked.lock(), atomic.load(Relaxed)];
    require!(expected > CUTS, "the less urgent thread never ran");
    require!(counts == [expected; 2], "a mutex and an atomic counted {counts:?} of {expected}");
    Ok(Finding::Passed(format!("a mutex and an atomic kept count through {CUTS} preemptions")))
}

pub fn floating_point() -> Outcome {
    let wrong = AtomicU32::new(0);
    let check_root = |root: f64| {
        let square = black_box(root * root);
        let found = (0..40).fold(square, |guess, _| (guess + square / guess) / 2.0);
        wrong.fetch_add((found != root).into(), Relaxed);
    };
    let rounds = while_preempted(|| check_root(1.5), || check_root(1024.0))?;
    let wrong = wrong.load(Relaxed);
    require!(rounds > 0, "the less urgent thread never ran");
    require!(wrong == 0, "{wrong} square roots were wrong");
    Ok(Finding::Passed(format!("two threads' square roots were right through {CUTS} preemptions")))
}
