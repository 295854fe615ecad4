//! Who owns a controller that has no pins, such as a timer.

use super::User;
use super::error::Error;
use crate::sched::{Locked, Protected, locked};
use crate::threads::Cleanup;
use core::cell::Cell;

/// A controller with one owner at a time.
pub struct Unit {
    name: &'static str,
    user: Protected<Cell<Option<User>>>,
    /// Counts releases, as a pin's does.
    generation: Protected<Cell<u32>>,
    cleanup: Cleanup,
}

/// The right to a [`Unit`], until it is dropped or its application ends.
pub struct Lease {
    unit: &'static Unit,
    generation: u32,
}

impl Unit {
    /// `after_application` must call [`release_from`](Self::release_from).
    pub const fn new(name: &'static str, after_application: fn(u16)) -> Self {
        Self {
            name,
            user: Protected::new(Cell::new(None)),
            generation: Protected::new(Cell::new(0)),
            cleanup: Cleanup::new(after_application),
        }
    }

    pub fn take(&'static self, user: User) -> Result<Lease, Error> {
        locked(|kernel| {
            if let Some(holder) = self.user.get(kernel).get() {
                return Err(Error::in_use(self.name, holder, user));
            }
            self.user.get(kernel).set(Some(user));
            self.cleanup.enlist(kernel);
            Ok(Lease { unit: self, generation: self.generation.get(kernel).get() })
        })
    }

    /// If `app` is the owner, calls `tidy` and then frees the controller.
    pub fn release_from(&self, app: u16, tidy: impl FnOnce()) {
        let user = locked(|kernel| self.user.get(kernel).get());
        if user.is_some_and(|user| user.app == Some(app)) {
            tidy();
            locked(|kernel| self.release(kernel));
        }
    }

    #[cfg(feature = "usb")]
    pub fn belongs_to(&self, app: u16) -> bool {
        locked(|kernel| self.user.get(kernel).get()).is_some_and(|user| user.app == Some(app))
    }

    /// Frees the controller if `app` is the owner, in one step.
    #[cfg(feature = "usb")]
    pub fn take_back_from(&self, app: u16) {
        locked(|kernel| {
            if self.user.get(kernel).get().is_some_and(|user| user.app == Some(app)) {
                self.release(kernel);
            }
        });
    }

    /// Frees the controller, and makes its lease void.
    pub fn release(&self, kernel: Locked) {
        self.user.get(kernel).set(None);
        self.generation.get(kernel).update(|generation| generation.wrapping_add(1));
    }
}

impl Lease {
    /// Runs `work` under the lock, unless the controller went with its application.
    pub fn if_held<T>(&self, work: impl FnOnce(Locked) -> T) -> Option<T> {
        locked(|kernel| {
            (self.unit.generation.get(kernel).get() == self.generation).then(|| work(kernel))
        })
    }

    pub fn is_held(&self) -> bool {
        self.if_held(|_| ()).is_some()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.if_held(|kernel| self.unit.release(kernel));
    }
}
