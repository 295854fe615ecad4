//! `pthread_mutex_t`.

use super::attributes::Attributes;
use super::{Patience, Until, acquire_or, initialise, tried};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::policy::Policy;
use crate::posix::store;
use crate::posix::time::{ClockId, REALTIME, Timespec};
use crate::sched::{self, Forever, Locked, NoWait, OnCycle, Priority, RawMutex, locked};
use core::cell::Cell;
use core::ffi::c_int;
use core::mem::MaybeUninit;

pub const DEFAULT: u8 = 0;
const RECURSIVE: u8 = 1;
pub const ERROR_CHECKING: u8 = 2;
pub const NORMAL: u8 = 3;

pub const NO_PROTOCOL: u8 = 0;
pub const INHERIT: u8 = 1;
pub const PROTECT: u8 = 2;
/// In place of a protocol, so that one comparison guards each fast path.
const DESTROYED: u8 = 3;

#[repr(C)]
pub struct Mutex {
    raw: RawMutex,
    /// The fourth word, which the static initialisers set.
    kind: u8,
    protocol: Cell<u8>,
    /// Only the owner changes this and `depth`.
    ceiling: Cell<Priority>,
    /// How often it is locked beyond the first time.
    depth: Cell<u32>,
}

crate::posix::fits_in_words!(Mutex, 6);
const _: () = assert!(core::mem::offset_of!(Mutex, kind) == 3 * size_of::<usize>());

pub fn ceiling_from_c(level: c_int) -> Result<Priority> {
    Policy::Fifo.priority(level)
}

impl Mutex {
    pub const fn new(kind: u8, protocol: u8, ceiling: Priority) -> Self {
        Self {
            raw: RawMutex::new(),
            kind,
            protocol: Cell::new(protocol),
            ceiling: Cell::new(ceiling),
            depth: Cell::new(0),
        }
    }

    #[inline(always)]
    fn is_plain(&self) -> bool {
        self.protocol.get() < PROTECT
    }

    #[inline(always)]
    fn is_mine(&self) -> bool {
        self.raw.is_owned_by(sched::current())
    }

    fn ceiling(&self) -> Option<Priority> {
        (self.protocol.get() == PROTECT).then(|| self.ceiling.get())
    }

    #[inline(always)]
    fn lock(&self, patience: impl Patience) -> Result {
        if self.is_plain() && self.raw.lock_fast() { Ok(()) } else { self.lock_slow(patience) }
    }

    #[inline(never)]
    fn lock_slow(&self, patience: impl Patience) -> Result {
        locked(|kernel| kernel.assert_thread());
        if matches!(self.kind, RECURSIVE | ERROR_CHECKING) && self.is_mine() {
            if self.kind != RECURSIVE {
                return Err(Errno::EDEADLK);
            }
            self.depth.set(self.depth.get().checked_add(1).ok_or(Errno::EAGAIN)?);
            return Ok(());
        }
        if self.ceiling().is_some_and(|ceiling| sched::current().base_priority() > ceiling) {
            return Err(Errno::EINVAL);
        }
        self.take(
            patience,
            match self.kind {
                ERROR_CHECKING => OnCycle::Refuse,
                // POSIX demands of that type that it hangs.
                NORMAL if self.is_mine() => OnCycle::Wait,
                _ => OnCycle::Report,
            },
        )
    }

    /// Locks it for the first time, whatever the caller's priority.
    fn take(&self, patience: impl Patience, on_cycle: OnCycle) -> Result {
        match self.protocol.get() {
            NO_PROTOCOL => locked(|kernel| self.raw.withhold_loans(kernel)),
            INHERIT => {}
            PROTECT => return self.take_at_ceiling(patience, on_cycle),
            _ => return Err(Errno::EINVAL),
        }
        acquire_or(&self.raw, patience, on_cycle)
    }

    /// Rises first, so that it never owns the mutex below the ceiling.
    fn take_at_ceiling(&self, patience: impl Patience, on_cycle: OnCycle) -> Result {
        let ceiling = self.ceiling.get();
        locked(|kernel| kernel.enter_ceiling(ceiling));
        let outcome = acquire_or(&self.raw, patience, on_cycle);
        // The last owner may have changed it.
        move_ceiling(ceiling, outcome.ok().map(|()| self.ceiling.get()));
        outcome
    }

    pub fn check_owner(&self) -> Result {
        match self.protocol.get() {
            DESTROYED.. => Err(Errno::EINVAL),
            _ if self.is_mine() => Ok(()),
            _ => Err(Errno::EPERM),
        }
    }

