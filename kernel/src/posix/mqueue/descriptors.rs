//! Which queues each application has open.
//!
//! The table of descriptors is read under the kernel lock, and changed under that
//! and a mutex. So the mutex is enough to copy it into a larger one.

use crate::posix::errno::{Errno, Result};
use crate::posix::record::Record;
use crate::sched::{self, Locked, Protected, locked};
use crate::threads::Cleanup;
use crate::threads::sync::KernelMutex;
use crate::unix::mqueue::{Listener, Queue, User};
use alloc::vec::Vec;
use core::cell::Cell;
use core::ffi::c_int;
use core::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

/// `mqd_t`. They start here, so that none is taken for a file's.
pub type Number = c_int;
pub const FIRST: Number = 1024;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Descriptor {
    pub queue: &'static Queue,
    app: u16,
    pub access: Access,
}

bitflags::bitflags! {
    #[derive(Clone, Copy)]
    pub struct Access: u8 {
        const RECEIVE = 1 << 0;
        const SEND = 1 << 1;
        const NO_WAIT = 1 << 2;
    }
}

/// A place in the table, with the answers that sending and receiving need worked out.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Entry {
    /// The application that may send through it, or a number too large to be one.
    sender: u32,
    receiver: u32,
    descriptor: Option<Descriptor>,
}

// `mqueue.S` finds an entry by a shift, and takes its third word for the queue.
const _: () = assert!(size_of::<Entry>().is_power_of_two());
const _: () = assert!(size_of::<Option<Descriptor>>() == size_of::<Descriptor>());

impl Entry {
    const FREE: Self = Self { sender: u32::MAX, receiver: u32::MAX, descriptor: None };

    fn new(descriptor: Option<Descriptor>) -> Self {
        let user = |access| {
            descriptor.filter(|it| it.access.contains(access)).map_or(u32::MAX, |it| it.app.into())
        };
        Self { descriptor, sender: user(Access::SEND), receiver: user(Access::RECEIVE) }
    }
}

type Table = Vec<Entry>;

static TABLE: Protected<Cell<Table>> = Protected::new(Cell::new(Vec::new()));
/// The table as `mqueue.S` reads it, which is never empty.
pub static ENTRIES: Entries =
    Entries { start: AtomicPtr::new(NONE_YET), last: AtomicUsize::new(0) };
const NONE_YET: *mut Entry = core::ptr::from_ref(&Entry::FREE).cast_mut();

#[repr(C)]
pub struct Entries {
    start: AtomicPtr<Entry>,
    last: AtomicUsize,
}

static CHANGING: KernelMutex<()> = KernelMutex::new(());
static CLEANUP: Cleanup = Cleanup::new(|app| {
    let _changing = CHANGING.lock_forever();
    (0..length()).for_each(|index| _ = close_entry(index, app));
});

#[inline(always)]
fn with_table<T>(kernel: Locked, work: impl FnOnce(&mut Table) -> T) -> T {
    // SAFETY: the lock is held, and no `work` comes back here.
    work(unsafe { &mut *TABLE.get(kernel).as_ptr() })
}

fn length() -> usize {
    locked(|kernel| with_table(kernel, |table| table.len()))
}

#[inline(always)]
fn entry(kernel: Locked, index: usize) -> Option<Descriptor> {
    with_table(kernel, |table| table.get(index)?.descriptor)
}

#[inline(always)]
fn index(number: Number) -> usize {
    number.wrapping_sub(FIRST) as usize
}

/// One of the caller's that allows `access`. Its queue may go once the lock is free.
#[inline(always)]
pub fn find(kernel: Locked, number: Number, access: Access) -> Result<Descriptor> {
    match entry(kernel, index(number)) {
        Some(it) if it.app == sched::current().app.get() && it.access.contains(access) => Ok(it),
        _ => Err(Errno::EBADF),
    }
}

/// The same with fewer tests, for an `access` of `SEND` or `RECEIVE`.
#[inline(always)]
pub fn find_queue<'hold>(
    kernel: Locked<'hold>,
    number: Number,
    access: Access,
) -> Option<&'hold Queue> {
    // SAFETY: the lock is held, so nothing changes the table.
    let entry = unsafe { &*TABLE.get(kernel).as_ptr() }.get(index(number))?;
    let user = if access.contains(Access::SEND) { entry.sender } else { entry.receiver };
    if user != u32::from(sched::current().app.get()) {
        return None;
    }
    // SAFETY: an entry without a descriptor has no user.
    Some(unsafe { entry.descriptor.unwrap_unchecked() }.queue)
}

/// The caller has the mutex.
fn free_index() -> Result<usize> {
    let length = length();
    let mut entries = (0..length).map(|index| locked(|kernel| entry(kernel, index)));
    if let Some(index) = entries.clone().position(|entry| entry.is_none()) {
        return Ok(index);
    }
    let (mut larger, size) = (Table::new(), 2 * length + 1);
    larger.try_reserve_exact(size).map_err(|_| Errno::ENOMEM)?;
    larger.resize_with(size, || Entry::new(entries.next().flatten()));
    let _smaller = locked(|kernel| {
        ENTRIES.start.store(larger.as_mut_ptr(), Relaxed);
        ENTRIES.last.store(size - 1, Relaxed);
        TABLE.get(kernel).replace(larger)
    });
    Ok(length)
}

pub fn open(access: Access, find: impl FnOnce() -> Result<User>) -> Result<Number> {
    let app = Record::own().process().app.get();
    let _changing = CHANGING.lock_forever();
    let index = free_index()?;
    let queue = find()?.leak();
    locked(|kernel| {
        CLEANUP.enlist(kernel);
        with_table(kernel, |table| {
            table[index] = Entry::new(Some(Descriptor { queue, app, access }))
        });
    });
    Ok(FIRST + index as Number)
}

/// The caller has the mutex.
fn close_entry(index: usize, app: u16) -> Result {
    let closed = locked(|kernel| {
        let closed = entry(kernel, index).filter(|it| it.app == app).ok_or(Errno::EBADF)?;
        with_table(kernel, |table| table[index] = Entry::FREE);
        Ok::<_, Errno>(closed)
    })?;
    closed.queue.stop_listening(Listener::Application(app));
    // SAFETY: the descriptor was a user.
    unsafe { Queue::release(closed.queue) };
    Ok(())
}

pub fn close(number: Number) -> Result {
    let _changing = CHANGING.lock_forever();
    close_entry(index(number), sched::current().app.get())
}

pub fn set_no_wait(number: Number, no_wait: bool) -> Result {
    let _changing = CHANGING.lock_forever();
    locked(|kernel| {
        let mut descriptor = find(kernel, number, Access::empty())?;
        descriptor.access.set(Access::NO_WAIT, no_wait);
        with_table(kernel, |table| table[index(number)] = Entry::new(Some(descriptor)));
        Ok(())
    })
}
