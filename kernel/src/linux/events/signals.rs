//! `signalfd`: reading signals in place of handling them. They are those of whoever reads.

use crate::linux::arguments::{Plain, Pointer};
use crate::linux::process;
use crate::linux::signal::{Record, Set, mask};
use crate::linux::task::Task;
use crate::sched::Watchers;
use crate::unix::file::File;
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat};
use core::any::Any;
use core::sync::atomic::{AtomicU64, Ordering::SeqCst};

/// In place of a descriptor: make a new one.
const NEW: i32 = -1;

struct Signals {
    wanted: AtomicU64,
    changed: Watchers,
}

pub fn signalfd(task: &mut Task, descriptor: i32, set: Pointer<Set>, size: usize) -> Result<i32> {
    signalfd4(task, descriptor, set, size, 0)
}

pub fn signalfd4(
    task: &mut Task,
    descriptor: i32,
    set: Pointer<Set>,
    size: usize,
    flags: u32,
) -> Result<i32> {
    mask::check_size(size)?;
    let wanted = (set.read(task)? - Set::FIXED).bits;
    if descriptor == NEW {
        return super::add(
            task,
            Signals { wanted: wanted.into(), changed: Watchers::new() },
            flags,
        );
    }
    super::creation_flags(flags)?;
    let description = task.process.descriptors.usable(descriptor)?;
    let signals = super::inside::<Signals>(&description)?;
    signals.wanted.store(wanted, SeqCst);
    signals.changed.wake_all();
    Ok(descriptor)
}

impl Signals {
    fn watch(&self, process: &process::Process, waiter: &Waiter) -> Set {
        waiter.watch(&self.changed, "a signal");
        waiter.watch(&process.signals.arrivals, "a signal");
        Set { bits: self.wanted.load(SeqCst) }
    }
}

impl File for Signals {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        let (places, _) = buffer.as_chunks_mut::<{ size_of::<Record>() }>();
        let (process, member) =
            process::running().filter(|_| !places.is_empty()).ok_or(Errno::EINVAL)?;
        wait.repeat(&mut |waiter| {
            let wanted = self.watch(&process, waiter);
            let taken = core::iter::from_fn(|| process.signals.take(&member, wanted));
            let filled = places.iter_mut().zip(taken).map(|(place, info)| {
                place.copy_from_slice(info.to_record().as_bytes());
                place.len()
            });
            Some(filled.sum()).filter(|&length| length > 0).ok_or(Errno::EAGAIN)
        })
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        let has_any = process::running().is_some_and(|(process, member)| {
            let wanted = self.watch(&process, waiter);
            !(process.signals.pending_for(&member) & wanted).is_empty()
        });
        if has_any { Events::READ } else { Events::empty() }
    }

    fn stat(&self) -> Result<Stat> {
        super::stat()
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}
