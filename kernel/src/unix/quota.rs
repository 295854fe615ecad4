//! Limits on what all processes hold together.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How much has been given out.
pub struct Quota(AtomicUsize);

/// A part of a quota, which goes back when it is dropped.
pub struct Allowance {
    quota: &'static Quota,
    amount: usize,
}

impl Quota {
    pub const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    /// `None` if more than `limit` would then be out.
    pub fn take(&'static self, amount: usize, limit: usize) -> Option<Allowance> {
        let with_it = |used: usize| used.checked_add(amount).filter(|&sum| sum <= limit);
        self.0.fetch_update(Relaxed, Relaxed, with_it).ok()?;
        Some(Allowance { quota: self, amount })
    }
}

impl Allowance {
    #[inline(always)]
    pub fn amount(&self) -> usize {
        self.amount
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        self.quota.0.fetch_sub(self.amount, Relaxed);
    }
}
