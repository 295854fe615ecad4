//! What POSIX adds to a thread and to an application.

use super::cancel::Cancellation;
use super::errno::{Errno, Result};
use super::policy::Policy;
use super::program::Program;
use super::signal::{ProcessSignals, ThreadSignals};
use crate::arch::SwitchFrame;
use crate::config::MAX_THREADS;
use crate::sched::{self, Life, Locked, Thread, ThreadRef, locked};
use crate::system::crash;
use core::cell::Cell;
use core::ffi::c_ulong;

/// `pthread_t`: the slot, and how many threads it has had.
pub type ThreadId = c_ulong;

/// With its zero byte, as on Linux.
pub const NAME_SIZE: usize = 16;

/// A C thread's second PCB. The kernel lock guards what other threads use of it.
#[repr(align(64))] // Cores then share no cache line, and finding one takes a shift.
pub struct Record {
    program: Cell<Option<&'static Program>>,
    /// Its argument until it starts, and its result once it ends.
    pub value: Cell<usize>,
    pub function: Cell<Option<extern "C" fn(usize) -> usize>>,
    pub has_joiner: Cell<bool>,
    /// How many read locks it holds, of all read-write locks together.
    pub read_locks: Cell<usize>,
    pub policy: Cell<Policy>,
    pub name: Cell<[u8; NAME_SIZE]>,
    pub cancellation: Cancellation,
    pub signals: ThreadSignals,
    pub detour: SwitchFrame,
}

// SAFETY: the fields are used only under the kernel lock, or by their own thread.
unsafe impl Sync for Record {}

static RECORDS: [Record; MAX_THREADS] = [const { Record::new() }; _];

impl Record {
    const fn new() -> Self {
        Self {
            program: Cell::new(None),
            value: Cell::new(0),
            function: Cell::new(None),
            has_joiner: Cell::new(false),
            read_locks: Cell::new(0),
            policy: Cell::new(Policy::Other),
            name: Cell::new([0; _]),
            cancellation: Cancellation::new(),
            signals: ThreadSignals::new(),
            detour: SwitchFrame::new(),
        }
    }

    #[inline(always)]
    pub fn of(thread: &Thread) -> &'static Self {
        &RECORDS[thread.slot() % MAX_THREADS]
    }

    /// The caller's.
    #[inline]
    pub fn own() -> &'static Self {
        if sched::in_handler() {
            crash::misuse(
                "an interrupt handler is no thread: post a semaphore, and let one call this",
            );
        }
        Self::of(sched::current())
    }

    /// Makes it that of a new thread of `program`.
    #[inline(always)]
    pub fn reset(&self, program: &'static Program, policy: Policy, blocked: u64) {
        self.program.set(Some(program));
        self.has_joiner.set(false);
        self.read_locks.set(0);
        self.policy.set(policy);
        self.cancellation.reset();
        self.signals.reset(blocked);
    }

    #[inline(always)]
    pub fn program(&self) -> &'static Program {
        // SAFETY: only a C thread's record is ever looked at, and `reset` came first.
        unsafe { self.program.get().unwrap_unchecked() }
    }

    #[inline(always)]
    pub fn process(&self) -> &'static Process {
        self.program().process
    }
}

/// The thread with this id in the caller's application. It may have ended, if it
/// is not joined yet.
#[inline(always)]
pub fn find(_: Locked, id: ThreadId) -> Result<ThreadRef> {
    let slot = Thread::slot_of(id);
    if slot < MAX_THREADS
        && let thread = sched::thread(slot)
        && thread.tag() == id
        && thread.life.get() != Life::Free
        && thread.app.get() == sched::current().app.get()
    {
        return Ok(thread);
    }
    Err(Errno::ESRCH)
}

/// Whether the thread with this id, of any application, runs no more.
pub fn has_ended(id: ThreadId) -> bool {
    let thread = sched::thread(Thread::slot_of(id));
    locked(|_| thread.tag() != id || !thread.is_running())
}

/// A C application. It lies in the application's own data, and starts as zeros.
pub struct Process {
    pub app: Cell<u16>,
    pub main_thread: Cell<Option<ThreadRef>>,
    /// How many threads have not ended.
    pub thread_count: Cell<usize>,
    /// Runs the destructors of keys.
    pub at_thread_exit: Cell<Option<extern "C" fn()>>,
    pub signals: ProcessSignals,
}

// `struct process` in `runtime.h`.
super::fits_in_words!(Process, 560);

impl Process {
    /// 0 means the caller to many calls, and 1 is `init` to many programs.
    const FIRST_ID: i32 = 2;

    pub fn id(&self) -> i32 {
        Self::FIRST_ID + i32::from(self.app.get())
    }

    /// The caller's, if `id` is 0 or names it.
    pub fn named(id: i32) -> Result<&'static Self> {
        Some(Record::own().process()).filter(|own| id == 0 || id == own.id()).ok_or(Errno::ESRCH)
    }

    /// Whether `thread` is one of ours, and running. A slot that was only just claimed
    /// may still have the record that another application left.
    pub fn has(&self, _: Locked, thread: &Thread) -> bool {
        let is_ours = |program: &Program| core::ptr::eq(program.process, self);
        thread.app.get() == self.app.get()
            && thread.is_running()
            && Record::of(thread).program.get().is_some_and(is_ours)
    }
}

#[unsafe(no_mangle)]
extern "C" fn getpid() -> i32 {
    Record::own().process().id()
}

/// Linux's `gettid`: the main thread has its application's id, and no other has that.
#[unsafe(no_mangle)]
extern "C" fn __pepita_task_id() -> usize {
    const FIRST_OTHER: usize = MAX_THREADS.next_multiple_of(1000) + 1000;
    let (process, thread) = (Record::own().process(), sched::current());
    match process.main_thread.get() {
        Some(main) if main.slot() == thread.slot() => process.id() as usize,
        _ => FIRST_OTHER + thread.slot(),
    }
}
