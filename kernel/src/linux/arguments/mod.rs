//! How registers become the arguments of a system call, and how it reaches what they point at.

use super::task::Task;
use crate::arch::PAGE_SIZE;
use crate::unix::{Errno, Result};
use core::marker::PhantomData;

#[allow(unsafe_code, reason = "values as bytes")]
mod plain;
pub use plain::Plain;
pub(crate) use plain::plain;

/// An address in the calling process, where it says that there is a `T`.
pub struct Pointer<T = u8>(usize, PhantomData<T>);

impl<T> Clone for Pointer<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Pointer<T> {}

impl<T> Pointer<T> {
    pub const fn new(address: usize) -> Self {
        Self(address, PhantomData)
    }

    pub fn address(self) -> usize {
        self.0
    }

    pub fn is_null(self) -> bool {
        self.0 == 0
    }

    /// An element of the array that starts here. Past the last address there is only `EFAULT`.
    pub fn at(self, index: usize) -> Self {
        Self::new(self.0.saturating_add(index.saturating_mul(size_of::<T>())))
    }

    pub fn cast<U>(self) -> Pointer<U> {
        Pointer::new(self.0)
    }
}

impl<T: Plain> Pointer<T> {
    pub fn read(self, task: &Task) -> Result<T> {
        let mut value = T::zeroed();
        task.space.read(self.0, value.as_bytes_mut()).map(|()| value)
    }

    pub fn write(self, task: &Task, value: &T) -> Result {
        task.space.write(self.0, value.as_bytes())
    }

    /// Reads a structure that has grown over time, of which the caller knows `size` bytes. What is
    /// missing is zeros, and what is new must be.
    pub fn read_sized(self, task: &Task, size: usize, least: usize) -> Result<T> {
        let (mut value, bytes) = (T::zeroed(), self.cast::<u8>());
        match size {
            _ if size < least => return Err(Errno::EINVAL),
            _ if size > PAGE_SIZE => return Err(Errno::E2BIG),
            _ => task.space.read(self.0, &mut value.as_bytes_mut()[..size.min(size_of::<T>())])?,
        }
        for index in size_of::<T>()..size {
            (bytes.at(index).read(task)? == 0).then_some(()).ok_or(Errno::E2BIG)?;
        }
        Ok(value)
    }

    pub fn read_unless_null(self, task: &Task) -> Result<Option<T>> {
        (!self.is_null()).then(|| self.read(task)).transpose()
    }

    pub fn write_unless_null(self, task: &Task, value: &T) -> Result {
        if self.is_null() { Ok(()) } else { self.write(task, value) }
    }
}

pub trait Argument {
    /// Takes it from the register numbered `next`, and moves that on.
    fn take(task: &Task, next: &mut usize) -> Self;
}

impl Argument for usize {
    #[inline(always)]
    fn take(task: &Task, next: &mut usize) -> Self {
        *next += 1;
        task.registers.r[*next - 1]
    }
}

/// The ABI starts a pair at an even register.
impl Argument for u64 {
    #[inline(always)]
    fn take(task: &Task, next: &mut usize) -> Self {
        *next += *next % 2;
        usize::take(task, next) as u64 | (usize::take(task, next) as u64) << u32::BITS
    }
}

impl<T> Argument for Pointer<T> {
    #[inline(always)]
    fn take(task: &Task, next: &mut usize) -> Self {
        Self::new(usize::take(task, next))
    }
}

macro_rules! arguments_by_cast {
    ($($type:ty: $from:ty),*) => {$(
        impl Argument for $type {
            #[inline(always)]
            fn take(task: &Task, next: &mut usize) -> Self {
                <$from>::take(task, next) as Self
            }
        }
    )*};
}
arguments_by_cast!(u32: usize, i32: usize, isize: usize, i64: u64);

/// What a system call gives if it succeeds.
pub trait Value {
    fn into_register(self) -> usize;
}

impl Value for () {
    #[inline(always)]
    fn into_register(self) -> usize {
        0
    }
}

macro_rules! values_by_cast {
    ($($type:ty),*) => {$(
        impl Value for $type {
            #[inline(always)]
            fn into_register(self) -> usize {
                self as usize
            }
        }
    )*};
}
values_by_cast!(usize, u32, i32);

/// A function that takes the task and then [`Argument`]s.
pub trait SystemCall<Arguments> {
    fn make(self, task: &mut Task) -> Result<usize>;
}

macro_rules! system_calls_with {
    () => { system_calls_with!(@exactly); };
    ($first:ident $($rest:ident)*) => {
        system_calls_with!(@exactly $first $($rest)*);
        system_calls_with!($($rest)*);
    };
    (@exactly $($type:ident)*) => {
        impl<Function, V: Value, $($type: Argument),*> SystemCall<($($type,)*)> for Function
        where
            Function: FnOnce(&mut Task, $($type),*) -> Result<V>,
        {
            #[inline(always)]
            #[allow(non_snake_case, reason = "each is named after its type")]
            fn make(self, task: &mut Task) -> Result<usize> {
                let _next = &mut 0;
                $(let $type = $type::take(task, _next);)*
                self(task, $($type),*).map(V::into_register)
            }
        }
    };
}
system_calls_with!(A B C D E F);
