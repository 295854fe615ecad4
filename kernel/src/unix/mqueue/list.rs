//! The slots of one queue, in a ring: its messages, the most urgent first, and then
//! the empty ones. So a message that goes last, or leaves, changes no link.

use crate::arch::{copy_from_aligned, copy_to_aligned};
use core::cell::Cell;
use core::ptr::NonNull;

/// The bytes of the message follow it. `mqueue.S` relies on the order of the fields.
#[repr(C)]
pub struct Slot {
    length: Cell<usize>,
    pub priority: Cell<u32>,
    pub next: Cell<Link>,
    previous: Cell<Link>,
}

/// A pointer, since a reference to a slot would not reach its bytes.
#[derive(Clone, Copy, PartialEq)]
pub struct Link(NonNull<Slot>);

impl core::ops::Deref for Link {
    type Target = Slot;

    #[inline(always)]
    fn deref(&self) -> &Slot {
        // SAFETY: links are made only by `List::new`, and never leave the list.
        unsafe { self.0.as_ref() }
    }
}

impl Link {
    #[inline(always)]
    fn bytes(self) -> *mut u8 {
        self.0.as_ptr().wrapping_add(1).cast()
    }

    /// Takes the slot from its place in the ring, and puts it before `other`.
    fn move_before(self, other: Self) {
        self.previous.get().join(self.next.get());
        other.previous.get().join(self);
        self.join(other);
    }

    fn join(self, next: Self) {
        self.next.set(next);
        next.previous.set(self);
    }
}

/// The two are the same slot if it is empty, and if it is full.
#[repr(C)]
pub struct List {
    first_empty: Cell<Link>,
    first: Cell<Link>,
}

impl List {
    pub fn slot_size(message_size: usize) -> Option<usize> {
        message_size.checked_add(size_of::<Slot>())?.checked_next_multiple_of(align_of::<Slot>())
    }

    /// # Safety
    /// `memory` is word-aligned, and is the list's for `count` slots of `slot_size`: at least one.
    pub unsafe fn new(memory: NonNull<u8>, count: usize, slot_size: usize) -> Self {
        // SAFETY: the caller's promise.
        let link =
            |index: usize| Cell::new(Link(unsafe { memory.add(index % count * slot_size) }.cast()));
        for index in 0..count {
            let (next, previous) = (link(index + 1), link(index + count - 1));
            let slot = Slot { length: Cell::new(0), priority: Cell::new(0), next, previous };
            // SAFETY: the caller's promise.
            unsafe { link(index).get().0.write(slot) };
        }
        Self { first: link(0), first_empty: link(0) }
    }

    /// Whether a message of this priority would go last, given that a slot is empty.
    #[inline(always)]
    pub fn appends(&self, priority: u32) -> bool {
        let slot = self.first_empty.get();
        slot == self.first.get() || slot.previous.get().priority.get() >= priority
    }

    /// The length of the first message, given that there is one.
    #[inline(always)]
    pub fn next_length(&self) -> usize {
        self.first.get().length.get()
    }

    /// Puts a message last, which is in order if [`List::appends`] says so.
    ///
    /// # Safety
    /// A slot is empty, and `message` fits in it.
    #[inline(always)]
    pub unsafe fn append(&self, message: *const [u8], priority: u32) {
        let slot = self.first_empty.get();
        self.first_empty.set(slot.next.get());
        slot.length.set(message.len());
        slot.priority.set(priority);
        // SAFETY: the caller's promise.
        unsafe { copy_to_aligned(message.cast(), slot.bytes(), message.len()) };
    }

    /// Puts a message behind those that are at least as urgent.
    ///
    /// # Safety
    /// As for `append`.
    pub unsafe fn insert(&self, message: &[u8], priority: u32) {
        let (appends, slot) = (self.appends(priority), self.first_empty.get());
        // SAFETY: the caller's promise.
        unsafe { self.append(message, priority) };
        if appends {
            return;
        }
        let first = self.first.get();
        let mut overtaken = first;
        while overtaken.priority.get() >= priority {
            overtaken = overtaken.next.get();
        }
        slot.move_before(overtaken);
        if overtaken == first {
            self.first.set(slot);
            if self.first_empty.get() == first {
                self.first_empty.set(slot);
            }
        }
    }

    /// Moves the first message to `buffer`, and its priority to `priority`. Returns its length.
    ///
    /// # Safety
    /// There is one, and it fits.
    #[inline(always)]
    pub unsafe fn remove(&self, buffer: *mut u8, priority: Option<&mut u32>) -> usize {
        let slot = self.first.get();
        let length = slot.length.get();
        if let Some(priority) = priority {
            *priority = slot.priority.get();
        }
        self.first.set(slot.next.get());
        // SAFETY: the caller's promise.
        unsafe { copy_from_aligned(slot.bytes(), buffer, length) };
        length
    }
}
