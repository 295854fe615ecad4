//! Values that can be copied to and from a process as bytes.

use core::{mem, ptr, slice};

/// Implement it with [`plain!`].
///
/// # Safety
/// Any bytes are a value, and none is padding, which would show a process what was on our stack.
pub unsafe trait Plain: Sized {
    fn zeroed() -> Self {
        // SAFETY: any bytes are a value.
        unsafe { mem::zeroed() }
    }

    fn as_bytes(&self) -> &[u8] {
        // SAFETY: none of them is padding.
        unsafe { slice::from_raw_parts(ptr::from_ref(self).cast(), size_of::<Self>()) }
    }

    fn as_bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: likewise, and any bytes are a value.
        unsafe { slice::from_raw_parts_mut(ptr::from_mut(self).cast(), size_of::<Self>()) }
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        // SAFETY: it is an integer.
        unsafe impl Plain for $type {}
    )*};
}
integers!(u8, i8, u16, i16, u32, i32, u64, i64, usize, isize);

// SAFETY: an array has no bytes but those of its elements.
unsafe impl<T: Plain, const N: usize> Plain for [T; N] {}

/// `plain!(timespec { tv_sec, tv_nsec })` makes a structure [`Plain`]. It fails to compile unless
/// those are all its fields, each is plain, and together they fill it.
macro_rules! plain {
    ($($type:path { $($field:ident),* $(,)? })*) => {$(
        const _: () = {
            type Whole = $type;
            const fn size<T: $crate::linux::arguments::Plain>(_: fn(Whole) -> T) -> usize {
                size_of::<T>()
            }
            let _names_each_once = |Whole { $($field: _),* }: Whole| ();
            assert!(0 $(+ size(|whole| whole.$field))* == size_of::<Whole>(), "it has padding");
        };
        #[allow(unsafe_code, reason = "it is proved above")]
        // SAFETY: its fields are plain, and fill it.
        unsafe impl $crate::linux::arguments::Plain for $type {}
    )*};
}
pub(crate) use plain;
