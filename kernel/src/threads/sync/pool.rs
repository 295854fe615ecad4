//! Blocks of one size, without the heap.

#![allow(unsafe_code, reason = "it guards memory that threads share")]

use super::certain;
use crate::Error;
use crate::arch::atomic::{AtomicU32, Ordering::Relaxed};
use crate::arch::exclusive;
use crate::sched::{self, Deadline, Forever, Hold, Limit, NoWait, Protected, WaitQueue};
use crate::threads::time::Duration;
use core::cell::{Cell, UnsafeCell};
use core::marker::PhantomData;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::num::NonZeroU32;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

/// Room for `N` values of one type, handed out in constant time and without
/// fragmentation. For a buffer that need not be filled first, let `T` be a
/// `MaybeUninit`.
///
/// ```
/// use pepita::sync::Pool;
///
/// static PACKETS: Pool<[u8; 64], 1> = Pool::new();
///
/// let mut packet = PACKETS.alloc([0; 64]);
/// packet[0] = 42;
/// assert!(PACKETS.try_alloc([0; 64]).is_err());
/// drop(packet);
/// assert!(PACKETS.try_alloc([0; 64]).is_ok());
/// ```
#[repr(C)]
pub struct Pool<T, const N: usize> {
    header: Header,
    blocks: UnsafeCell<[MaybeUninit<Block<T>>; N]>,
}

// SAFETY: each block has one owner at a time, on any thread.
unsafe impl<T: Send, const N: usize> Sync for Pool<T, N> {}

/// Blocks are named by their offset from the header, which is never zero. An
/// address would not do: the pool may move while none of it is lent.
struct Header {
    first_free: AtomicU32,
    /// The note of a woken waiter is its block.
    waiters: WaitQueue,
    /// Blocks past this many have never been lent, and are not in the free list.
    touched: Protected<Cell<usize>>,
}

const NO_BLOCK: u32 = 0;
/// In place of `NO_BLOCK`, to send the next block that is freed down the slow path.
const WAITED_FOR: u32 = 1;

#[repr(C)]
union Block<T> {
    value: ManuallyDrop<T>,
    next_free: u32,
}

/// A value in a [`Pool`]. Dropping it frees the block.
pub struct PoolBox<'pool, T> {
    /// The whole pool, which starts with its header.
    pool: NonNull<Header>,
    offset: NonZeroU32,
    owns: PhantomData<(&'pool Header, T)>,
}

// SAFETY: it owns the value as a `Box` would.
unsafe impl<T: Send> Send for PoolBox<'_, T> {}
// SAFETY: a shared box gives only `&T`.
unsafe impl<T: Sync> Sync for PoolBox<'_, T> {}

impl<T, const N: usize> Pool<T, N> {
    /// One with every block free.
    pub const fn new() -> Self {
        let header = Header {
            first_free: AtomicU32::new(NO_BLOCK),
            waiters: WaitQueue::new(),
            touched: Protected::new(Cell::new(0)),
        };
        Self { header, blocks: UnsafeCell::new([const { MaybeUninit::uninit() }; N]) }
    }

