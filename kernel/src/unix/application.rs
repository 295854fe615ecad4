//! An application's descriptors and its working directory.

use super::description::Reference;
use super::file::{Closing, File};
use super::locks::Owner;
use super::table::{MAX_DESCRIPTORS, Table};
use super::terminal::console;
use super::{Description, Errno, Flags, Kind, Result, fallible, locks, tree};
use crate::sched::Shield;
use crate::threads::sync::KernelMutex;
use alloc::boxed::Box;
use alloc::string::String;
use core::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, Ordering::SeqCst};
use triomphe::Arc;

/// Input, output and errors.
const STANDARD: usize = 3;

struct Descriptor {
    reference: Reference,
    closes_on_exec: bool,
}

struct State {
    table: Table<Descriptor>,
    /// `None` is the root, which needs no card.
    directory: Option<Reference>,
}

/// It starts as zeros, and takes no memory until it [begins](Self::begin).
pub struct Application {
    /// Not held while a file is used, so no call waits for another's file.
    state: KernelMutex<Option<Box<State>>>,
    id: AtomicI32,
    /// A bit for each of the first descriptors that writes to the console. Those of the standard
    /// ones are inverted.
    consoles: AtomicU32,
    changes: AtomicU32,
    has_locked: AtomicBool,
}

impl Application {
    pub const fn new() -> Self {
        Self {
            state: KernelMutex::new(None),
            id: AtomicI32::new(0),
            consoles: AtomicU32::new(0),
            changes: AtomicU32::new(0),
            has_locked: AtomicBool::new(false),
        }
    }

    /// 0 until it has begun.
    pub fn id(&self) -> i32 {
        self.id.load(SeqCst)
    }

    /// Call it before taking a lock.
    pub fn as_owner(&self) -> Owner {
        self.has_locked.store(true, SeqCst);
        Owner::application(self.id())
    }

    /// Opens the standard descriptors on the console. Later calls do nothing.
    #[cold]
    pub fn begin(&self, id: i32) -> Result {
        let mut state = self.state.lock_forever();
        if state.is_none() {
            let empty = State { table: Table::new(), directory: None };
            let mut new = fallible::boxed(empty)?;
            new.table.place(STANDARD - 1)?;
            let console = Reference::new(console::open()?, Flags::READ_WRITE)?;
            for (number, reference) in core::iter::repeat_n(console, STANDARD).enumerate() {
                *new.table.place(number)? = Some(Descriptor { reference, closes_on_exec: false });
            }
            *state = Some(new);
            self.id.store(id, SeqCst);
        }
        Ok(())
    }

    /// Closes everything, once its threads have stopped.
    pub fn end(&self) {
        let Some(state) = self.state.lock_forever().take() else { return };
        let State { table, directory } = *state;
        for reference in table.into_entries().map(|it| it.reference).chain(directory) {
            let _ = reference.release(Closing::AtExit);
        }
        locks::release(Owner::application(self.id()), None);
    }

    /// Whether writing to it is just printing. That needs no lock and none of this room's code.
    #[inline(always)]
    pub fn prints(&self, descriptor: i32) -> bool {
        let consoles = self.consoles.load(SeqCst) ^ ((1 << STANDARD) - 1);
        consoles.unbounded_shr(descriptor.cast_unsigned()) & 1 == 1 && console::just_prints()
    }

    /// Counts each time that a descriptor comes to name another file, or none.
    #[inline(always)]
    pub fn changes(&self) -> u32 {
        self.changes.load(SeqCst)
    }

    fn with<T>(&self, work: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        work(self.state.lock_forever().as_mut().ok_or(Errno::EBADF)?)
    }

    /// Changes a place that exists, and returns what it had.
    fn replace(
        &self,
        state: &mut State,
        number: usize,
        new: Option<Descriptor>,
    ) -> Result<Option<Descriptor>> {
        let prints = new.as_ref().is_some_and(|it| console::is_written_by(&it.reference.0));
        let old = match new {
            Some(new) => state.table.place(number)?.replace(new),
            None => Some(state.table.take(number)?),
        };
        let bit = 1_u32.unbounded_shl(number as u32);
        let others = self.consoles.load(SeqCst) & !bit;
        self.consoles.store(others | if prints == (number < STANDARD) { 0 } else { bit }, SeqCst);
        self.changes.fetch_add(1, SeqCst);
        Ok(old)
    }

    #[inline(never)]
    pub fn get(&self, descriptor: i32) -> Result<Arc<Description>> {
        self.get_behind(&Shield::raise(), descriptor)
    }

    pub fn get_behind(&self, shield: &Shield, descriptor: i32) -> Result<Arc<Description>> {
        let mut state = self.state.lock_behind(shield);
        Ok(state.as_mut().ok_or(Errno::EBADF)?.table.get(descriptor as usize)?.reference.0.clone())
    }

