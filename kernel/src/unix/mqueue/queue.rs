//! One queue: a list, and two stocks that count its messages and its empty slots.
//!
//! A thread first takes from one stock, waiting if it must, then changes the list,
//! then adds to the other. With a short message that goes last and no wait, all that
//! is one hold of the kernel lock. Anything else changes the list under a mutex.

use super::list::List;
use super::{Listener, Notice};
use crate::Error;
use crate::sched::{Hold, Limit, Locked, WaitQueue, locked};
use crate::threads::sync::KernelMutex;
use crate::unix::{Errno, Result};
use alloc::alloc::{self as heap, Layout};
use alloc::boxed::Box;
use core::cell::Cell;
use core::ptr::NonNull;

/// The longest message that is copied with interrupts masked.
pub const SHORT: usize = 64;

#[repr(C)]
pub struct Stock {
    pub(super) waiters: WaitQueue,
    pub(super) count: Cell<usize>,
}

impl Stock {
    fn new(count: usize) -> Self {
        Self { count: Cell::new(count), waiters: WaitQueue::new() }
    }

    #[inline(always)]
    pub fn count(&self, _: Locked) -> usize {
        self.count.get()
    }
}

/// The kernel lock guards the cells. The slots follow it in memory.
#[repr(C)]
pub struct Queue {
    pub messages: Stock,
    pub rooms: Stock,
    pub(super) list: List,
    /// A buffer larger than this may be filled at once. It sums up the conditions that
    /// seldom change, so that receiving has one test for them: see `review`.
    quick_above: Cell<usize>,
    /// Likewise, a message shorter than this may be sent at once.
    quick_below: Cell<usize>,
    pub message_size: usize,
    pub capacity: usize,
    /// The holder of `mutex` has the list, and the kernel lock gives no right to it.
    pub(super) busy: Cell<bool>,
    pub(super) mutex: KernelMutex<()>,
    listener: Cell<Option<Listener>>,
    notice: Cell<Option<Box<dyn Notice>>>,
    #[cfg(feature = "linux")]
    pub(super) processes: super::processes::State,
    /// Its name, its descriptors and the calls in progress.
    users: Cell<usize>,
    layout: Layout,
}

// `mqueue.S` loads the words up to there together.
const _: () = assert!(core::mem::offset_of!(Queue, quick_below) == 7 * size_of::<usize>());

// SAFETY: its locks guard all that changes.
unsafe impl Sync for Queue {}

impl Queue {
    /// The bytes that one takes with its slots, unless they are too many to count.
    #[inline(always)]
    pub fn size(capacity: usize, message_size: usize) -> Option<usize> {
        List::slot_size(message_size)?.checked_mul(capacity)?.checked_add(size_of::<Self>())
    }

    /// Neither size is zero. It has one user, and lasts until the last is released.
    pub(super) fn create(capacity: usize, message_size: usize) -> Result<NonNull<Self>> {
        let slot_size = List::slot_size(message_size).ok_or(Errno::ENOMEM)?;
        let size = Self::size(capacity, message_size);
        let layout = size.and_then(|size| Layout::from_size_align(size, align_of::<Self>()).ok());
        let layout = layout.ok_or(Errno::ENOMEM)?;
        // SAFETY: the layout is not empty, and has room for a queue and then its slots.
        unsafe {
            let queue = NonNull::new(heap::alloc(layout)).ok_or(Errno::ENOMEM)?.cast::<Self>();
            queue.write(Self {
                capacity,
                message_size,
                messages: Stock::new(0),
                rooms: Stock::new(capacity),
                list: List::new(queue.add(1).cast(), capacity, slot_size),
                busy: Cell::new(false),
                quick_below: Cell::new(message_size.min(SHORT) + 1),
                quick_above: Cell::new(message_size - 1),
                mutex: KernelMutex::new(()),
                listener: Cell::new(None),
                notice: Cell::new(None),
                #[cfg(feature = "linux")]
                processes: super::processes::State::new(),
                users: Cell::new(1),
                layout,
            });
            Ok(queue)
        }
    }

