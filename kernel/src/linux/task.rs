//! One thread of a process, and the loop that runs it.

use super::files::{Recent, Staging};
use super::memory::{self, Space};
use super::process::{self, Member, Process};
use super::{calls, signal};
use crate::arch::user::{Cause, FpuRegisters, Registers, Trap};
use crate::sched::user::UserMode;
use crate::threads::app;
use crate::threads::thread::launch::{self, Plan, StackRequest};
use crate::unix::{Call, Errno, Result};
use triomphe::Arc;

/// What the deepest system calls need.
const KERNEL_STACK: usize = 8 * 1024;

/// What becomes of an interrupted system call once a signal's handler has run.
#[derive(Clone, Copy, PartialEq)]
pub enum Restart {
    /// It is made again if the handler has `SA_RESTART`, and else fails with `EINTR`.
    IfAllowed,
    Never,
    Always,
}

/// What only the thread itself uses. It lies on the thread's kernel stack.
pub struct Task {
    pub registers: Registers,
    pub space: Arc<Space>,
    pub process: Arc<Process>,
    pub member: Arc<Member>,
    /// Of the system call in progress.
    pub call: Call,
    pub restart: Restart,
    pub staging: Staging,
    pub recent: Recent,
    /// Once it is set, no more of the program runs.
    pub has_ended: bool,
    /// Last, so that the rest is dropped by a thread that is still a process's.
    pub mode: UserMode,
}

/// What a new thread starts with.
pub struct Start {
    pub registers: Registers,
    pub floating_point: FpuRegisters,
    pub thread_pointer: usize,
    pub space: Arc<Space>,
    pub process: Arc<Process>,
    pub member: Arc<Member>,
}

/// Starts a thread, which may run at once. `EAGAIN` if there is no slot for it.
pub fn spawn(start: Start) -> Result {
    let (priority, affinity) = start.member.share.placement();
    let plan = Plan {
        app: app::NONE,
        name: Some("process"),
        priority,
        affinity,
        fifo: false,
        stack: StackRequest::new(KERNEL_STACK).if_large(),
    };
    let member = start.member.clone();
    let attach = |thread| member.share.attach(thread);
    launch::detached(plan, attach, move || {
        let Start { registers, floating_point, thread_pointer, space, process, member } = start;
        let (mode, call, restart) =
            (UserMode::begin(&floating_point), Call::default(), Restart::Never);
        mode.set_thread_pointer(thread_pointer);
        call.writer.set(process.pid);
        Task {
            recent: Recent::new(member.tid == process.pid),
            registers,
            space,
            process,
            member,
            call,
            restart,
            staging: Staging::default(),
            has_ended: false,
            mode,
        }
        .live();
    })
    .map_err(|_| Errno::EAGAIN)
}

impl Task {
    fn live(mut self) {
        self.space.enter();
        self.member.share.follow();
        // It may have been sent a signal before it could be interrupted.
        self.attend(None);
        self.run();
        process::finish(self);
    }

    /// Apart from its caller, so that all that it needs stays in registers.
    #[inline(never)]
    fn run(&mut self) {
        while !self.has_ended {
            match self.mode.run(&mut self.registers, self.space.translation()) {
                Trap::SystemCall => self.system_call(),
                Trap::Interrupt if self.mode.is_wanted() => _ = self.attend(None),
                Trap::Interrupt => {}
                Trap::Undefined => signal::on_undefined(self),
                Trap::Abort(abort) if abort.cause() == Cause::Page => {
                    if let Err(refusal) = self.space.fault(abort.address, abort.usage) {
                        signal::on_abort(self, abort, Some(refusal));
                    }
                }
                Trap::Abort(abort) => signal::on_abort(self, abort, None),
            }
        }
    }

    /// The call's number is in r7, its arguments are in r0 to r6, and its result goes in r0.
    #[inline(always)]
    fn system_call(&mut self) {
        self.call.reset();
        self.restart = Restart::IfAllowed;
        match calls::dispatch(self) {
            Ok(value) => self.registers.r[0] = value,
            Err(errno) => self.fail(errno),
        }
    }

    #[cold]
    #[inline(never)]
    fn fail(&mut self, errno: Errno) {
        let mut outcome = Err(errno);
        while outcome == Err(Errno::EINTR) {
            if self.attend(Some(self.restart)) || self.has_ended {
                return;
            }
            // With no handler to run, the program never learns of the interruption.
            self.call.is_restarted.set(true);
            outcome = calls::dispatch(self);
        }
        self.registers.r[0] = outcome.unwrap_or_else(|errno| (errno as usize).wrapping_neg());
    }

    /// Sees to what the thread was interrupted for. Returns whether a handler is to run.
    #[cold]
    fn attend(&mut self, interrupted: Option<Restart>) -> bool {
        self.heed();
        signal::attend(self, interrupted)
    }

    /// The part of that which is not about signals. A stopped thread does it too.
    pub fn heed(&mut self) {
        self.mode.acknowledge();
        self.has_ended |= self.member.is_dismissed();
        memory::obey_sentence(self);
    }
}
