//! Keeps a driver for the C application that took it.

use crate::sched::{self, Protected, locked};
use core::cell::Cell;
use core::mem::ManuallyDrop;

/// A driver that is no more than a ticket for state in the kernel.
///
/// # Safety
/// A copy of its bytes may be used beside it, and after it has been dropped.
pub unsafe trait Ticket: Send {}

/// Threads and handlers use copies of the ticket, so none holds a lock while it waits.
/// One that its application leaves behind is void, and is dropped by the next to come.
pub struct Shelf<T>(Protected<Cell<Option<(u16, T)>>>);

impl<T: Ticket> Shelf<T> {
    pub const fn new() -> Self {
        Self(Protected::new(Cell::new(None)))
    }

    pub fn put(&self, app: u16, ticket: T) {
        drop(locked(|kernel| self.0.get(kernel).replace(Some((app, ticket)))));
    }

    /// The caller's ticket. A handler belongs to no application, and may use anyone's.
    pub fn get(&self) -> Option<ManuallyDrop<T>> {
        // SAFETY: `Ticket` allows the copy, which is never dropped.
        let copy = locked(|kernel| unsafe { self.0.get(kernel).as_ptr().read() });
        let (app, ticket) = copy.map(|(app, ticket)| (app, ManuallyDrop::new(ticket)))?;
        (sched::in_handler() || app == sched::current().app.get()).then_some(ticket)
    }

    pub fn take(&self) -> Option<T> {
        locked(|kernel| self.get().and_then(|_| self.0.get(kernel).take())).map(|(_, it)| it)
    }
}
