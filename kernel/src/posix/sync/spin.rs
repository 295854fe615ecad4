//! `pthread_spinlock_t`. A thread that spun would keep a less urgent holder off
//! the core for ever, so this is a mutex with inheritance.

use super::mutex::{self, ERROR_CHECKING, INHERIT, Mutex};
use super::{attributes, initialise};
use crate::posix::errno;
use crate::sched::Priority;
use core::ffi::c_int;
use core::mem::MaybeUninit;

#[unsafe(no_mangle)]
extern "C" fn pthread_spin_init(place: Option<&mut MaybeUninit<Mutex>>, shared: c_int) -> c_int {
    errno::code(|| {
        attributes::sharing(shared)?;
        initialise(place, Mutex::new(ERROR_CHECKING, INHERIT, Priority::ZERO))
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_spin_destroy(lock: Option<&Mutex>) -> c_int {
    mutex::pthread_mutex_destroy(lock)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_spin_lock(lock: &Mutex) -> c_int {
    mutex::pthread_mutex_lock(lock)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_spin_trylock(lock: &Mutex) -> c_int {
    mutex::pthread_mutex_trylock(lock)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_spin_unlock(lock: &Mutex) -> c_int {
    mutex::pthread_mutex_unlock(lock)
}
