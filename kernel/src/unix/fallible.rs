//! Allocations that return an error where `alloc`'s would panic.

use super::{Errno, Result};
use alloc::alloc::{Layout, alloc};
use alloc::boxed::Box;
use alloc::vec::Vec;
use triomphe::Arc;

#[inline(always)]
pub fn shared<T>(value: T) -> Result<Arc<T>> {
    Arc::try_new(value).map_err(|_| Errno::ENOMEM)
}

#[inline(always)]
pub fn boxed<T>(value: T) -> Result<Box<T>> {
    boxed_or_back(value).map_err(|_| Errno::ENOMEM)
}

/// Gives `value` back if there is no room.
pub fn boxed_or_back<T>(value: T) -> core::result::Result<Box<T>, T> {
    if size_of::<T>() == 0 {
        return Ok(Box::new(value));
    }
    // SAFETY: the layout is not empty.
    let place = unsafe { alloc(Layout::new::<T>()) }.cast::<T>();
    if place.is_null() {
        return Err(value);
    }
    // SAFETY: it is a new block of the global allocator, with the layout of a `T`.
    unsafe {
        place.write(value);
        Ok(Box::from_raw(place))
    }
}

pub fn zeros(length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length)?;
    bytes.resize(length, 0);
    Ok(bytes)
}
