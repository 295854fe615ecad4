//! What a thread needs to run a process's code in USER mode.
//!
//! Such a thread keeps a shield up for life, so nothing stops or diverts it. Others only ask for
//! its attention: that ends its wait or brings it out of USER mode, and it does the rest itself.
//!
//! Its floating-point registers in USER mode are apart from those that it may use in the kernel.
//! They too stay in the FPU until something else needs it, so a system call saves none.

use super::control::propagate;
use super::cores::MANY;
use super::lock::{Locked, Protected, core, current, locked};
use super::shield::Shield;
use super::thread::{Pending, Priority, Thread, ThreadRef};
use crate::arch::user::{self, FpuRegisters, Registers, Translation, Trap};
use crate::arch::{self, FpuState, fpu};
use crate::config::{CORES, quantum_ms};
use core::cell::Cell;

/// What a process's thread may take once the heap of processes is full.
#[derive(Clone, Copy, PartialEq)]
pub enum Credit {
    None,
    /// The last eighth of that heap.
    Reserve,
    /// That, and then the heap of linked threads.
    MainHeap,
}

/// A PCB's part.
pub(super) struct State {
    is_process: Cell<bool>,
    credit: Cell<Credit>,
    /// The ticks of a whole slice. The context has only the rest of one while it is preempted.
    turn: Cell<u32>,
    /// Its FPEXC in USER mode, which enables the FPU while that holds these registers.
    fpexc: Cell<u32>,
    fpu: FpuState,
}

impl State {
    pub const fn new() -> Self {
        Self {
            is_process: Cell::new(false),
            credit: Cell::new(Credit::None),
            turn: Cell::new(0),
            fpexc: Cell::new(0),
            fpu: FpuState::new(),
        }
    }
}

impl Thread {
    /// Whether it is a thread of a process. It may ask this of itself without the lock.
    #[inline(always)]
    pub fn is_process(&self) -> bool {
        self.user.is_process.get()
    }

    /// For the thread itself: see `memory::Overdraft`.
    #[inline(always)]
    pub fn credit(&self) -> &Cell<Credit> {
        &self.user.credit
    }
}

impl Priority {
    /// One of those below every application's. Too high a level gives the highest of them.
    pub fn of_process(level: u8) -> Self {
        Self::highest_of(1 << level.min(Self::BELOW_ZERO - 1))
    }
}

/// For each core, the thread whose USER registers its FPU holds. Only that core uses its entry.
static IN_FPU: Protected<[Cell<Option<ThreadRef>>; CORES]> =
    Protected::new([const { Cell::new(None) }; _]);

/// Call it with interrupts masked.
#[inline(always)]
fn in_fpu() -> &'static Cell<Option<ThreadRef>> {
    // SAFETY: the mask is all that this core's entry needs.
    &IN_FPU.get(unsafe { Locked::assume() })[arch::core_index()]
}

/// Saves the USER registers that the FPU holds, if any. Call it with interrupts masked.
#[inline(always)]
pub(super) fn vacate_fpu() {
    if let Some(owner) = in_fpu().take() {
        owner.user.fpexc.set(0);
        // SAFETY: the owner's USER code is not running, since this core's kernel is.
        user::with_fpu(|| unsafe { fpu::save(&owner.user.fpu) });
    }
}

/// Gives the FPU to the USER code of `thread`, which runs on this core with interrupts masked.
#[cold]
fn occupy_fpu(thread: ThreadRef) {
    vacate_fpu();
    let owner = if MANY { Some(thread) } else { core().fpu_owner.take() };
    // SAFETY: what the FPU holds is saved before it is replaced.
    user::with_fpu(|| unsafe {
        if let Some(owner) = owner.filter(|owner| owner.context.owns_fpu()) {
            owner.context.set_owns_fpu(false);
            fpu::save(&owner.fpu);
        }
        fpu::load(&thread.user.fpu);
    });
    user::disable_fpu();
    in_fpu().set(Some(thread));
    thread.user.fpexc.set(user::FPU_ON);
}

/// The right of the running thread to enter USER mode.
pub struct UserMode {
    thread: ThreadRef,
    _shield: Shield,
}

impl UserMode {
    pub fn begin(floating_point: &FpuRegisters) -> Self {
        let mode = Self { thread: current(), _shield: Shield::raise() };
        locked(|kernel| {
            mode.thread.user.is_process.set(true);
            mode.thread.user.turn.set(kernel.quantum.get());
            // Whatever a process waits for, it chose to: that is no deadlock of the system.
            kernel.count_wakers(1);
        });
        mode.set_floating_point(floating_point);
        mode
    }

