//! What a process and each of its threads keep about signals.

use super::action::Actions;
use super::frame::Trace;
use super::queue::Queue;
use super::stack::Alternate;
use super::{Info, Set, Signal};
use crate::linux::process::Member;
use crate::sched::Watchers;
use crate::threads::sync::{KernelGuard, KernelMutex, Mutex};
use crate::unix::Result;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicU64};
use linux_raw_sys::general::SA_NOCLDWAIT;
use triomphe::Arc;

pub struct ProcessSignals {
    state: KernelMutex<State>,
    /// Told of each signal that is sent.
    pub arrivals: Watchers,
}

#[derive(Default)]
pub(super) struct State {
    pub actions: Actions,
    /// For whichever thread takes them first.
    pub shared: Queue,
    /// The oldest comes first. A zombie has none.
    pub receivers: Vec<Receiver>,
    pub job: Job,
    /// The first signal for which its threads were told to end.
    pub ended_by: Option<Signal>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Job {
    #[default]
    Running,
    /// A thread has taken a signal that stops the process, unless `SIGCONT` comes first.
    Stopping,
    Stopped,
}

pub(super) struct Receiver {
    pub member: Arc<Member>,
    pub queue: Queue,
    /// What it waits for in `sigtimedwait`.
    pub awaited: Set,
}

pub struct ThreadSignals {
    /// Only the thread changes it, under its process's lock.
    mask: AtomicU64,
    is_killed: AtomicBool,
    pub(super) own: Mutex<Own>,
}

/// What only the thread itself uses.
#[derive(Clone, Copy, Default)]
pub(super) struct Own {
    pub alternate: Alternate,
    /// The mask to go back to, after a call that had one of its own was interrupted.
    pub saved_mask: Option<Set>,
    pub trace: Trace,
}

/// What `/proc` shows of a process and its first thread.
pub struct Summary {
    pub queued: usize,
    pub pending: Set,
    pub shared: Set,
    pub blocked: Set,
    pub ignored: Set,
    pub caught: Set,
}

impl ProcessSignals {
    pub fn new() -> Self {
        Self::with(Actions::default())
    }

    pub fn for_child(&self) -> Self {
        Self::with(self.lock().actions.clone())
    }

    pub fn forget_handlers(&self) {
        self.lock().actions.forget_handlers();
    }

    fn with(actions: Actions) -> Self {
        Self {
            state: KernelMutex::new(State { actions, ..State::default() }),
            arrivals: Watchers::new(),
        }
    }

    #[inline(always)]
    pub(super) fn lock(&self) -> KernelGuard<'_, State> {
        self.state.lock_forever()
    }

    /// Lets a thread receive signals. Call it before anyone can find the thread.
    pub fn join(&self, member: &Arc<Member>) -> Result {
        let (member, receivers) = (member.clone(), &mut self.lock().receivers);
        receivers.try_reserve_exact(1)?;
        receivers.push(Receiver { member, queue: Queue::default(), awaited: Set::EMPTY });
        Ok(())
    }

    pub fn leave(&self, member: &Member) {
        let mut state = self.lock();
        state.receivers.retain(|receiver| receiver.member.tid != member.tid);
        state.offer(state.shared.pending);
        if state.receivers.is_empty() {
            state.actions.forget_handlers();
            (state.shared, state.job) = (Queue::default(), Job::Running);
        }
    }

    /// Has each thread end, as if by `SIGKILL`.
    pub fn kill_threads(&self) {
        self.lock().end_threads(Signal::KILL);
    }

    pub fn pending_for(&self, member: &Member) -> Set {
        self.lock().pending_for(member)
    }

    /// Takes one of `wanted` for `member`, in place of its action.
    pub fn take(&self, member: &Member, wanted: Set) -> Option<Info> {
        self.lock().take(member, wanted)
    }

    pub fn is_stopped(&self) -> bool {
        self.lock().job == Job::Stopped
    }

    /// Whether its children leave no zombies.
    pub fn reaps_children(&self) -> bool {
        let actions = &self.lock().actions;
        actions.ignored.contains(Signal::CHLD) || actions.get(Signal::CHLD).has(SA_NOCLDWAIT)
    }

