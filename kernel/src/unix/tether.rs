//! A hold on an open file that does not keep it open, as `epoll` needs.

use super::Description;
use super::file::File;
use super::{Result, fallible};
use crate::sched::{Watchers, locked};
use crate::threads::sync::KernelMutex;
use core::ptr::NonNull;
use triomphe::Arc;

struct End(NonNull<dyn File>);

// SAFETY: it gives only `&dyn File`, which is `Sync`.
unsafe impl Send for End {}

pub struct Tether {
    /// `None` once the file is closed.
    end: KernelMutex<Option<End>>,
    /// Told whenever a call has moved bytes through the file. It may then be ready anew with no
    /// news of its own.
    pub used: Watchers,
}

impl Tether {
    /// `None` if the file is closed. Closing it waits for `work`, which therefore does not wait.
    pub fn with<T>(&self, work: impl FnOnce(&dyn File) -> T) -> Option<T> {
        let end = self.end.lock_forever();
        // SAFETY: the description cuts the tether before it drops its file, and never replaces that.
        end.as_ref().map(|file| work(unsafe { file.0.as_ref() }))
    }
}

impl Description {
    /// It is the same one each time.
    pub fn tether(&self) -> Result<&Arc<Tether>> {
        if let Some(tether) = self.tether.get() {
            return Ok(tether);
        }
        let end = KernelMutex::new(Some(End(NonNull::from(&*self.file))));
        let new = fallible::shared(Tether { end, used: Watchers::new() })?;
        // Under the lock, or a more urgent thread could spin while this one is preempted.
        Ok(locked(|_| self.tether.call_once(|| new.clone())))
    }

    pub(super) fn cut_tether(&self) {
        if let Some(tether) = self.tether.get() {
            *tether.end.lock_forever() = None;
        }
    }
}
