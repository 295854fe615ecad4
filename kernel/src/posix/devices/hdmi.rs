//! The monitor's picture, as a pointer and a stride.

use super::{Failure, forbidden, in_thread, invalid};
use crate::devices::hdmi::{NAME, Screen};
use crate::threads::sync::KernelMutex;
use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::sync::atomic::AtomicU32;

/// `struct hdmi_screen`.
#[repr(C)]
struct Picture {
    pixels: *const AtomicU32,
    width: c_int,
    height: c_int,
    stride: c_int,
}

/// With its application. One that this leaves behind is void, and is dropped by the next to come.
static TAKEN: KernelMutex<Option<(u16, Screen)>> = KernelMutex::new(None);

#[unsafe(no_mangle)]
extern "C" fn __pepita_hdmi_take(
    failure: &mut Failure,
    place: Option<&mut MaybeUninit<Picture>>,
) -> c_int {
    failure.status(|| {
        let place =
            place.ok_or(invalid(NAME, "the pointer is NULL: give a `struct hdmi_screen`"))?;
        let (app, screen) = (in_thread(NAME)?, Screen::take()?);
        let picture = screen.picture;
        let [width, height, stride] =
            [picture.width, picture.height, picture.stride].map(|it| it as c_int);
        place.write(Picture { pixels: picture.pixels.as_ptr(), width, height, stride });
        *TAKEN.lock_forever() = Some((app, screen));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_hdmi_release(failure: &mut Failure) -> c_int {
    const PROBLEM: &str = "this application does not have the screen: call hdmi_take first";
    failure.status(|| {
        let app = in_thread(NAME)?;
        let own = TAKEN.lock_forever().take_if(|(owner, _)| *owner == app);
        own.map(drop).ok_or(forbidden(NAME, PROBLEM))
    })
}
