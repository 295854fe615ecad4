//! A process's table of descriptors.

use super::describe;
use super::numbered::Numbered;
use super::queues::notice;
use crate::linux::terminal;
use crate::threads::sync::Mutex;
use crate::unix::file::File;
use crate::unix::locks::{self, Owner};
use crate::unix::{self, Description, Errno, Flags, MAX_DESCRIPTORS, Result};
use alloc::boxed::Box;
use core::ops::RangeInclusive;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use triomphe::Arc;

#[derive(Clone)]
struct Descriptor {
    description: Arc<Description>,
    closes_on_exec: bool,
}

/// Whoever uses one has a shield up, as a process's thread has for life.
pub struct Descriptors {
    /// No file is used or closed under it.
    table: Mutex<Numbered<Descriptor>>,
    /// `RLIMIT_NOFILE`: every new descriptor is below it.
    limit: AtomicUsize,
    has_locked: AtomicBool,
}

/// What a first process reads: the console, in either form, or `/dev/null`.
pub enum Input {
    Terminal,
    Piped,
    Nothing,
}

impl Descriptors {
    pub const fn new() -> Self {
        Self {
            table: Mutex::new(Numbered::new()),
            limit: AtomicUsize::new(MAX_DESCRIPTORS),
            has_locked: AtomicBool::new(false),
        }
    }

    /// With output and errors on the console, and input there too or else from `/dev/null`.
    pub fn standard(input: Input) -> Result<Self> {
        let console = describe(terminal::console()?, Flags::READ_WRITE)?;
        let input = match input {
            Input::Terminal => console.clone(),
            Input::Piped => describe(terminal::piped_console()?, Flags::READ)?,
            Input::Nothing => describe(unix::tree::null()?, Flags::READ)?,
        };
        let new = Self::new();
        for (number, description) in (0..).zip([input, console.clone(), console]) {
            new.install(number, description)?;
        }
        Ok(new)
    }

    /// A child has the same files, and none of the record locks.
    pub fn fork(&self) -> Result<Self> {
        let mut new = Self::new();
        new.set_limit(self.limit());
        *new.table.get_mut() = self.table.lock().try_clone()?;
        Ok(new)
    }

    pub fn limit(&self) -> usize {
        self.limit.load(Relaxed)
    }

    pub fn set_limit(&self, limit: usize) {
        self.limit.store(limit.min(MAX_DESCRIPTORS), SeqCst);
    }

    #[inline(always)]
    pub fn get(&self, descriptor: i32) -> Result<Arc<Description>> {
        Ok(self.table.lock().get(descriptor as usize)?.description.clone())
    }

    /// The same, but not one that was opened with `O_PATH`.
    pub fn usable(&self, descriptor: i32) -> Result<Arc<Description>> {
        let description = self.get(descriptor)?;
        if description.flags().contains(Flags::PATH) { Err(Errno::EBADF) } else { Ok(description) }
    }

    /// The lowest descriptor from `least` on that is in use.
    pub fn next_from(&self, least: usize) -> Option<i32> {
        let table = self.table.lock();
        let distance = table.places().get(least..)?.iter().position(Option::is_some)?;
        Some((least + distance) as i32)
    }

    /// Fails if there is no descriptor for a file, before opening it has any effect.
    pub fn check_room(&self) -> Result {
        self.lowest_free(&mut self.table.lock(), 0).map(drop)
    }

    #[inline(always)]
    fn lowest_free(&self, table: &mut Numbered<Descriptor>, least: usize) -> Result<usize> {
        let number =
            table.lowest_free(least).filter(|&it| it < self.limit()).ok_or(Errno::EMFILE)?;
        table.reserve(number).map(|()| number)
    }

    pub fn add(&self, file: Box<dyn File>, flags: Flags) -> Result<i32> {
        self.insert(describe(file, flags)?, 0, flags.contains(Flags::CLOSE_ON_EXEC))
    }

    /// Gives `description` the lowest descriptor that is free, from `least` on.
    pub fn insert(
        &self,
        description: Arc<Description>,
        least: usize,
        closes_on_exec: bool,
    ) -> Result<i32> {
        let mut table = self.table.lock();
        let number = self.lowest_free(&mut table, least)?;
        table.put(number, Descriptor { description, closes_on_exec })?;
        Ok(number as i32)
    }

    /// For a table that no process has yet.
    pub fn install(&self, target: i32, description: Arc<Description>) -> Result {
        self.swap(target, Descriptor { description, closes_on_exec: false }).map(drop)
    }

    /// Makes `target` name `description`, and closes what it named, in one step.
    pub fn replace(
        &self,
        pid: i32,
        target: i32,
        description: Arc<Description>,
        closes_on_exec: bool,
    ) -> Result {
        if let Some(old) = self.swap(target, Descriptor { description, closes_on_exec })? {
            let _ = self.release(pid, old);
        }
        Ok(())
    }

    fn swap(&self, target: i32, new: Descriptor) -> Result<Option<Descriptor>> {
        if target as usize >= self.limit() {
            return Err(Errno::EBADF);
        }
        let mut table = self.table.lock();
        // First, so that a failure does not close the file under the mutex.
        table.reserve(target as usize)?;
        table.put(target as usize, new)
    }

    /// The descriptor is free afterwards, whatever is returned.
    pub fn close(&self, pid: i32, descriptor: i32) -> Result {
        let old = self.table.lock().take(descriptor as usize)?;
        self.release(pid, old)
    }

    /// As POSIX has it, closing any descriptor of a file gives up the record locks on that file.
    fn release(&self, pid: i32, Descriptor { description, .. }: Descriptor) -> Result {
        notice::on_close(pid, &description);
        let may_be_locked =
            self.has_locked.load(SeqCst) && !description.flags().contains(Flags::PATH);
        let file = may_be_locked.then(|| description.identity().ok()).flatten();
        let closed = Arc::into_unique(description).map_or(Ok(()), |mut last| last.close());
        if file.is_some() {
            locks::release(Owner::process(pid), file);
        }
        closed
    }

    /// Those of `range` that are in use, each as it is when its turn comes.
    pub fn within(&self, range: RangeInclusive<usize>) -> impl Iterator<Item = i32> {
        let next = |last: &i32| self.next_from(*last as usize + 1);
        core::iter::successors(self.next_from(*range.start()), next)
            .take_while(move |&it| range.contains(&(it as usize)))
    }

    pub fn close_for_exec(&self, pid: i32) {
        for descriptor in self.within(0..=usize::MAX) {
            if self.closes_on_exec(descriptor, None) == Ok(true) {
                let _ = self.close(pid, descriptor);
            }
        }
    }

    pub fn close_all(&self, pid: i32) {
        let table = core::mem::replace(&mut *self.table.lock(), Numbered::new());
        table.places().iter().flatten().for_each(|it| notice::on_close(pid, &it.description));
        drop(table);
        if self.has_locked.load(SeqCst) {
            locks::release(Owner::process(pid), None);
        }
    }

    /// Returns the flag as it was.
    pub fn closes_on_exec(&self, descriptor: i32, new: Option<bool>) -> Result<bool> {
        let mut table = self.table.lock();
        let flag = &mut table.get(descriptor as usize)?.closes_on_exec;
        Ok(core::mem::replace(flag, new.unwrap_or(*flag)))
    }

    /// Call it before taking a record lock.
    pub fn as_owner(&self, pid: i32) -> Owner {
        self.has_locked.store(true, SeqCst);
        Owner::process(pid)
    }
}
