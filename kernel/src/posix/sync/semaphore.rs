//! `sem_t`, unnamed and named.

use super::{Patience, Until, initialise};
use crate::posix::blocking::{OnSignal, after_interruption, cancellation_point, forget_handlers};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::gate::Gate;
use crate::posix::names::Names;
use crate::posix::time::{ClockId, REALTIME, Timespec};
use crate::posix::{CText, cancel};
use crate::sched::{self, Cancellable, Forever, locked};
use crate::threads::{Cleanup, sync};
use core::cell::Cell;
use core::ffi::{c_int, c_uint};
use core::mem::{MaybeUninit, offset_of};
use core::ptr::NonNull;

#[repr(C)]
struct Semaphore {
    inner: sync::Semaphore,
    destroyed: Cell<bool>,
}

crate::posix::fits_in_words!(Semaphore, 4);

const _: () = assert!(offset_of!(Semaphore, inner.state) == 0);

core::arch::global_asm!(
    include_str!("../../arch/armv7/semaphore.S"),
    CORES = const crate::config::CORES,
    GATE_STEP = const offset_of!(Gate, step),
    wait = sym finish_wait,
    post = sym finish_post,
);

/// With its slash, as on Linux.
const LONGEST_NAME: usize = 252;

static NAMED: Names<Semaphore> = Names::new();
static CLEANUP: Cleanup = Cleanup::new(|app| NAMED.close_all(app));

impl Semaphore {
    fn new(permits: c_uint) -> Result<Self> {
        if permits > sync::Semaphore::MAX {
            return Err(Errno::EINVAL);
        }
        Ok(Self { inner: sync::Semaphore::new(permits), destroyed: Cell::new(false) })
    }

    #[inline(always)]
    fn checked(&self) -> Result<&sync::Semaphore> {
        if self.destroyed.get() { Err(Errno::EINVAL) } else { Ok(&self.inner) }
    }

    fn has_waiters(&self) -> bool {
        locked(|kernel| self.inner.has_waiters(kernel))
    }

    #[inline(always)]
    fn wait(&self, patience: impl Patience) -> Result {
        cancellation_point(OnSignal::RestartIfAsked, || {
            Ok::<_, Errno>(self.checked()?.acquire_slow(Cancellable(patience.limit()?))?)
        })
    }
}

#[unsafe(no_mangle)]
extern "C" fn sem_init(
    place: Option<&mut MaybeUninit<Semaphore>>,
    _shared: c_int,
    permits: c_uint,
) -> c_int {
    errno::status(|| initialise(place, Semaphore::new(permits)?))
}

#[unsafe(no_mangle)]
extern "C" fn sem_destroy(semaphore: Option<&Semaphore>) -> c_int {
    errno::status(|| {
        let semaphore = semaphore.ok_or(Errno::EINVAL)?;
        locked(|_| {
            semaphore.checked()?;
            if semaphore.has_waiters() {
                return Err(Errno::EBUSY);
            }
            semaphore.destroyed.set(true);
            semaphore.inner.close_fast_paths();
            Ok(())
        })
    })
}

/// The rest of `sem_wait`. Its first attempt stands apart, since a loop would slow it.
extern "C" fn finish_wait(semaphore: &Semaphore) -> c_int {
    #[cold]
    #[inline(never)]
    fn wait(semaphore: &Semaphore) -> c_int {
        errno::status(|| semaphore.wait(Forever))
    }
    if sched::current().is_to_cancel() || semaphore.destroyed.get() {
        return wait(semaphore);
    }
    forget_handlers();
    match semaphore.inner.acquire_slow(Cancellable(Forever)) {
        Ok(()) => 0,
        Err(_) if errno::status(|| after_interruption(OnSignal::RestartIfAsked)) < 0 => -1,
        Err(_) => wait(semaphore),
    }
}

#[unsafe(no_mangle)]
extern "C" fn sem_trywait(semaphore: &Semaphore) -> c_int {
    errno::status(|| Ok(semaphore.checked()?.try_acquire()?))
}

#[unsafe(no_mangle)]
extern "C" fn sem_timedwait(semaphore: &Semaphore, time: Option<&Timespec>) -> c_int {
    sem_clockwait(semaphore, REALTIME, time)
}

#[unsafe(no_mangle)]
extern "C" fn sem_clockwait(
    semaphore: &Semaphore,
    clock: ClockId,
    time: Option<&Timespec>,
) -> c_int {
    errno::status(|| {
        cancel::test();
        semaphore.checked()?.try_acquire().or_else(|_| semaphore.wait(Until(clock, time)))
    })
}

/// The rest of `sem_post`.
extern "C" fn finish_post(semaphore: &Semaphore) -> c_int {
    errno::status(|| {
        semaphore.checked()?.release_unless_full().then_some(()).ok_or(Errno::EOVERFLOW)
    })
}

#[unsafe(no_mangle)]
extern "C" fn sem_getvalue(semaphore: &Semaphore, value: &mut c_int) -> c_int {
    errno::status(|| semaphore.checked().map(|it| *value = it.available().cast_signed()))
}

fn short_enough(name: CText) -> Result<CText> {
    if name.bytes().len() <= LONGEST_NAME { Ok(name) } else { Err(Errno::ENAMETOOLONG) }
}

/// C passes the last two only to create one, and in the same registers as here.
#[unsafe(no_mangle)]
extern "C" fn sem_open(
    name: CText,
    flags: c_int,
    _mode: MaybeUninit<c_uint>,
    permits: MaybeUninit<c_uint>,
) -> Option<NonNull<Semaphore>> {
    // SAFETY: it is called only with `O_CREAT`.
    let create = || Semaphore::new(unsafe { permits.assume_init() });
    locked(|kernel| CLEANUP.enlist(kernel));
    let opened = short_enough(name).and_then(|name| NAMED.open(name, flags, create));
    opened.inspect_err(|errno| errno.set()).ok()
}

#[unsafe(no_mangle)]
extern "C" fn sem_close(semaphore: *const Semaphore) -> c_int {
    errno::status(|| NAMED.close(semaphore, Semaphore::has_waiters))
}

#[unsafe(no_mangle)]
extern "C" fn sem_unlink(name: CText) -> c_int {
    errno::status(|| NAMED.unlink(short_enough(name)?))
}