    /// Keeps the file open until it is released.
    pub(super) fn reference(&self, descriptor: i32) -> Result<Reference> {
        self.with(|state| Ok(state.table.get(descriptor as usize)?.reference.clone()))
    }

    /// Fails if there is no descriptor for a file, before opening it has any effect.
    pub fn check_room(&self) -> Result {
        self.with(|state| state.table.lowest_free(0).map(drop))
    }

    pub fn add(&self, file: Box<dyn File>, flags: Flags) -> Result<i32> {
        let reference = Reference::new(file, flags)?;
        let closes_on_exec = flags.contains(Flags::CLOSE_ON_EXEC);
        self.with(|state| {
            let number = state.table.lowest_free(0)?;
            self.replace(state, number, Some(Descriptor { reference, closes_on_exec }))?;
            Ok(number as i32)
        })
    }

    /// Adds both, or neither.
    pub(super) fn add_pair(
        &self,
        [first, second]: [Box<dyn File>; 2],
        flags: [Flags; 2],
    ) -> Result<[i32; 2]> {
        let first = self.add(first, flags[0])?;
        Ok([first, self.add(second, flags[1]).inspect_err(|_| _ = self.close(first))?])
    }

    /// Gives the file another descriptor: the lowest that is free, from `least` on.
    pub fn duplicate(&self, descriptor: i32, least: usize, closes_on_exec: bool) -> Result<i32> {
        self.with(|state| {
            state.table.get(descriptor as usize)?;
            let least = Some(least).filter(|&it| it < MAX_DESCRIPTORS).ok_or(Errno::EINVAL)?;
            let number = state.table.lowest_free(least)?;
            let reference = state.table.get(descriptor as usize)?.reference.clone();
            self.replace(state, number, Some(Descriptor { reference, closes_on_exec }))?;
            Ok(number as i32)
        })
    }

    /// Makes `target` name the same file, and closes what it named, in one step.
    pub fn duplicate_onto(&self, descriptor: i32, target: i32, closes_on_exec: bool) -> Result {
        let old = self.with(|state| {
            state.table.place(target as usize)?;
            let source = state.table.get(descriptor as usize)?;
            if descriptor == target {
                return Ok(None);
            }
            let new = Descriptor { reference: source.reference.clone(), closes_on_exec };
            self.replace(state, target as usize, Some(new))
        })?;
        let _ = self.release(old);
        Ok(())
    }

    /// The descriptor is free afterwards, whatever is returned.
    pub fn close(&self, descriptor: i32) -> Result {
        self.release(self.with(|state| self.replace(state, descriptor as usize, None))?)
    }

    /// As POSIX has it, closing any descriptor of a file gives up all locks on that file.
    fn release(&self, old: Option<Descriptor>) -> Result {
        let Some(Descriptor { reference, .. }) = old else { return Ok(()) };
        let description = &reference.0;
        let identity = || description.file.stat().ok().map(|stat| (stat.home, stat.number));
        let has_locked = self.has_locked.load(SeqCst);
        let locked = description.locked.get().copied().or_else(|| has_locked.then(identity)?);
        let closed = reference.release(Closing::Asked);
        if let Some(file) = locked {
            locks::release(Owner::application(self.id()), Some(file));
        }
        closed
    }

    /// Returns the flag as it was.
    pub fn closes_on_exec(&self, descriptor: i32, new: Option<bool>) -> Result<bool> {
        self.with(|state| {
            let flag = &mut state.table.get(descriptor as usize)?.closes_on_exec;
            Ok(core::mem::replace(flag, new.unwrap_or(*flag)))
        })
    }

    /// The path of the working directory. It is held open, and so follows a rename.
    pub fn directory(&self) -> Result<String> {
        match self.with(|state| Ok(state.directory.as_ref().map(|it| it.0.clone())))? {
            Some(directory) => directory.file.path(),
            None => tree::join("/", "."),
        }
    }

    pub fn enter_directory(&self, descriptor: i32) -> Result {
        self.enter(self.reference(descriptor)?)
    }

    pub(super) fn enter(&self, directory: Reference) -> Result {
        let kind = directory.0.file.stat().map(|stat| stat.kind);
        if kind != Ok(Kind::Directory) {
            return directory.release(Closing::Asked).and(kind).and(Err(Errno::ENOTDIR));
        }
        self.set_directory(Some(directory))
    }

    pub(super) fn set_directory(&self, new: Option<Reference>) -> Result {
        if let Some(old) = self.with(|state| Ok(core::mem::replace(&mut state.directory, new)))? {
            let _ = old.release(Closing::Asked);
        }
        Ok(())
    }
}
