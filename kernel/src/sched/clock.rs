//! Nanoseconds since boot, from the generic timer's 64-bit count.

use super::scheduler::SCHEDULER;
use crate::arch::timer;
use crate::config::quantum_ms;
use core::cell::Cell;
use core::time::Duration;

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// The bits after the point in each rate, with which converting needs no division.
const NANOS_POINT: u32 = 32;
const TICKS_POINT: u32 = 62;

struct Clock {
    boot_count: Cell<u64>,
    nanos_per_tick: Cell<u64>,
    ticks_per_nano: Cell<u64>,
}

// SAFETY: only `init` writes it, before any thread or interrupt.
unsafe impl Sync for Clock {}

static CLOCK: Clock =
    Clock { boot_count: Cell::new(0), nanos_per_tick: Cell::new(0), ticks_per_nano: Cell::new(0) };

/// # Safety
/// Call it once, during boot.
pub unsafe fn init(nominal_hz: u32) {
    timer::set_alarm(None);
    timer::enable_slices(false);
    let hz = match timer::frequency() {
        0 => nominal_hz,
        hz => hz,
    };
    CLOCK.boot_count.set(timer::count());
    let (nanos_per_tick, ticks_per_nano) = rates(hz.into());
    CLOCK.nanos_per_tick.set(nanos_per_tick);
    CLOCK.ticks_per_nano.set(ticks_per_nano);
    SCHEDULER.quantum.set((hz / 1000 * quantum_ms()).min(i32::MAX.cast_unsigned()));
}

pub fn now() -> u64 {
    nanos_at(timer::count())
}

/// Nanoseconds until this core is interrupted for a deadline, if it will be.
pub fn until_alarm() -> Option<u64> {
    timer::alarm().map(|count| nanos_in(count.saturating_sub(timer::count())))
}

/// The timer's count when [`now`] was 0. The vDSO works the time out in the same way.
#[cfg(feature = "linux")]
pub fn boot_count() -> u64 {
    CLOCK.boot_count.get()
}

/// `duration` in nanoseconds, or the most that fits.
#[inline]
pub fn nanos(duration: Duration) -> u64 {
    duration
        .as_secs()
        .saturating_mul(NANOS_PER_SECOND)
        .saturating_add(duration.subsec_nanos().into())
}

/// As `Duration::from_nanos`, whose division is a loop on this core once there are a few seconds.
#[inline(always)]
pub fn duration(nanos: u64) -> Duration {
    /// A second is 2^9 times 5^9 nanoseconds.
    const TWOS: u32 = 9;
    const SHIFT: u32 = 75;
    const RECIPROCAL: u128 = (1 << SHIFT) / (NANOS_PER_SECOND >> TWOS) as u128 + 1;
    let seconds = ((u128::from(nanos >> TWOS) * RECIPROCAL) >> SHIFT) as u64;
    let rest = nanos.wrapping_sub(seconds.wrapping_mul(NANOS_PER_SECOND)) as u32;
    // SAFETY: the quotient is exact for every 64-bit number.
    unsafe { core::hint::assert_unchecked(u64::from(rest) < NANOS_PER_SECOND) };
    Duration::new(seconds, rest)
}

#[inline(always)]
fn nanos_at(count: u64) -> u64 {
    nanos_in(count.wrapping_sub(CLOCK.boot_count.get()))
}

#[inline(always)]
pub fn nanos_in(ticks: u64) -> u64 {
    scale(ticks, CLOCK.nanos_per_tick.get())
}

/// A count at which `deadline` has just come.
#[inline(always)]
pub(super) fn count_at(deadline: u64) -> u64 {
    CLOCK.boot_count.get().wrapping_add(ticks_until(deadline, CLOCK.ticks_per_nano.get()))
}

#[inline(always)]
fn ticks_until(deadline: u64, ticks_per_nano: u64) -> u64 {
    // Centuries away, and the count does not wrap.
    let deadline = deadline.min(i64::MAX.cast_unsigned());
    ((u128::from(deadline) * u128::from(ticks_per_nano)) >> TICKS_POINT) as u64 + 1
}

/// The second undoes the first, rounding and all. Inlined, so that an image that never reads the
/// time loses them.
#[inline(always)]
fn rates(hz: u64) -> (u64, u64) {
    let nanos_per_tick = divide(u128::from(NANOS_PER_SECOND) << NANOS_POINT, hz);
    (nanos_per_tick, divide(1 << (NANOS_POINT + TICKS_POINT), nanos_per_tick) + 1)
}

/// Long division, since the library's routine is a kilobyte. The quotient must fit.
#[inline(always)]
fn divide(numerator: u128, denominator: u64) -> u64 {
    let (mut quotient, mut remainder) = (numerator as u64, (numerator >> u64::BITS) as u64);
    for _ in 0..u64::BITS {
        remainder = remainder << 1 | quotient >> 63;
        quotient <<= 1;
        if remainder >= denominator {
            remainder -= denominator;
            quotient |= 1;
        }
    }
    quotient
}

#[inline(never)]
fn scale(value: u64, rate: u64) -> u64 {
    ((u128::from(value) * u128::from(rate)) >> NANOS_POINT) as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATES: [u64; 4] = [19_200_000, 24_000_000, 62_500_000, 1_000_000_000];

    #[test]
    fn a_century_of_ticks_converts_to_within_a_part_in_a_billion() {
        let seconds = 100 * 365 * 24 * 3600;
        for hz in RATES {
            let nanos = scale(seconds * hz, rates(hz).0);
            assert!(nanos.abs_diff(seconds * NANOS_PER_SECOND) < seconds, "{hz} Hz");
        }
    }

    #[test]
    fn nanoseconds_split_exactly_on_both_sides_of_a_second() {
        let last = u64::MAX / NANOS_PER_SECOND;
        for seconds in (0..35).map(|bit| 1 << bit).chain(last - 1000..=last) {
            let whole = seconds * NANOS_PER_SECOND;
            for nanos in [0, whole - 1, whole, whole + 1, u64::MAX] {
                assert_eq!(duration(nanos), Duration::from_nanos(nanos));
            }
        }
    }

    #[test]
    fn an_alarm_is_never_early_and_hardly_late() {
        for hz in RATES {
            let (nanos_per_tick, ticks_per_nano) = rates(hz);
            for nanos in [100, 999_999, NANOS_PER_SECOND, 3600 * NANOS_PER_SECOND, u64::MAX / 2] {
                let ticks = ticks_until(nanos, ticks_per_nano);
                assert!(scale(ticks, nanos_per_tick) >= nanos, "{nanos} ns at {hz} Hz");
                let slack = 2 + (nanos >> (TICKS_POINT - 1));
                assert!(scale(ticks - slack, nanos_per_tick) < nanos, "{nanos} ns at {hz} Hz");
            }
        }
    }
}
