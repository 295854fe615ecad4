//! One opening of a file, which the descriptors made from it share.

use super::file::{Closing, Control, File, Home};
use super::wait::{Call, Wait};
use super::{Errno, Result, fallible};
use crate::sched::Watchers;
use alloc::boxed::Box;
use core::sync::atomic::{AtomicU16, AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use triomphe::Arc;

bitflags::bitflags! {
    /// How a file is opened.
    #[derive(Clone, Copy, PartialEq)]
    pub struct Flags: u16 {
        const READ = 1;
        const WRITE = 1 << 1;
        const APPEND = 1 << 2;
        const NONBLOCKING = 1 << 3;
        const SYNCHRONOUS = 1 << 4;
        const CREATE = 1 << 5;
        const EXCLUSIVE = 1 << 6;
        const TRUNCATE = 1 << 7;
        const DIRECTORY = 1 << 8;
        const CLOSE_ON_EXEC = 1 << 9;
        /// It only marks a place in the tree.
        #[cfg(feature = "linux")]
        const PATH = 1 << 10;
        /// A terminal is not to become the controlling one.
        #[cfg(feature = "linux")]
        const NO_CONTROL = 1 << 11;

        const READ_WRITE = Self::READ.bits() | Self::WRITE.bits();
    }
}

const CHANGEABLE: Flags = Flags::APPEND.union(Flags::NONBLOCKING);
/// These are for the moment of opening, or for the descriptor.
const FLEETING: Flags = Flags::CREATE
    .union(Flags::EXCLUSIVE)
    .union(Flags::TRUNCATE)
    .union(Flags::DIRECTORY)
    .union(Flags::CLOSE_ON_EXEC);
const KEPT: Flags = Flags::all().difference(FLEETING);

/// An application keeps one open with [`Reference`]s. For a process any `Arc` does that, so that,
/// as on Linux, a call in progress outlasts the closing of its descriptor.
pub struct Description {
    pub file: Box<dyn File>,
    /// Tells it from later ones, where an address would not.
    pub serial: usize,
    /// Which file it is, once it has been used for a lock. That outlasts the loss of the card.
    pub(super) locked: spin::Once<(Home, u64)>,
    flags: AtomicU16,
    /// How many [`Reference`]s there are. A call in progress is none: closing ends its wait.
    references: AtomicUsize,
    closing: Watchers,
    /// Where in a process's tree it was opened.
    #[cfg(feature = "linux")]
    pub origin: spin::Once<Box<dyn core::any::Any + Send + Sync>>,
    /// What it counts against, until it is dropped.
    #[cfg(feature = "linux")]
    pub allowances: [Option<super::quota::Allowance>; 2],
    #[cfg(feature = "linux")]
    pub(super) tether: spin::Once<Arc<super::tether::Tether>>,
    /// It has owned a lock itself.
    #[cfg(feature = "linux")]
    pub(super) has_locked: core::sync::atomic::AtomicBool,
}

impl Description {
    #[inline(always)]
    pub fn new(file: Box<dyn File>, flags: Flags) -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        Self {
            file,
            serial: MADE.fetch_add(1, Relaxed),
            locked: spin::Once::new(),
            flags: AtomicU16::new((flags & KEPT).bits()),
            references: AtomicUsize::new(1),
            closing: Watchers::new(),
            #[cfg(feature = "linux")]
            origin: spin::Once::new(),
            #[cfg(feature = "linux")]
            allowances: [None, None],
            #[cfg(feature = "linux")]
            tether: spin::Once::new(),
            #[cfg(feature = "linux")]
            has_locked: false.into(),
        }
    }

    /// Which file it is.
    #[cfg(feature = "linux")]
    pub fn identity(&self) -> Result<(Home, u64)> {
        if let Some(&known) = self.locked.get() {
            return Ok(known);
        }
        let stat = self.file.stat()?;
        // Under the lock, or a more urgent thread could spin while this one is preempted.
        Ok(crate::sched::locked(|_| *self.locked.call_once(|| (stat.home, stat.number))))
    }

    /// Does what dropping it would, and tells how that went.
    #[cfg(feature = "linux")]
    pub fn close(&mut self) -> Result {
        self.cut_tether();
        *self.references.get_mut() = 0;
        self.file.close(Closing::Asked)
    }

    /// The file, if it is a `T`.
    #[cfg(feature = "linux")]
    pub fn downcast<T: 'static>(&self) -> Option<&T> {
        self.file.as_any()?.downcast_ref()
    }

    pub fn flags(&self) -> Flags {
        Flags::from_bits_retain(self.flags.load(Relaxed))
    }

    /// Changes those that can change.
    pub fn set_flags(&self, flags: Flags) -> Result {
        let old = self.flags();
        if (old ^ flags).contains(Flags::APPEND) && old.contains(Flags::WRITE) {
            self.file.control(Control::SetAppend(flags.contains(Flags::APPEND)))?;
        }
        self.flags.store((old - CHANGEABLE).union(flags & CHANGEABLE).bits(), SeqCst);
        Ok(())
    }

    pub fn read(&self, buffer: &mut [u8], at: Option<u64>, call: &Call) -> Result<usize> {
        self.admit(Flags::READ, at)?;
        self.file.read_at(buffer, at, &self.wait(call))
    }

    #[inline(always)]
    pub fn write(&self, bytes: &[u8], at: Option<u64>, call: &Call) -> Result<usize> {
        self.admit(Flags::WRITE, at)?;
        self.file.write_at(bytes, at, &self.wait(call))
    }

    #[inline(always)]
    pub fn admit(&self, access: Flags, at: Option<u64>) -> Result {
        if at.is_some() && !self.file.has_position() {
            return Err(Errno::ESPIPE);
        }
        if self.flags().contains(access) { Ok(()) } else { Err(Errno::EBADF) }
    }

    pub fn set_length(&self, length: u64) -> Result {
        self.admit(Flags::WRITE, None).map_err(|_| Errno::EINVAL)?;
        self.file.control(Control::SetLength(length))
    }

    /// How `call` waits for this file.
    pub fn wait<'call>(&'call self, call: &'call Call) -> Wait<'call> {
        Wait { call, description: self, blocks: !self.flags().contains(Flags::NONBLOCKING) }
    }

    /// Fails if it is closed. If not, closing it is news for the running thread.
    #[cfg_attr(feature = "linux", inline(always))]
    pub(super) fn watch(&self) -> Result {
        // A process's stays open for as long as a call has it.
        #[cfg(feature = "linux")]
        if self.allowances[0].is_some() {
            return Ok(());
        }
        self.closing.join();
        if self.references.load(SeqCst) == 0 { Err(Errno::EBADF) } else { Ok(()) }
    }
}

