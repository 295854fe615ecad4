//! The messages of one queue, the most urgent first, and its empty slots.

use crate::arch::copy;
use core::cell::Cell;
use core::ptr::NonNull;

type Link = Cell<Option<NonNull<Slot>>>;

/// The bytes of the message follow it.
#[repr(C)]
struct Slot {
    next: Link,
    length: usize,
    priority: u32,
}

pub struct List {
    first: Link,
    /// Has no meaning while there is no first.
    last: Cell<NonNull<Slot>>,
    free: Link,
}

impl List {
    pub fn slot_size(message_size: usize) -> Option<usize> {
        message_size.checked_add(size_of::<Slot>())?.checked_next_multiple_of(align_of::<Slot>())
    }

    /// # Safety
    /// `memory` is word-aligned, and is the list's for `count` slots of `slot_size`.
    pub unsafe fn new(memory: NonNull<u8>, count: usize, slot_size: usize) -> Self {
        let free = Cell::new(None);
        for index in 0..count {
            // SAFETY: the caller's promise.
            unsafe {
                let slot = memory.add(index * slot_size).cast::<Slot>();
                slot.write(Slot {
                    next: Cell::new(free.replace(Some(slot))),
                    length: 0,
                    priority: 0,
                });
            }
        }
        Self { first: Cell::new(None), last: Cell::new(NonNull::dangling()), free }
    }

    /// Whether a message of this priority would go last.
    #[inline(always)]
    pub fn appends(&self, priority: u32) -> bool {
        // SAFETY: with a first there is a last.
        self.first.get().is_none() || unsafe { self.last.get().as_ref() }.priority >= priority
    }

    /// The length of the first message.
    ///
    /// # Safety
    /// There is one.
    #[inline(always)]
    pub unsafe fn next_length(&self) -> usize {
        // SAFETY: the caller's promise, and every link is to one of our slots.
        unsafe { self.first.get().unwrap_unchecked().as_ref() }.length
    }

    /// `appends` is what that method says.
    ///
    /// # Safety
    /// A slot is free, and `message` fits in it.
    #[inline(always)]
    pub unsafe fn insert(&self, message: *const [u8], priority: u32, appends: bool) {
        // SAFETY: the caller's promise, and every link is to one of our slots.
        unsafe {
            let slot = self.free.get().unwrap_unchecked();
            self.free.set(slot.as_ref().next.get());
            let mut link = &self.first;
            if appends {
                let last = self.last.replace(slot);
                if link.get().is_some() {
                    link = &last.as_ref().next;
                }
            } else {
                while let Some(ahead) = link.get().filter(|it| it.as_ref().priority >= priority) {
                    link = &ahead.as_ref().next;
                }
            }
            let next = Cell::new(link.replace(Some(slot)));
            slot.write(Slot { next, length: message.len(), priority });
            let from = message.cast::<u8>();
            copy(from, slot.add(1).cast().as_ptr(), message.len(), from.addr());
        }
    }

    /// Moves the first message to `buffer`, and returns its length and priority.
    ///
    /// # Safety
    /// There is one, and it fits.
    #[inline(always)]
    pub unsafe fn remove(&self, buffer: *mut u8) -> (usize, u32) {
        // SAFETY: the caller's promise.
        unsafe {
            let place = self.first.get().unwrap_unchecked();
            let slot = place.as_ref();
            self.first.set(slot.next.replace(self.free.replace(Some(place))));
            let (length, priority) = (slot.length, slot.priority);
            copy(place.add(1).cast().as_ptr(), buffer, length, buffer.addr());
            (length, priority)
        }
    }
}
