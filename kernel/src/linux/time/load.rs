//! The load: how many threads of processes are ready to run, averaged as Linux does it.

use crate::linux::process;
use crate::sched::{Deadline, clock};
use crate::threads::sync::KernelMutex;

/// A load of one, as `sysinfo` has it.
pub const ONE: u32 = 1 << 16;
/// A little over five seconds, so as not to keep step with a program's own period.
const PERIOD: u64 = 5_004_000_000;
/// What is left of each average after a period: e^(-5 s / t), for 1, 5 and 15 minutes.
const DECAY: [u32; 3] = [60_296, 64_453, 65_173];
/// Nothing is left of any after so many periods.
const MEMORY: u64 = 2_048;

struct Load {
    averages: [u32; 3],
    periods: u64,
}

static LOAD: KernelMutex<Load> = KernelMutex::new(Load { averages: [0; _], periods: 0 });

pub fn averages() -> [u32; 3] {
    LOAD.lock_forever().averages
}

/// Takes a sample if one is due, and returns when the next is: never, once no process is left.
pub(super) fn sample() -> u64 {
    let (periods, mut load) = (clock::now() / PERIOD, LOAD.lock_forever());
    if periods > load.periods {
        // Linked threads may have kept us waiting, and so the processes too.
        let ready = process::ready_threads() as u64 * u64::from(ONE);
        for _ in 0..MEMORY.min(periods - load.periods) {
            for (average, kept) in load.averages.iter_mut().zip(DECAY) {
                let sum = u64::from(*average) * u64::from(kept) + ready * u64::from(ONE - kept);
                *average = (sum / u64::from(ONE)) as u32;
            }
        }
        load.periods = periods;
    }
    if process::census().threads > 0 { (periods + 1) * PERIOD } else { Deadline::NEVER.0 }
}