    pub fn retain(&self, _: Locked) {
        self.users.update(|users| users + 1);
    }

    /// # Safety
    /// The caller is one of its users, and is done with it.
    pub unsafe fn release(queue: *const Self) {
        // SAFETY: the caller's promise. After the last user nothing can reach it.
        unsafe {
            if locked(|_| (*queue).users.replace((*queue).users.get() - 1)) == 1 {
                #[cfg(feature = "linux")]
                drop((*queue).processes.allowances.take());
                heap::dealloc(queue.cast_mut().cast(), (*queue).layout);
            }
        }
    }

    /// Call it after a change to `busy`, `listener` or `is_polled`.
    pub(super) fn review(&self, _: Locked) {
        let is_slow = self.busy.get();
        #[cfg(feature = "linux")]
        let is_slow = is_slow || self.processes.is_polled.get();
        let open = !is_slow && self.listener.get().is_none();
        self.quick_below.set(if open { self.message_size.min(SHORT) + 1 } else { 0 });
        self.quick_above.set(if is_slow { usize::MAX } else { self.message_size - 1 });
    }

    /// Adds one to `stock`. It goes straight to a linked waiter, if there is one. The queue may
    /// be gone afterwards.
    #[inline(always)]
    pub(super) fn give(&self, kernel: Locked, stock: &Stock) {
        stock.count.update(|count| count + 1);
        if kernel.first_waiter(&stock.waiters).is_some() {
            self.hand_over(kernel, stock);
        }
    }

    /// Wakes the first that waits for `stock`, for the one that was just added.
    #[cold]
    #[inline(never)]
    pub fn hand_over(&self, kernel: Locked, stock: &Stock) {
        #[cfg(feature = "linux")]
        if kernel.first_waiter(&stock.waiters).is_some_and(|waiter| waiter.is_process()) {
            self.promised(stock).update(|promised| promised + 1);
            return kernel.wake_one(&stock.waiters);
        }
        stock.count.update(|count| count - 1);
        kernel.wake_one(&stock.waiters);
    }

    /// Whether no thread waits for one more message, and none is there to spare.
    fn is_even(&self, kernel: Locked) -> bool {
        #[cfg(feature = "linux")]
        let promised = self.promised(&self.messages).get();
        #[cfg(not(feature = "linux"))]
        let promised = 0;
        let stock = &self.messages;
        stock.count.get() == promised && kernel.first_waiter(&stock.waiters).is_none()
    }

    /// Returns whether it was sent.
    ///
    /// # Safety
    /// `message` can be read.
    #[inline(always)]
    pub unsafe fn send_at_once(&self, kernel: Locked, message: *const [u8], priority: u32) -> bool {
        let simple = message.len() < self.quick_below.get()
            && self.rooms.count(kernel) > 0
            && self.list.appends(priority);
        if simple {
            self.rooms.count.update(|count| count - 1);
            // SAFETY: we took a room, and the message fits.
            unsafe { self.list.append(message, priority) };
            self.give(kernel, &self.messages);
        }
        simple
    }

    /// Returns the length, if a message was received.
    ///
    /// # Safety
    /// `buffer` can be written.
    #[inline(always)]
    pub unsafe fn receive_at_once(
        &self,
        kernel: Locked,
        buffer: *mut [u8],
        priority: Option<&mut u32>,
    ) -> Option<usize> {
        let simple = buffer.len() > self.quick_above.get()
            && self.messages.count(kernel) > 0
            && self.list.next_length() <= SHORT;
        if !simple {
            return None;
        }
        self.messages.count.update(|count| count - 1);
        // SAFETY: we took a message, and any fits.
        let received = unsafe { self.list.remove(buffer.cast(), priority) };
        self.give(kernel, &self.rooms);
        Some(received)
    }