    /// Moves `value` into a block, waiting until one is free.
    #[inline(always)]
    #[track_caller]
    pub fn alloc(&self, value: T) -> PoolBox<'_, T> {
        certain(self.alloc_within(value, Forever))
    }

    /// Moves `value` into a block if one is free.
    ///
    /// # Errors
    /// The value, if none is.
    #[inline]
    pub fn try_alloc(&self, value: T) -> Result<PoolBox<'_, T>, T> {
        self.alloc_within(value, NoWait)
    }

    /// Like [`alloc`](Self::alloc), waiting at most `timeout`.
    ///
    /// # Errors
    /// The value, if the time runs out.
    #[track_caller]
    pub fn alloc_timeout(&self, value: T, timeout: Duration) -> Result<PoolBox<'_, T>, T> {
        self.alloc_within(value, Deadline::after(timeout))
    }

    #[inline(always)]
    fn block(&self, offset: u32) -> *mut Block<T> {
        core::ptr::from_ref(self).wrapping_byte_add(offset as usize).cast_mut().cast()
    }

    /// What follows `first` in the free list, if that is a block.
    #[inline(always)]
    fn after(&self, first: u32) -> Option<u32> {
        // SAFETY: it is inside the pool. If it has been lent meanwhile, the answer is not used.
        (first > WAITED_FOR).then(|| unsafe { self.block(first).cast::<u32>().read_volatile() })
    }

    #[inline(always)]
    #[track_caller]
    fn alloc_within(&self, value: T, limit: impl Limit) -> Result<PoolBox<'_, T>, T> {
        let offset = match exclusive::change_alone(&self.header.first_free, |it| self.after(it)) {
            Some(offset) => offset,
            None => match self.take_or_wait(limit) {
                Ok(offset) => offset,
                Err(_) => return Err(value),
            },
        };
        // SAFETY: the block is inside the pool, behind the header, and now ours alone.
        let offset = unsafe {
            self.block(offset).cast::<T>().write(value);
            NonZeroU32::new_unchecked(offset)
        };
        Ok(PoolBox { pool: NonNull::from(self).cast(), offset, owns: PhantomData })
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn take_or_wait(&self, limit: impl Limit) -> Result<u32, Error> {
        let hold = Hold::take();
        let (kernel, first) = (hold.kernel(), self.header.first_free.load(Relaxed));
        if let Some(next) = self.after(first) {
            self.header.first_free.store(next, Relaxed);
            return Ok(first);
        }
        let touched = self.header.touched.get(kernel);
        if touched.get() < N {
            let index = touched.replace(touched.get() + 1);
            return Ok((core::mem::offset_of!(Self, blocks) + index * size_of::<Block<T>>()) as u32);
        }
        self.header.first_free.store(WAITED_FOR, Relaxed);
        kernel.awaiting("a block of a pool").wait(&self.header.waiters, limit)?;
        Ok(sched::current().note.get() as u32)
    }
}

impl<T, const N: usize> Default for Pool<T, N> {
    fn default() -> Self {
        Self::new()
    }
}

/// # Safety
/// The block at `offset` in `pool` is the caller's, and holds no value.
#[cold]
#[inline(never)]
unsafe fn hand_over_or_free(pool: NonNull<Header>, offset: u32) {
    // SAFETY: the caller's promise.
    let (header, link) = unsafe { (pool.as_ref(), pool.byte_add(offset as usize).cast()) };
    let hold = Hold::take();
    if let Some(waiter) = hold.kernel().wake_first(&header.waiters) {
        waiter.note.set(offset as usize);
        return hold.kernel().reschedule();
    }
    let first = header.first_free.load(Relaxed);
    // SAFETY: a block has the size and alignment to hold an offset.
    unsafe { link.write(if first == WAITED_FOR { NO_BLOCK } else { first }) };
    header.first_free.store(offset, Relaxed);
}

impl<T> PoolBox<'_, T> {
    #[inline(always)]
    fn value(&self) -> NonNull<T> {
        // SAFETY: the block is inside the pool.
        unsafe { self.pool.byte_add(self.offset.get() as usize).cast() }
    }
}

impl<T> Deref for PoolBox<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the box owns the value.
        unsafe { self.value().as_ref() }
    }
}

impl<T> DerefMut for PoolBox<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the box owns the value.
        unsafe { self.value().as_mut() }
    }
}

impl<T> Drop for PoolBox<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the box owns the value.
        unsafe { self.value().drop_in_place() };
        // SAFETY: the box borrows the pool.
        let (header, offset) = (unsafe { self.pool.as_ref() }, self.offset.get());
        let link_to = |first| {
            // SAFETY: a block has the size and alignment to hold an offset.
            (first != WAITED_FOR).then(|| unsafe { self.value().cast::<u32>().write(first) })
        };
        let put_first = |first| link_to(first).map(|()| offset);
        if exclusive::change_alone(&header.first_free, put_first).is_none() {
            // SAFETY: the value is dropped, and the block is still ours.
            unsafe { hand_over_or_free(self.pool, offset) };
        }
    }
}