    #[inline(never)]
    fn unlock_slow(&self) -> Result {
        self.check_owner()?;
        match self.depth.get() {
            0 => {
                // Read first, since its next owner may destroy it. The shield keeps a signal's
                // handler from running at the ceiling of a mutex that is unlocked.
                let ceiling = self.ceiling().map(|ceiling| (ceiling, sched::Shield::raise()));
                // SAFETY: we own it.
                unsafe { self.raw.unlock() };
                if let Some((ceiling, _shield)) = ceiling {
                    locked(|kernel| {
                        kernel.leave_ceiling(ceiling);
                        kernel.reschedule();
                    });
                }
            }
            depth => self.depth.set(depth - 1),
        }
        Ok(())
    }

    /// Unlocks it wholly and without switching. Returns what `take_back` needs.
    ///
    /// # Safety
    /// The running thread owns it.
    pub unsafe fn give_up(&self, kernel: Locked) -> u32 {
        let (depth, ceiling) = (self.depth.take(), self.ceiling());
        // SAFETY: the caller's promise.
        unsafe { self.raw.unlock_before_sleep(kernel, ceiling) };
        depth
    }

    /// For the cleanup handlers of a thread that ends in a wait for a condition.
    pub fn ensure_owned(&self) {
        if !self.is_mine() {
            let _ = self.take(Forever, OnCycle::Report);
        }
    }

    pub fn take_back(&self, depth: u32) -> Result {
        if !(self.is_plain() && self.raw.lock_fast()) {
            self.take(Forever, OnCycle::Report)?;
        }
        self.depth.set(depth);
        Ok(())
    }
}

fn move_ceiling(from: Priority, to: Option<Priority>) {
    locked(|kernel| {
        if let Some(to) = to {
            kernel.enter_ceiling(to);
        }
        kernel.leave_ceiling(from);
        kernel.reschedule();
    });
}

#[unsafe(no_mangle)]
extern "C" fn pthread_mutex_init(
    place: Option<&mut MaybeUninit<Mutex>>,
    attributes: Option<&Attributes>,
) -> c_int {
    errno::code(|| {
        let Attributes { kind, protocol, ceiling, .. } = Attributes::or_default(attributes)?;
        initialise(place, Mutex::new(kind, protocol, Priority::new(ceiling)?))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_destroy(mutex: Option<&Mutex>) -> c_int {
    errno::code(|| {
        let mutex = mutex.filter(|it| it.protocol.get() < DESTROYED).ok_or(Errno::EINVAL)?;
        let destroy = || mutex.protocol.set(DESTROYED);
        locked(|_| (!mutex.raw.is_locked()).then(destroy).ok_or(Errno::EBUSY))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_lock(mutex: &Mutex) -> c_int {
    errno::code(|| mutex.lock(Forever))
}

#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_trylock(mutex: &Mutex) -> c_int {
    tried(mutex.lock(NoWait))
}

#[unsafe(no_mangle)]
extern "C" fn pthread_mutex_timedlock(mutex: &Mutex, time: Option<&Timespec>) -> c_int {
    pthread_mutex_clocklock(mutex, REALTIME, time)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_mutex_clocklock(
    mutex: &Mutex,
    clock: ClockId,
    time: Option<&Timespec>,
) -> c_int {
    errno::code(|| mutex.lock(Until(clock, time)))
}

#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_unlock(mutex: &Mutex) -> c_int {
    if mutex.is_plain() && mutex.depth.get() == 0 && mutex.raw.unlock_fast() {
        return 0;
    }
    errno::code(|| mutex.unlock_slow())
}

#[unsafe(no_mangle)]
extern "C" fn pthread_mutex_getprioceiling(mutex: &Mutex, level: &mut c_int) -> c_int {
    errno::code(|| mutex.ceiling().map(|it| *level = it.number().into()).ok_or(Errno::EINVAL))
}

#[unsafe(no_mangle)]
extern "C" fn pthread_mutex_setprioceiling(
    mutex: &Mutex,
    level: c_int,
    old: Option<&mut c_int>,
) -> c_int {
    errno::code(|| {
        let ceiling = mutex.ceiling().ok_or(Errno::EINVAL).and(ceiling_from_c(level))?;
        let was_mine = mutex.is_mine();
        if !was_mine {
            mutex.take(Forever, OnCycle::Report)?;
        }
        let before = mutex.ceiling.replace(ceiling);
        move_ceiling(before, Some(ceiling));
        store(old, c_int::from(before.number()));
        if was_mine { Ok(()) } else { mutex.unlock_slow() }
    })
}