    pub fn summary(&self) -> Summary {
        let state = self.lock();
        let first = state.receivers.first();
        Summary {
            queued: state.queued(),
            pending: first.map_or(Set::EMPTY, |it| it.queue.pending),
            shared: state.shared.pending,
            blocked: first.map_or(Set::EMPTY, |it| it.member.signals.mask()),
            ignored: state.actions.ignored,
            caught: state.actions.caught,
        }
    }
}

impl State {
    #[inline(always)]
    pub fn receiver(&mut self, tid: i32) -> Option<&mut Receiver> {
        self.receivers.iter_mut().find(|receiver| receiver.member.tid == tid)
    }

    pub fn queued(&self) -> usize {
        self.shared.len() + self.receivers.iter().map(|it| it.queue.len()).sum::<usize>()
    }

    #[inline(always)]
    pub fn pending_for(&mut self, member: &Member) -> Set {
        self.receiver(member.tid).map_or(Set::EMPTY, |it| it.queue.pending) | self.shared.pending
    }

    /// A thread's own signals come before its process's.
    #[inline(always)]
    pub fn take(&mut self, member: &Member, wanted: Set) -> Option<Info> {
        let own = self.receivers.iter_mut().find(|receiver| receiver.member.tid == member.tid);
        let own = own.map(|it| &mut it.queue).filter(|it| !(it.pending & wanted).is_empty());
        own.unwrap_or(&mut self.shared).take(wanted)
    }

    pub fn discard(&mut self, signals: Set) {
        self.shared.discard(signals);
        self.receivers.iter_mut().for_each(|receiver| receiver.queue.discard(signals));
    }

    /// Changes the mask of the running thread.
    #[inline(always)]
    pub fn set_mask(&mut self, member: &Member, mask: Set) {
        let (old, new) = (member.signals.mask(), mask - Set::FIXED);
        member.signals.mask.store(new.bits, Relaxed);
        if !(self.pending_for(member) - new).is_empty() {
            member.share.interrupt();
        }
        // It may have been the one that was asked to take these.
        self.offer(self.shared.pending & (new - old));
    }

    /// For each of the process's `signals`, interrupts a thread that can take it.
    #[inline(always)]
    pub fn offer(&self, mut signals: Set) {
        let mut receivers = self.receivers.iter();
        while !signals.is_empty()
            && let Some(receiver) = receivers.next()
        {
            signals = signals - receiver.offer(signals);
        }
    }

    pub fn end_threads(&mut self, signal: Signal) {
        (self.job, self.ended_by) = (Job::Running, self.ended_by.or(Some(signal)));
        self.receivers.iter().for_each(|it| it.member.signals.is_killed.store(true, SeqCst));
        self.interrupt_all();
    }

    pub fn interrupt_all(&self) {
        self.receivers.iter().for_each(|receiver| receiver.member.share.interrupt());
    }
}

impl Receiver {
    /// Interrupts the thread if it can take any of `signals`, and returns those.
    pub fn offer(&self, signals: Set) -> Set {
        let taken = signals - (self.member.signals.mask() - self.awaited);
        if !taken.is_empty() {
            self.member.share.interrupt();
        }
        taken
    }
}

impl ThreadSignals {
    pub fn new() -> Self {
        Self::with(Set::EMPTY, Alternate::default())
    }

    /// A child that runs in the same memory at the same time cannot share the alternate stack.
    pub fn for_child(&self, keeps_alternate_stack: bool) -> Self {
        let alternate = Some(self.own.lock().alternate).filter(|_| keeps_alternate_stack);
        Self::with(self.mask(), alternate.unwrap_or_default())
    }

    fn with(mask: Set, alternate: Alternate) -> Self {
        let own = Mutex::new(Own { alternate, ..Own::default() });
        Self { mask: AtomicU64::new(mask.bits), is_killed: AtomicBool::new(false), own }
    }

    #[inline(always)]
    pub fn mask(&self) -> Set {
        Set { bits: self.mask.load(Relaxed) }
    }

    #[inline(always)]
    pub(super) fn is_killed(&self) -> bool {
        self.is_killed.load(SeqCst)
    }
}
