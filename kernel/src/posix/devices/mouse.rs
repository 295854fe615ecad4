//! USB mice. All of C shares one reader, which follows them from boot.

use super::{Failure, await_input, in_thread, invalid};
use crate::threads::sync::KernelMutex;
use crate::usb::{Mouse, MouseEvent};
use core::ffi::{c_int, c_uint};
use core::mem::MaybeUninit;

const NAME: &str = "the mouse";

/// `struct mouse_event`.
#[repr(C)]
struct Event {
    motion: [c_int; 3],
    buttons: [c_uint; 3],
}

static READER: KernelMutex<Mouse> = KernelMutex::new(Mouse::SINCE_BOOT);

#[unsafe(no_mangle)]
extern "C" fn __pepita_mouse_read(
    failure: &mut Failure,
    place: Option<&mut MaybeUninit<Event>>,
    millis: c_int,
) -> c_int {
    failure.status(|| {
        let place =
            place.ok_or(invalid(NAME, "the pointer is NULL: give a `struct mouse_event`"))?;
        in_thread(NAME)?;
        let take = || READER.lock_forever().take();
        let event = match millis {
            0 => take().ok_or(crate::Error::WouldBlock)?,
            _ => await_input(millis, |limit| Ok(Mouse::wait(limit, take)?))?,
        };
        let MouseEvent { dx, dy, wheel, buttons, pressed, released } = event;
        let buttons = [buttons, pressed, released].map(|set| set.bits().into());
        place.write(Event { motion: [dx, dy, wheel], buttons });
        Ok(())
    })
}
