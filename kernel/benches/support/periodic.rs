//! The longest wait from a timer's interrupt to the caller, in an image that has the workbench.
//! The timer repeats, because starting it makes the clock jump there.

use super::{cycles, soc_timer};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::interrupt;
use pepita::sync::Semaphore;

pub const BOUND: u32 = 500;
/// A prime, so that the samples land all over the work.
const PERIOD_TICKS: u32 = 241;

static RUNG: Semaphore = Semaphore::new(0);
/// What the timer's count shows during the first tick after its interrupt.
static FIRST_COUNT: AtomicU32 = AtomicU32::new(0);

pub fn listen() {
    // Another interrupt can only make the reading late, and so smaller.
    let first_count = (0..10).map(|_| soc_timer::h3::count_on_expiry(PERIOD_TICKS)).max().unwrap();
    assert!((PERIOD_TICKS - 1..=PERIOD_TICKS).contains(&first_count));
    FIRST_COUNT.store(first_count, Relaxed);
    let ring = || {
        soc_timer::acknowledge();
        RUNG.release();
    };
    interrupt::attach(soc_timer::INTERRUPT, interrupt::MAX_PRIORITY, ring).unwrap();
}

/// In instructions, rounded up to a tick.
pub fn most_latency(at_least: u32, is_enough: impl Fn() -> bool) -> u32 {
    let (mut most, mut samples) = (0, 0);
    soc_timer::h3::repeat(PERIOD_TICKS);
    while RUNG.try_acquire().is_ok() {}
    RUNG.acquire();
    while samples < at_least || !is_enough() {
        let asleep = cycles::now();
        RUNG.acquire();
        let left = soc_timer::h3::ticks_left();
        let whole_ticks = FIRST_COUNT.load(Relaxed) - left;
        // Or the count may have come round again.
        assert!(cycles::now().wrapping_sub(asleep) < PERIOD_TICKS * 1000 / 24 + BOUND);
        (most, samples) = (most.max((whole_ticks + 1) * 1000 / 24), samples + 1);
    }
    soc_timer::start(1);
    most
}