/// For a process's, and for one that never got a descriptor.
impl Drop for Description {
    fn drop(&mut self) {
        #[cfg(feature = "linux")]
        self.cut_tether();
        if *self.references.get_mut() > 0 {
            let _ = self.file.close(Closing::Asked);
        }
        #[cfg(feature = "linux")]
        if *self.has_locked.get_mut() {
            super::locks::release(super::locks::Owner::opening(self), None);
        }
    }
}

/// What keeps a description open: a descriptor, a working directory or a mapping.
pub struct Reference(pub(super) Arc<Description>);

impl Reference {
    pub fn new(file: Box<dyn File>, flags: Flags) -> Result<Self> {
        fallible::shared(Description::new(file, flags)).map(Self)
    }

    /// Closes the file, if this is the last.
    pub fn release(self, closing: Closing) -> Result {
        if self.0.references.fetch_sub(1, SeqCst) > 1 {
            // What cannot be written stays in the buffer, for its stream to tell of.
            if closing == Closing::Asked {
                let _ = self.0.file.control(Control::ReleaseBacklog);
            }
            return Ok(());
        }
        self.0.closing.wake_all();
        self.0.file.close(closing)
    }
}

impl Clone for Reference {
    fn clone(&self) -> Self {
        self.0.references.fetch_add(1, SeqCst);
        Self(self.0.clone())
    }
}
