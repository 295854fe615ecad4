//! Which cores threads run on.

use super::Thread;
use crate::sched::{Affinity, cores};
use crate::{Error, arch};
use core::num::NonZero;

/// How many cores run threads: `cores` of `config.toml`, less any that did not start.
///
/// ```
/// use pepita::thread;
///
/// assert!(thread::current_core() < thread::available_parallelism().get());
/// ```
pub fn available_parallelism() -> NonZero<usize> {
    NonZero::new(cores::online().cores().count()).unwrap_or(NonZero::<usize>::MIN)
}

/// The core that the caller is on, from 0. A thread may move as soon as this
/// returns, unless its affinity has only that core.
pub fn current_core() -> usize {
    arch::core_index()
}

pub(super) const fn bits_of(mut cores: &[usize]) -> u32 {
    let mut bits = 0;
    while let [core, rest @ ..] = cores {
        if *core < u32::BITS as usize {
            bits |= 1 << *core;
        }
        cores = rest;
    }
    bits
}

impl Thread {
    /// Lets it run only on `cores`, at once. Those that run no threads are left out, and so is
    /// the `real_time_core` unless it is the only one.
    ///
    /// ```
    /// let me = pepita::thread::current();
    /// me.set_affinity(&[0])?;
    /// assert!(me.affinity()?.eq([0]));
    /// # Ok::<(), pepita::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::NoSuchCore`] if that leaves none; [`Error::NoSuchThread`].
    pub fn set_affinity(&self, cores: &[usize]) -> Result<(), Error> {
        let affinity = Affinity::checked(bits_of(cores))?;
        self.with(|kernel| {
            kernel.set_affinity(self.pcb, affinity);
            kernel.reschedule_shared();
        })
    }

    /// The cores that it may run on.
    ///
    /// # Errors
    /// [`Error::NoSuchThread`].
    pub fn affinity(&self) -> Result<impl Iterator<Item = usize> + use<>, Error> {
        self.with(|kernel| kernel.affinity(self.pcb)).map(Affinity::cores)
    }
}
