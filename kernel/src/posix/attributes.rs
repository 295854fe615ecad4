//! `pthread_attr_t`.

use super::affinity;
use super::errno::{self, Errno, Result};
use super::policy::{Parameters, Policy};
use super::record::{Record, ThreadId, find};
use crate::arch;
use crate::config::settings;
use crate::memory::stacks;
use crate::sched::{Affinity, Life, Priority, locked};
use crate::threads::thread::launch::StackRequest;
use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::num::NonZeroUsize;

const STACK_MIN: usize = 4096;
const SCOPE_SYSTEM: c_int = 0;
const SCOPE_PROCESS: c_int = 1;

#[derive(Clone, Copy)]
pub struct Attributes {
    /// [`Self::VALID`], from `init` to `destroy`.
    mark: u32,
    detached: bool,
    explicit: bool,
    policy: Policy,
    level: c_int,
    /// The lowest address of a stack that the caller gives, or zero.
    stack: usize,
    stack_size: usize,
    stack_request: Option<StackRequest>,
    guard_size: usize,
    /// `None` to inherit it.
    pub affinity: Option<Affinity>,
}

super::fits_in_words!(Attributes, 12);

impl Attributes {
    const VALID: u32 = u32::from_be_bytes(*b"attr");

    pub const DEFAULT: Self = Self {
        mark: Self::VALID,
        detached: false,
        explicit: false,
        policy: Policy::Other,
        level: 0,
        stack: 0,
        stack_size: 0,
        stack_request: None,
        guard_size: arch::PAGE_SIZE,
        affinity: None,
    };

    pub fn checked(&self) -> Result<&Self> {
        if self.mark == Self::VALID { Ok(self) } else { Err(Errno::EINVAL) }
    }

    /// `None` if the thread is to inherit them.
    #[inline(always)]
    pub fn schedule(&self) -> Result<Option<(Policy, Priority)>> {
        if self.explicit {
            Ok(Some((self.policy, self.policy.priority(self.level)?)))
        } else {
            Ok(None)
        }
    }

    pub fn detach(self) -> Self {
        Self { detached: true, ..self }
    }

    pub fn is_detached(&self) -> bool {
        self.detached
    }

    #[inline(always)]
    pub fn given_stack(&self) -> Option<(NonZeroUsize, usize)> {
        NonZeroUsize::new(self.stack).map(|bottom| (bottom, self.stack_size))
    }

    #[inline(always)]
    pub fn stack_request(&self) -> Option<StackRequest> {
        self.stack_request.filter(|_| self.stack == 0)
    }
}

fn read(attributes: Option<&Attributes>, work: impl FnOnce(&Attributes)) -> c_int {
    errno::code(|| attributes.ok_or(Errno::EINVAL)?.checked().map(work))
}

fn change(
    attributes: Option<&mut Attributes>,
    work: impl FnOnce(&mut Attributes) -> Result,
) -> c_int {
    errno::code(|| work(attributes.filter(|it| it.checked().is_ok()).ok_or(Errno::EINVAL)?))
}

