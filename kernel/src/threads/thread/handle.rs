//! A name for a thread that anyone may hold.

use crate::Error;
use crate::sched::{Locked, Priority, ThreadRef, locked};
use core::fmt;

/// Refers to a thread, to suspend, resume or reprioritise it, from other threads
/// and from interrupt handlers.
///
/// Once the thread has ended, every call gives [`Error::NoSuchThread`], even
/// when another thread has its slot.
///
/// ```
/// use pepita::thread::{self, Builder};
///
/// let napper = Builder::new().priority(1).spawn(|| thread::current().suspend()).unwrap();
/// assert!(!napper.is_finished());
/// napper.thread().resume().unwrap();
/// assert!(napper.is_finished());
/// ```
#[derive(Clone, Copy)]
pub struct Thread {
    pub(super) pcb: ThreadRef,
    pub(super) serial: u64,
}

impl Thread {
    /// For the thread that is in this slot now, and cannot end during the call.
    #[inline(always)]
    pub(super) fn new(pcb: ThreadRef) -> Self {
        Self { pcb, serial: pcb.id.get() }
    }

    #[inline(always)]
    pub(super) fn with<T>(&self, work: impl FnOnce(Locked) -> T) -> Result<T, Error> {
        locked(|kernel| {
            self.pcb.check(kernel, self.serial)?;
            Ok(work(kernel))
        })
    }

    /// The number of its slot, which traces and crash reports show. A later
    /// thread may have the same.
    pub fn id(&self) -> usize {
        crate::sched::Thread::slot_of(self.serial as u32)
    }

    /// Its name, if it has one and has not ended.
    pub fn name(&self) -> Option<&'static str> {
        self.with(|_| self.pcb.name.get()).ok()?
    }

    /// The priority that it runs at now, which may be inherited through a mutex.
    ///
    /// # Errors
    /// [`Error::NoSuchThread`].
    pub fn priority(&self) -> Result<u8, Error> {
        self.with(|_| self.pcb.priority().number())
    }

    /// Changes its own priority, at once.
    ///
    /// # Errors
    /// [`Error::InvalidPriority`], [`Error::NoSuchThread`].
    pub fn set_priority(&self, priority: u8) -> Result<(), Error> {
        self.pcb.set_base_priority(self.serial, Priority::new(priority)?)
    }

    /// Keeps it from running until [`resume`](Self::resume). A wait that it is in
    /// goes on, and it keeps its mutexes. In the middle of a print, it finishes that first.
    /// One that runs on another core stops when that core takes its next interrupt, at once.
    ///
    /// # Errors
    /// [`Error::NoSuchThread`].
    #[inline]
    pub fn suspend(&self) -> Result<(), Error> {
        self.with(|kernel| kernel.suspend(self.pcb))
    }

    /// Undoes [`suspend`](Self::suspend); nothing happens if it is not suspended.
    ///
    /// # Errors
    /// [`Error::NoSuchThread`].
    #[inline]
    pub fn resume(&self) -> Result<(), Error> {
        self.with(|kernel| kernel.resume(self.pcb))
    }
}

impl PartialEq for Thread {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl Eq for Thread {}

impl fmt::Debug for Thread {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Thread({})", self.id())
    }
}
