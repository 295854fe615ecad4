//! The attributes of mutexes, condition variables, read-write locks and barriers.

use super::initialise;
use super::mutex::{DEFAULT, NO_PROTOCOL, NORMAL, PROTECT, ceiling_from_c};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::time::{self, REALTIME};
use core::ffi::c_int;
use core::mem::MaybeUninit;

const PROCESS_SHARED: u8 = 1;
const STALLED: c_int = 0;
const ROBUST: c_int = 1;

/// One type serves all four.
#[derive(Clone, Copy)]
pub struct Attributes {
    /// [`Self::VALID`], from `init` to `destroy`.
    mark: u16,
    shared: u8,
    robust: u8,
    pub kind: u8,
    pub protocol: u8,
    pub ceiling: u8,
    pub clock: u8,
}

crate::posix::fits_in_words!(Attributes, 2);

impl Attributes {
    const VALID: u16 = u16::from_be_bytes(*b"sy");

    pub const DEFAULT: Self = Self {
        mark: Self::VALID,
        shared: 0,
        robust: STALLED as u8,
        kind: DEFAULT,
        protocol: NO_PROTOCOL,
        ceiling: 1,
        clock: REALTIME as u8,
    };

    /// What an object's `init` was given.
    pub fn or_default(given: Option<&Self>) -> Result<Self> {
        given.map_or(Ok(Self::DEFAULT), |given| checked(Some(given)).copied())
    }
}

fn checked<A: core::ops::Deref<Target = Attributes>>(attributes: Option<A>) -> Result<A> {
    attributes.filter(|it| it.mark == Attributes::VALID).ok_or(Errno::EINVAL)
}

fn at_most(most: u8, value: c_int) -> Result<u8> {
    u8::try_from(value).ok().filter(|&value| value <= most).ok_or(Errno::EINVAL)
}

pub fn sharing(value: c_int) -> Result<u8> {
    at_most(PROCESS_SHARED, value)
}

fn robustness(value: c_int) -> Result<u8> {
    if value == ROBUST { Err(Errno::ENOTSUP) } else { at_most(STALLED as u8, value) }
}

/// Defines a getter and a setter, from the field and the check of a new value.
macro_rules! setting {
    ($get:ident, $set:ident, $field:ident, $check:expr) => {
        #[unsafe(no_mangle)]
        extern "C" fn $get(attributes: Option<&Attributes>, value: &mut c_int) -> c_int {
            errno::code(|| checked(attributes).map(|it| *value = it.$field.into()))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $set(attributes: Option<&mut Attributes>, value: c_int) -> c_int {
            errno::code(|| {
                checked(attributes)?.$field = $check(value)?;
                Ok(())
            })
        }
    };
}

/// Defines the calls that each of the four has.
macro_rules! family {
    ($init:ident, $destroy:ident, $get_shared:ident, $set_shared:ident) => {
        #[unsafe(no_mangle)]
        extern "C" fn $init(place: Option<&mut MaybeUninit<Attributes>>) -> c_int {
            errno::code(|| initialise(place, Attributes::DEFAULT))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $destroy(attributes: Option<&mut Attributes>) -> c_int {
            errno::code(|| checked(attributes).map(|it| it.mark = 0))
        }

        setting!($get_shared, $set_shared, shared, sharing);
    };
}

family!(
    pthread_mutexattr_init,
    pthread_mutexattr_destroy,
    pthread_mutexattr_getpshared,
    pthread_mutexattr_setpshared
);
family!(
    pthread_condattr_init,
    pthread_condattr_destroy,
    pthread_condattr_getpshared,
    pthread_condattr_setpshared
);
family!(
    pthread_rwlockattr_init,
    pthread_rwlockattr_destroy,
    pthread_rwlockattr_getpshared,
    pthread_rwlockattr_setpshared
);
family!(
    pthread_barrierattr_init,
    pthread_barrierattr_destroy,
    pthread_barrierattr_getpshared,
    pthread_barrierattr_setpshared
);

setting!(pthread_mutexattr_gettype, pthread_mutexattr_settype, kind, |kind| {
    at_most(NORMAL, kind)
});
setting!(pthread_mutexattr_getprotocol, pthread_mutexattr_setprotocol, protocol, |protocol| {
    at_most(PROTECT, protocol)
});
setting!(pthread_mutexattr_getprioceiling, pthread_mutexattr_setprioceiling, ceiling, |level| {
    ceiling_from_c(level).map(|ceiling| ceiling.number())
});
setting!(pthread_mutexattr_getrobust, pthread_mutexattr_setrobust, robust, robustness);
setting!(pthread_condattr_getclock, pthread_condattr_setclock, clock, |clock| {
    time::check_clock(clock as _).map(|()| clock as u8)
});
