//! What a process does with each signal, and `sigaction`, which chooses that.

use super::{Set, Signal};
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::task::Task;
use crate::memory::Overdraft;
use crate::unix::{Errno, Result, fallible};
use linux_raw_sys::general::*;
use triomphe::Arc;

/// `SIG_DFL` and `SIG_IGN`.
const DEFAULT: usize = 0;
const IGNORE: usize = 1;
/// The others are cleared, which is how a program learns that they are unknown.
const KNOWN_FLAGS: u32 = SA_NOCLDSTOP
    | SA_NOCLDWAIT
    | SA_SIGINFO
    | SA_RESTORER
    | SA_ONSTACK
    | SA_RESTART
    | SA_NODEFER
    | SA_RESETHAND;

/// As `rt_sigaction` has it.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Action {
    pub(super) handler: usize,
    flags: u32,
    pub(super) restorer: usize,
    mask: [u32; 2],
}

/// As `sigaction` has it, from when there were 32 signals.
#[repr(C)]
pub struct OldAction {
    handler: usize,
    mask: u32,
    flags: u32,
    restorer: usize,
}

plain! {
    Action { handler, flags, restorer, mask }
    OldAction { handler, mask, flags, restorer }
}

impl Action {
    #[inline(always)]
    pub(super) fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    /// What its handler runs with blocked.
    pub(super) fn mask_for(&self, signal: Signal) -> Set {
        Set::from_words(self.mask) | if self.has(SA_NODEFER) { Set::EMPTY } else { signal.into() }
    }
}

/// A child shares its parent's table until one of them changes it, so `fork` copies none.
#[derive(Clone, Default)]
pub(super) struct Actions {
    pub caught: Set,
    pub ignored: Set,
    /// Its handlers count only for the signals that are `caught`.
    table: Option<Arc<[Action; Signal::COUNT]>>,
}

impl Actions {
    pub fn get(&self, signal: Signal) -> Action {
        let mut action = self.table.as_ref().map_or_else(Action::zeroed, |it| it[signal.index()]);
        if !self.caught.contains(signal) {
            action.handler = if self.ignored.contains(signal) { IGNORE } else { DEFAULT };
        }
        action
    }

    fn set(&mut self, signal: Signal, action: Action) -> Result {
        if self.table.as_ref().is_none_or(|table| !table.is_unique()) {
            // Programs do not expect this call to fail.
            let _reserve = Overdraft::of_reserve();
            let copy = self.table.as_deref().map_or_else(Plain::zeroed, Clone::clone);
            self.table = Some(fallible::shared(copy)?);
        }
        self.table.as_mut().and_then(Arc::get_mut).ok_or(Errno::ENOMEM)?[signal.index()] = action;
        self.reset(signal);
        match action.handler {
            DEFAULT => {}
            IGNORE => self.ignored = self.ignored | signal.into(),
            _ => self.caught = self.caught | signal.into(),
        }
        Ok(())
    }

    fn reset(&mut self, signal: Signal) {
        self.caught = self.caught - signal.into();
        self.ignored = self.ignored - signal.into();
    }

    /// The action of a signal whose handler is about to run, if it has one.
    pub fn take_handler(&mut self, signal: Signal) -> Option<Action> {
        let action = self.table.as_ref().filter(|_| self.caught.contains(signal))?[signal.index()];
        if action.has(SA_RESETHAND) {
            self.reset(signal);
        }
        Some(action)
    }

    /// For a new program, which has none of the old one's code.
    pub fn forget_handlers(&mut self) {
        *self = Self { ignored: self.ignored, ..Self::default() };
    }

    /// The signals that have no effect.
    #[inline(always)]
    pub fn idle(&self) -> Set {
        self.ignored | (Set::HARMLESS - self.caught)
    }

    /// Those that end the process.
    pub fn fatal(&self) -> Set {
        Set::ALL - self.caught - self.ignored - Set::HARMLESS - Set::STOPPING
    }
}

fn exchange(task: &Task, number: u32, new: Option<Action>) -> Result<Action> {
    let signal = Signal::new(number)?;
    let mut state = task.process.signals.lock();
    let old = state.actions.get(signal);
    if let Some(new) = new {
        if Set::FIXED.contains(signal) {
            return Err(Errno::EINVAL);
        }
        let mask = (Set::from_words(new.mask) - Set::FIXED).words();
        state.actions.set(signal, Action { flags: new.flags & KNOWN_FLAGS, mask, ..new })?;
        if state.actions.idle().contains(signal) {
            state.discard(signal.into());
        }
    }
    Ok(old)
}

pub fn rt_sigaction(
    task: &mut Task,
    number: u32,
    new: Pointer<Action>,
    old: Pointer<Action>,
    set_size: usize,
) -> Result {
    super::mask::check_size(set_size)?;
    old.write_unless_null(task, &exchange(task, number, new.read_unless_null(task)?)?)
}

pub fn sigaction(
    task: &mut Task,
    number: u32,
    new: Pointer<OldAction>,
    old: Pointer<OldAction>,
) -> Result {
    let new = new.read_unless_null(task)?.map(|OldAction { handler, mask, flags, restorer }| {
        Action { handler, flags, restorer, mask: [mask, 0] }
    });
    let Action { handler, flags, restorer, mask: [mask, _] } = exchange(task, number, new)?;
    old.write_unless_null(task, &OldAction { handler, mask, flags, restorer })
}
