//! The keys of remotes.

use super::shelf::{Shelf, Ticket};
use super::{Failure, await_input, forbidden, in_thread, invalid};
use crate::devices::Error;
use crate::devices::infrared::{NAME, Receiver};
use core::ffi::c_int;
use core::mem::MaybeUninit;

const NOT_OPEN: Error = forbidden(NAME, "this application has not opened it: use infrared_open");

/// `struct infrared_key`.
#[repr(C)]
struct Key {
    protocol: c_int,
    address: c_int,
    command: c_int,
    is_repeat: c_int,
}

// SAFETY: it is a `Lease`, which does nothing once the receiver has been released.
unsafe impl Ticket for Receiver {}

static RECEIVER: Shelf<Receiver> = Shelf::new();

#[unsafe(no_mangle)]
extern "C" fn __pepita_infrared_open(failure: &mut Failure) -> c_int {
    failure.status(|| {
        RECEIVER.put(in_thread(NAME)?, Receiver::new()?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_infrared_close(failure: &mut Failure) -> c_int {
    failure.status(|| {
        in_thread(NAME)?;
        RECEIVER.take().map(drop).ok_or(NOT_OPEN)
    })
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_infrared_read(
    failure: &mut Failure,
    place: Option<&mut MaybeUninit<Key>>,
    millis: c_int,
) -> c_int {
    failure.status(|| {
        in_thread(NAME)?;
        let place = place.ok_or(invalid(NAME, "the key is NULL: give a place for it"))?;
        let receiver = RECEIVER.get().ok_or(NOT_OPEN)?;
        let key = match millis {
            0 => receiver.try_read()?,
            _ => await_input(millis, |limit| receiver.read_within(limit))?,
        };
        place.write(Key {
            protocol: key.protocol as c_int,
            address: key.address.into(),
            command: key.command.into(),
            is_repeat: key.is_repeat.into(),
        });
        Ok(())
    })
}