/// For a setting whose C values are 0 and 1.
fn switch(value: c_int) -> Result<bool> {
    bool::try_from(value).map_err(|_| Errno::EINVAL)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_attr_init(attributes: Option<&mut MaybeUninit<Attributes>>) -> c_int {
    let default = Attributes { stack_size: settings().stack_size, ..Attributes::DEFAULT };
    errno::code(|| attributes.map(|it| _ = it.write(default)).ok_or(Errno::EINVAL))
}

#[unsafe(no_mangle)]
extern "C" fn pthread_attr_destroy(attributes: Option<&mut Attributes>) -> c_int {
    change(attributes, |it| {
        it.mark = 0;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_getattr_np(id: ThreadId, attributes: &mut MaybeUninit<Attributes>) -> c_int {
    errno::code(|| {
        attributes.write(locked(|kernel| {
            let thread = find(kernel, id)?;
            let (stack, stack_size, guard_size) = match thread.given_stack.get() {
                Some((bottom, size)) => (bottom.get(), size, 0),
                None => {
                    (stacks::of(thread).start, stacks::of(thread).len(), arch::layout().stack_guard)
                }
            };
            Ok::<_, Errno>(Attributes {
                detached: thread.life.get() == Life::Detached,
                policy: Record::of(thread).policy.get(),
                level: thread.base_priority().number().into(),
                stack,
                stack_size,
                guard_size,
                ..Attributes::DEFAULT
            })
        })?);
        Ok(())
    })
}

/// Defines a getter and a setter, from how to read the value and how to store it.
macro_rules! setting {
    ($get:ident, $set:ident, $type:ty, |$it:ident, $value:ident| $read:expr, $store:expr) => {
        #[unsafe(no_mangle)]
        extern "C" fn $get(attributes: Option<&Attributes>, result: &mut $type) -> c_int {
            read(attributes, |$it| *result = $read)
        }

        #[unsafe(no_mangle)]
        extern "C" fn $set(attributes: Option<&mut Attributes>, $value: $type) -> c_int {
            change(attributes, |$it| {
                $store;
                Ok(())
            })
        }
    };
}

setting!(
    pthread_attr_getdetachstate,
    pthread_attr_setdetachstate,
    c_int,
    |it, state| it.detached.into(),
    it.detached = switch(state)?
);
setting!(
    pthread_attr_getinheritsched,
    pthread_attr_setinheritsched,
    c_int,
    |it, how| it.explicit.into(),
    it.explicit = switch(how)?
);
setting!(
    pthread_attr_getschedpolicy,
    pthread_attr_setschedpolicy,
    c_int,
    |it, policy| it.policy as c_int,
    it.policy = Policy::from_c(policy)?
);
setting!(
    pthread_attr_getscope,
    pthread_attr_setscope,
    c_int,
    |_it, scope| SCOPE_SYSTEM,
    check_scope(scope)?
);
// Every stack of ours has the same guard, and a larger one cannot be had.
setting!(
    pthread_attr_getguardsize,
    pthread_attr_setguardsize,
    usize,
    |it, size| it.guard_size,
    it.guard_size = within(size, 0, arch::layout().stack_guard)?
);
setting!(
    pthread_attr_getstacksize,
    pthread_attr_setstacksize,
    usize,
    |it, size| it.stack_size,
    (it.stack_size, it.stack_request) = (stack_size(size)?, StackRequest::new(size).if_large())
);

fn check_scope(scope: c_int) -> Result {
    match scope {
        SCOPE_SYSTEM => Ok(()),
        SCOPE_PROCESS => Err(Errno::ENOTSUP),
        _ => Err(Errno::EINVAL),
    }
}

fn within(size: usize, least: usize, most: usize) -> Result<usize> {
    if (least..=most).contains(&size) { Ok(size) } else { Err(Errno::EINVAL) }
}

fn stack_size(size: usize) -> Result<usize> {
    within(size, STACK_MIN, isize::MAX as usize)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_attr_getschedparam(
    attributes: Option<&Attributes>,
    parameters: &mut Parameters,
) -> c_int {
    read(attributes, |it| parameters.priority = it.level)
}

/// The policy may be set before or after, so `pthread_create` checks the pair.
#[unsafe(no_mangle)]
extern "C" fn pthread_attr_setschedparam(
    attributes: Option<&mut Attributes>,
    parameters: &Parameters,
) -> c_int {
    change(attributes, |it| {
        let level = parameters.priority;
        it.policy.priority(level).or(Policy::Fifo.priority(level))?;
        it.level = level;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_attr_getstack(
    attributes: Option<&Attributes>,
    stack: &mut usize,
    size: &mut usize,
) -> c_int {
    read(attributes, |it| (*stack, *size) = (it.stack, it.stack_size))
}

#[unsafe(no_mangle)]
extern "C" fn pthread_attr_setstack(
    attributes: Option<&mut Attributes>,
    stack: usize,
    size: usize,
) -> c_int {
    change(attributes, |it| {
        if stack == 0 || stack.checked_add(size).is_none() {
            return Err(Errno::EINVAL);
        }
        (it.stack, it.stack_size) = (stack, stack_size(size)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_attr_setaffinity_np(
    attributes: Option<&mut Attributes>,
    size: usize,
    cores: *const u8,
) -> c_int {
    change(attributes, |it| {
        // SAFETY: the caller's set.
        unsafe { affinity::from_c(size, cores) }.map(|set| it.affinity = Some(set))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_attr_getaffinity_np(
    attributes: Option<&Attributes>,
    size: usize,
    cores: *mut u8,
) -> c_int {
    errno::code(|| {
        let affinity = attributes.ok_or(Errno::EINVAL)?.checked()?.affinity;
        // SAFETY: the caller's set.
        unsafe { affinity::to_c(affinity.unwrap_or(Affinity::ALL), size, cores) }
    })
}