    /// Runs USER code until it traps, unless the thread's attention is wanted.
    #[inline(always)]
    pub fn run(&self, registers: &mut Registers, translation: &Translation) -> Trap {
        loop {
            arch::remask_interrupts();
            let trap = if self.is_wanted() {
                arch::rarely();
                Trap::Interrupt
            } else {
                let fpexc = &self.thread.user.fpexc;
                // SAFETY: interrupts are masked, and the FPU is on only with its own registers.
                match unsafe { user::run(registers, translation, fpexc.get()) } {
                    // Perhaps it was for the FPU. If not, it comes straight back.
                    Trap::Undefined if fpexc.get() == 0 => {
                        occupy_fpu(self.thread);
                        // SAFETY: the caller had them unmasked.
                        unsafe { arch::admit_interrupts() };
                        continue;
                    }
                    trap => trap,
                }
            };
            // SAFETY: the caller had them unmasked. One that ended USER mode is taken here.
            unsafe {
                arch::unmask_interrupts();
                if matches!(trap, Trap::Interrupt) {
                    arch::synchronise();
                }
            }
            return trap;
        }
    }

    /// Whether [`interrupt`] was called since [`acknowledge`](Self::acknowledge).
    #[inline(always)]
    pub fn is_wanted(&self) -> bool {
        self.thread.pending.get().contains(Pending::DIVERT)
    }

    /// Call it before looking at what the thread may be wanted for.
    pub fn acknowledge(&self) {
        locked(|_| self.thread.take_request(Pending::DIVERT));
    }

    #[inline(always)]
    pub fn floating_point(&self) -> FpuRegisters {
        self.settle_fpu();
        self.thread.user.fpu.registers()
    }

    pub fn set_floating_point(&self, registers: &FpuRegisters) {
        self.settle_fpu();
        self.thread.user.fpu.set_registers(registers);
    }

    /// Afterwards only this thread uses its saved registers, until it next enters USER mode.
    fn settle_fpu(&self) {
        locked(|_| {
            if in_fpu().get() == Some(self.thread) {
                vacate_fpu();
            }
        });
    }

    /// TPIDRURO.
    pub fn thread_pointer(&self) -> usize {
        arch::thread_pointer()
    }

    pub fn set_thread_pointer(&self, pointer: usize) {
        locked(|_| {
            self.thread.context.thread_pointer.set(pointer);
            arch::set_thread_pointer(pointer);
        });
    }
}

impl Drop for UserMode {
    fn drop(&mut self) {
        self.settle_fpu();
        self.set_thread_pointer(0);
        locked(|kernel| {
            self.thread.user.is_process.set(false);
            self.thread.take_request(Pending::DIVERT);
            kernel.count_wakers(-1);
        });
    }
}

/// Sets how long a process's turns among its equals are, without ending a wait of its. `None` is
/// until it blocks or yields. If it is not the caller, one more turn may have the old length.
pub fn set_turn(kernel: Locked, thread: ThreadRef, microseconds: Option<u32>) {
    let ticks_in_a_millisecond = u64::from(kernel.quantum.get() / quantum_ms());
    let ticks = microseconds.map_or(kernel.quantum.get(), |length| {
        (ticks_in_a_millisecond * u64::from(length) / 1000) as u32
    });
    thread.fifo.set(microseconds.is_none());
    thread.user.turn.set(ticks);
    thread.context.slice.set(ticks);
    if thread == current() {
        arch::timer::restart_slice(ticks);
    }
}

/// For the running thread, whose slice has ended.
#[inline(always)]
pub(super) fn renew_turn(thread: ThreadRef) {
    if thread.is_process() {
        thread.context.slice.set(thread.user.turn.get());
    }
}

/// [`UserMode::is_wanted`], for long work that is far from its task.
pub fn is_wanted() -> bool {
    current().pending.get().contains(Pending::DIVERT)
}

/// Asks for the attention of the thread that had `id`, if that is still a process's. One that has
/// not come to [`UserMode::begin`] yet must look for itself.
pub fn interrupt(thread: ThreadRef, id: u64) {
    propagate(locked(|kernel| {
        thread.check(kernel, id).ok().filter(|()| thread.is_process())?;
        kernel.summon_if_elsewhere(thread);
        let owner = kernel.request(thread, Pending::DIVERT);
        if owner.is_none() {
            kernel.reschedule_shared();
        }
        owner
    }));
}
