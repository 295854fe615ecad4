//! `adjtimex`: the state of a date that can be stepped, but is never slewed.

use super::clocks::{Clock, set_date};
use super::forms::{SECOND, TICK};
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::Task;
use crate::system::SystemTime;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::CLOCK_REALTIME;

/// Linux's `struct timex` starts with these, each of the width `W`, with padding after the two
/// that are an `int`. The rest of its fields are 0 here.
const MODES: usize = 0;
const MOST_ERROR: usize = 3;
const LIKELY_ERROR: usize = 4;
const STATUS: usize = 5;
const TIME_CONSTANT: usize = 6;
const PRECISION: usize = 7;
const TOLERANCE: usize = 8;
const SECONDS: usize = 9;
const FRACTION: usize = 10;
const TICK_LENGTH: usize = 11;
/// The length of the whole, in fields of 32 and of 64 bits.
pub const NARROW: usize = 32;
pub const WIDE: usize = 26;

const ADJ_SETOFFSET: u32 = 0x0100;
const ADJ_NANO: u32 = 0x2000;
const STEP_IN_NANOS: u32 = ADJ_SETOFFSET | ADJ_NANO;
/// How `adjtime` asks what is left to slew.
const ADJ_OFFSET_SS_READ: u32 = 0xa001;
const STA_UNSYNC: i32 = 0x0040;
const TIME_ERROR: u32 = 5;
const MICROSECOND: i64 = 1_000;

/// As Linux has them until a daemon takes charge. The errors are in microseconds, and the
/// tolerance in 65,536ths of a part in a million.
const UNDISCIPLINED: [(usize, i32); 7] = [
    (MOST_ERROR, 16_000_000),
    (LIKELY_ERROR, 16_000_000),
    (STATUS, STA_UNSYNC),
    (TIME_CONSTANT, 2),
    (PRECISION, 1),
    (TOLERANCE, 500 << 16),
    (TICK_LENGTH, (TICK as i64 / MICROSECOND) as i32),
];

pub fn adjtimex(task: &mut Task, place: Pointer<[i32; NARROW]>) -> Result<u32> {
    clock_adjtime(task, CLOCK_REALTIME as i32, place)
}

pub fn clock_adjtime<W, const N: usize>(
    task: &mut Task,
    id: i32,
    place: Pointer<[W; N]>,
) -> Result<u32>
where
    W: Plain + Copy + From<i32> + Into<i64> + TryFrom<u64>,
{
    let given = place.read(task)?;
    if Clock::named(task, id).map(|_| id)? != CLOCK_REALTIME as i32 {
        return Err(Errno::EOPNOTSUPP);
    }
    let [modes, seconds, fraction]: [i64; 3] =
        [MODES, SECONDS, FRACTION].map(|it| given[it].into());
    match modes as u32 {
        0 | ADJ_OFFSET_SS_READ => {}
        ADJ_SETOFFSET => step(seconds, fraction.saturating_mul(MICROSECOND))?,
        STEP_IN_NANOS => step(seconds, fraction)?,
        _ => return Err(Errno::EOPNOTSUPP),
    }
    let (mut state, now) = (<[W; N]>::zeroed(), SystemTime::now().nanos());
    for (field, value) in UNDISCIPLINED {
        state[field] = value.into();
    }
    state[MODES] = given[MODES];
    state[SECONDS] = W::try_from(now / u64::from(SECOND)).unwrap_or(i32::MAX.into());
    state[FRACTION] = ((now % u64::from(SECOND)) as i32 / MICROSECOND as i32).into();
    place.write(task, &state).map(|()| TIME_ERROR)
}

fn step(seconds: i64, nanos: i64) -> Result {
    let whole = seconds.checked_mul(SECOND.into()).filter(|_| (0..SECOND.into()).contains(&nanos));
    let offset = whole.and_then(|whole| whole.checked_add(nanos));
    let date = offset.and_then(|offset| SystemTime::now().nanos().checked_add_signed(offset));
    set_date(date.ok_or(Errno::EINVAL)?)
}
