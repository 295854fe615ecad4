//! Processor state as it lies in memory. The assembly relies on these layouts.

use core::cell::{Cell, UnsafeCell};

/// What a switch loads for a thread. Its other registers are on its stack.
#[repr(C)]
pub struct Context {
    /// Enables floating point only while the FPU holds this thread's registers.
    pub(super) fpexc: Cell<u32>,
    /// TPIDRURO, the base of thread-local storage.
    pub thread_pointer: Cell<usize>,
    /// Timer ticks in a whole slice of the thread.
    pub slice: Cell<u32>,
    pub(super) sp: Cell<usize>,
}

impl Context {
    pub(super) const FPEXC_ENABLE: u32 = 1 << 30;

    pub const fn new() -> Self {
        Self {
            sp: Cell::new(0),
            fpexc: Cell::new(0),
            thread_pointer: Cell::new(0),
            slice: Cell::new(0),
        }
    }

    /// Whether it was ever prepared.
    pub fn has_frame(&self) -> bool {
        self.sp.get() != 0
    }

    /// Puts in `frame` the registers that the next switch to it will load, and leaves the rest.
    ///
    /// # Safety
    /// It has a frame, and stays switched out meanwhile.
    pub unsafe fn saved_registers(&self, frame: &mut Frame) {
        // SAFETY: the caller's promise: `sp` points at what the switch will pop.
        let saved = unsafe { &*(self.sp.get() as *const SwitchFrame) };
        // SAFETY: a switch frame begins with r4 to r11.
        let r4_to_r11 = unsafe { &*(&raw const *saved).cast::<[usize; 8]>() };
        for (register, saved) in frame.r[4..=11].iter_mut().zip(r4_to_r11) {
            // SAFETY: it is a reference. A plain copy would bring all of `memcpy` into the image.
            *register = unsafe { core::ptr::read_volatile(saved) };
        }
        (frame.pc, frame.sp) = (saved.pc.get(), self.sp.get() + size_of::<SwitchFrame>());
    }

    pub fn owns_fpu(&self) -> bool {
        self.fpexc.get() != 0
    }

    pub fn set_owns_fpu(&self, owns: bool) {
        self.fpexc.set(if owns { Self::FPEXC_ENABLE } else { 0 });
    }
}

/// What a switch pushes on the stack that it leaves.
#[repr(C)]
pub struct SwitchFrame {
    pub(super) r4: Cell<usize>,
    pub(super) r5: Cell<usize>,
    r6_to_r11: [usize; 6],
    pub(super) pc: Cell<usize>,
}

impl SwitchFrame {
    pub const fn new() -> Self {
        Self { r4: Cell::new(0), r5: Cell::new(0), r6_to_r11: [0; _], pc: Cell::new(0) }
    }
}

/// d0 to d31 and FPSCR.
#[repr(C)]
pub struct FpuState {
    pub(super) registers: UnsafeCell<[u64; 32]>,
    pub(super) fpscr: Cell<u32>,
}

impl FpuState {
    pub const fn new() -> Self {
        Self { registers: UnsafeCell::new([0; 32]), fpscr: Cell::new(0) }
    }

    /// Back to the default rounding mode, with no exception flags.
    pub fn reset(&self) {
        self.fpscr.set(0);
    }
}

/// The registers of the code that an interrupt or a fault stopped.
#[repr(C)]
pub struct Frame {
    pub r: [usize; 13],
    pub lr: usize,
    pub pc: usize,
    /// An interrupt keeps the CPSR here, as its frame's place tells the stack pointer.
    pub sp: usize,
}

impl Frame {
    /// In the order of the fields.
    pub fn words(&self) -> &[usize; 16] {
        // SAFETY: the fields are that many words, with no padding.
        unsafe { &*(&raw const *self).cast() }
    }
}

/// An exception that the program cannot go on from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    Read(usize),
    Write(usize),
    Execute,
    Unaligned(usize),
    /// A device refused an access, possibly several instructions ago.
    Bus,
    UndefinedInstruction,
    Breakpoint,
    UnexpectedException,
}

bitflags::bitflags! {
    /// The fields of the CPSR that the banner shows, in its order.
    pub struct CpuStatus: u32 {
        const SUPERVISOR = 1 << 0;
        const THUMB = 1 << 1;
        const FIQ_MASKED = 1 << 2;
        const IRQ_MASKED = 1 << 3;
        const ABORT_MASKED = 1 << 4;
        const BIG_ENDIAN = 1 << 5;
    }
}

const NEVER_EXECUTE: u32 = 1 << 0;
const READ_ONLY: u32 = 1 << 9;

/// How a page may be used, as the bits of its entry.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Access {
    Code = READ_ONLY,
    Constants = READ_ONLY | NEVER_EXECUTE,
    Data = NEVER_EXECUTE,
}

/// What a megabyte of addresses leads to.
#[derive(Clone, Copy)]
pub enum Region {
    Ram,
    /// RAM that a device reads all the time.
    Uncached,
    Devices,
}

/// The addresses that `linker/pepita.ld` chose.
pub struct Layout {
    pub code: usize,
    pub constants: usize,
    pub data: usize,
    pub image_page_tables: usize,
    pub stack_slots: usize,
    pub free_ram: usize,
    pub ram_end: usize,
    /// The unmapped gap under each stack: more than any frame in the image.
    pub stack_guard: usize,
}