    /// Takes from one of its stocks, for a linked thread. Call it behind a shield, so that what is
    /// taken is also used.
    pub fn take(&self, stock: &Stock, limit: impl Limit) -> core::result::Result<(), Error> {
        let hold = Hold::take();
        #[cfg(feature = "linux")]
        let hold = if self.processes.has_taken.get() { self.hurry(stock, hold) } else { hold };
        let Some(left) = stock.count.get().checked_sub(1) else {
            return hold.kernel().awaiting("a message queue").wait(&stock.waiters, limit);
        };
        stock.count.set(left);
        Ok(())
    }

    /// Lends our priority to a process that may have taken the last of `stock`, until it is done.
    #[cfg(feature = "linux")]
    #[cold]
    fn hurry(&self, stock: &Stock, mut hold: Hold) -> Hold {
        while stock.count.get() == 0 && self.processes.has_taken.get() {
            drop(hold);
            drop(self.mutex.lock_forever());
            hold = Hold::take();
        }
        hold
    }

    fn with_list<T>(&self, is_simple: impl Fn(&List) -> bool, work: impl FnOnce(&List) -> T) -> T {
        // So with simple messages a linked thread never waits for a process that has the mutex.
        if crate::config::LINUX {
            let _hold = Hold::take();
            if !self.busy.get() && is_simple(&self.list) {
                return work(&self.list);
            }
        }
        let set_busy = |busy| {
            locked(|kernel| {
                self.busy.set(busy);
                self.review(kernel);
            });
        };
        let _guard = self.mutex.lock_forever();
        set_busy(true);
        let result = work(&self.list);
        set_busy(false);
        result
    }

    /// # Safety
    /// The caller has taken one of `rooms`, and `message` is within `message_size`.
    pub unsafe fn send(&self, message: &[u8], priority: u32, sender: i32) {
        let is_simple = |list: &List| message.len() <= SHORT && list.appends(priority);
        // SAFETY: the caller's promise.
        self.with_list(is_simple, |list| unsafe { list.insert(message, priority) });
        let notice = locked(|kernel| {
            let notice = self.due_notice(kernel);
            self.give(kernel, &self.messages);
            notice
        });
        self.tell_pollers();
        if let Some(notice) = notice {
            notice.give(sender);
        }
    }

    /// Takes the notice, if the message that is about to be given calls for it.
    #[inline(always)]
    pub(super) fn due_notice(&self, kernel: Locked) -> Option<Box<dyn Notice>> {
        self.listener.get().filter(|_| self.is_even(kernel))?;
        self.listener.set(None);
        self.review(kernel);
        self.notice.take()
    }

    /// # Safety
    /// The caller has taken one of `messages`, and `buffer` has `message_size` bytes.
    pub unsafe fn receive(&self, buffer: &mut [u8], priority: Option<&mut u32>) -> usize {
        let is_simple = |list: &List| list.next_length() <= SHORT;
        // SAFETY: the caller's promise.
        let remove = |list: &List| unsafe { list.remove(buffer.as_mut_ptr(), priority) };
        let received = self.with_list(is_simple, remove);
        locked(|kernel| self.give(kernel, &self.rooms));
        self.tell_pollers();
        received
    }

    pub(super) fn tell_pollers(&self) {
        #[cfg(feature = "linux")]
        self.processes.pollers.wake_all();
    }

    /// Has `notice` given once, when a message next finds it empty with no one waiting.
    pub fn listen(&self, listener: Listener, notice: Box<dyn Notice>) -> Result {
        let mut notice = Some(notice);
        locked(|kernel| {
            self.listener.get().map_or(Ok(()), |_| Err(Errno::EBUSY))?;
            self.listener.set(Some(listener));
            self.notice.set(notice.take());
            self.review(kernel);
            Ok(())
        })
    }

    pub fn stop_listening(&self, listener: Listener) {
        let notice = locked(|kernel| {
            self.listener.get().filter(|&it| it == listener)?;
            self.listener.set(None);
            self.review(kernel);
            self.notice.take()
        });
        if let Some(_notice) = notice {
            #[cfg(feature = "linux")]
            _notice.withdraw();
        }
    }
}
