//! A spin lock for two: the kept core, to which it is nearly free, and one visitor at a time.
//! Each asks with interrupts masked, and waits for at most one hold of the other.

use super::spin_lock::own_name;
use crate::arch::atomic::{AtomicU32, Ordering::Relaxed};
use crate::arch::{self, exclusive};

/// No `Core` is at this address.
const VISITOR: u32 = 1;

/// `owner` alone keeps them apart, so the flags need no barrier.
pub struct LocalLock {
    /// The address of the resident's `Core`, [`VISITOR`] or zero.
    owner: AtomicU32,
    visitor_waits: AtomicU32,
    resident_waits: AtomicU32,
}

impl LocalLock {
    pub const fn new() -> Self {
        Self {
            owner: AtomicU32::new(0),
            visitor_waits: AtomicU32::new(0),
            resident_waits: AtomicU32::new(0),
        }
    }

    #[inline(always)]
    fn try_take(&self) -> bool {
        exclusive::claim(&self.owner, own_name(), self.visitor_waits.load(Relaxed))
    }

    #[inline(always)]
    pub fn take(&self) {
        if !self.try_take() {
            self.wait_for_visitor();
        }
    }

    #[cold]
    #[inline(never)]
    fn wait_for_visitor(&self) {
        self.resident_waits.store(1, Relaxed);
        while !self.try_take() {
            arch::pause();
        }
        self.resident_waits.store(0, Relaxed);
    }

    pub fn visit(&self) {
        while self.resident_waits.load(Relaxed) != 0 {
            arch::pause();
        }
        self.visitor_waits.store(1, Relaxed);
        while !exclusive::claim(&self.owner, VISITOR, 0) {
            arch::pause();
        }
        self.visitor_waits.store(0, Relaxed);
    }

    /// Whether this core has it as the resident.
    #[inline(always)]
    pub fn is_taken_here(&self) -> bool {
        self.owner.load(Relaxed) == own_name()
    }

    /// # Safety
    /// The caller has it, and uses nothing that it guards until it has it again.
    #[inline(always)]
    pub unsafe fn release(&self) {
        self.owner.store(0, exclusive::RELEASE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sched::model::{check, on_core};
    use std::rc::Rc;

    #[test]
    fn it_orders_the_resident_and_a_visitor() {
        fn count((lock, count): &(LocalLock, loom::cell::Cell<u32>), take: fn(&LocalLock)) {
            take(lock);
            count.set(count.get() + 1);
            // SAFETY: it was just taken.
            unsafe { lock.release() };
        }
        check(|| {
            let shared = Rc::new((LocalLock::new(), loom::cell::Cell::new(0)));
            let other = shared.clone();
            let visitor = on_core(1, move || count(&other, LocalLock::visit));
            (0..2).for_each(|_| count(&shared, LocalLock::take));
            visitor.join().unwrap();
            assert_eq!(shared.1.get(), 3);
        });
    }
}
