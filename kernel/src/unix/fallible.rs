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
    let mut bytes = Vec::<u8>::new();
    bytes.try_reserve_exact(length)?;
    // SAFETY: it has the room. `resize` would store them one by one.
    unsafe {
        bytes.as_mut_ptr().write_bytes(0, length);
        bytes.set_len(length);
    }
    Ok(bytes)
}

/// How many times its length a list may have room for, after [`trim`].
#[cfg(feature = "linux")]
pub const MOST_SLACK: usize = 4;

/// Call it after a removal, so that a quota on the items bounds the list too. If there is no memory
/// for a smaller one, it stays as it is until the next call.
#[cfg(feature = "linux")]
pub fn trim<T, List>(capacity: usize, length: usize, list: &mut List)
where
    List: Default + From<Vec<T>> + IntoIterator<Item = T>,
{
    let mut smaller = Vec::new();
    if length * MOST_SLACK < capacity && smaller.try_reserve_exact(2 * length).is_ok() {
        smaller.extend(core::mem::take(list));
        *list = smaller.into();
    }
}
