//! Reboots, and their causes.

use crate::reset;
use core::ffi::c_int;

#[unsafe(no_mangle)]
extern "C" fn __pepita_reboot() -> ! {
    reset::reboot()
}

#[unsafe(no_mangle)]
extern "C" fn pepita_reset_cause() -> c_int {
    reset::cause() as c_int
}
