//! `eventfd`: a counter that writing adds to and reading empties.

use crate::linux::task::Task;
use crate::sched::Watchers;
use crate::unix::file::File;
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat};
use core::sync::atomic::{AtomicU64, Ordering::SeqCst};
use linux_raw_sys::general::EFD_SEMAPHORE;

const MOST: u64 = u64::MAX - 1;

struct Counter {
    count: AtomicU64,
    /// A read takes only one.
    is_semaphore: bool,
    changed: Watchers,
}

pub fn eventfd(task: &mut Task, count: u32) -> Result<i32> {
    eventfd2(task, count, 0)
}

pub fn eventfd2(task: &mut Task, count: u32, flags: u32) -> Result<i32> {
    let (count, is_semaphore) = (AtomicU64::new(count.into()), flags & EFD_SEMAPHORE != 0);
    super::add(
        task,
        Counter { count, is_semaphore, changed: Watchers::new() },
        flags & !EFD_SEMAPHORE,
    )
}

impl Counter {
    /// Waits until `change` gives a new count, and returns the old one.
    fn change(&self, wait: &Wait, change: impl Fn(u64) -> Option<u64>) -> Result<u64> {
        let mut old = 0;
        wait.repeat(&mut |waiter| {
            waiter.watch(&self.changed, "a counter");
            old = self.count.fetch_update(SeqCst, SeqCst, &change).map_err(|_| Errno::EAGAIN)?;
            Ok(0)
        })?;
        self.changed.wake_all();
        Ok(old)
    }
}

impl File for Counter {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        let taken = |count| if self.is_semaphore { 1 } else { count };
        let take = |count: u64| (count > 0).then(|| count - taken(count));
        super::read_count(buffer, || self.change(wait, take).map(taken))
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        let more = bytes.first_chunk().map(|it| u64::from_ne_bytes(*it)).filter(|&it| it <= MOST);
        let more = more.ok_or(Errno::EINVAL)?;
        self.change(wait, |count| (more <= MOST - count).then(|| count + more))?;
        Ok(size_of::<u64>())
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        waiter.watch(&self.changed, "a counter");
        match self.count.load(SeqCst) {
            0 => Events::WRITE,
            MOST => Events::READ,
            _ => Events::READ | Events::WRITE,
        }
    }

    fn stat(&self) -> Result<Stat> {
        super::stat()
    }
}
