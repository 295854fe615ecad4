//! The registers of USER mode, and the Rust side of `user.S`.

use super::exceptions::Vector;
use super::mmu;
use crate::arch::{Context, FpuState};
use aarch32_cpu::register::{Dfar, Dfsr, Ifar, Ifsr, SysRegRead};
use core::arch::asm;
use tock_registers::{LocalRegisterCopy, register_bitfields};

register_bitfields![u32,
    Status [
        MODE OFFSET(0) NUMBITS(5) [User = 0x10],
        THUMB OFFSET(5) NUMBITS(1) [],
        MASKS OFFSET(6) NUMBITS(3) [OnlyFiq = 1],
        BIG_ENDIAN OFFSET(9) NUMBITS(1) [],
        IF_THEN_HIGH OFFSET(10) NUMBITS(6) [],
        GREATER_OR_EQUAL OFFSET(16) NUMBITS(4) [],
        IF_THEN_LOW OFFSET(25) NUMBITS(2) [],
        FLAGS OFFSET(27) NUMBITS(5) [],
    ],
    FaultStatus [
        KIND OFFSET(0) NUMBITS(4) [],
        KIND_HIGH OFFSET(10) NUMBITS(1) [],
        WRITE OFFSET(11) NUMBITS(1) [],
    ],
];

/// The mode and the masks, which USER code cannot choose.
const FORCED: u32 = Status::MODE::User.value | Status::MASKS::OnlyFiq.value;
const IF_THEN: u32 = Status::IF_THEN_HIGH::SET.value | Status::IF_THEN_LOW::SET.value;
const CHOSEN: u32 =
    Status::FLAGS::SET.value | Status::GREATER_OR_EQUAL::SET.value | Status::BIG_ENDIAN::SET.value;

/// Whatever they hold, running them does the kernel no harm.
#[derive(Clone)]
#[repr(C)]
pub struct Registers {
    /// r0 to r12, then sp, lr and pc.
    pub r: [usize; 16],
    status: u32,
    /// Its FPEXC and its stack pointer, while USER code runs.
    kernel: [usize; 2],
    /// TPIDRURW.
    scratch: usize,
}

impl Registers {
    pub const SP: usize = 13;
    pub const LR: usize = 14;
    pub const PC: usize = 15;

    /// Zeros, but for these two. An odd `entry` is Thumb code.
    pub fn new(entry: usize, stack: usize) -> Self {
        let mut registers = Self { r: [0; _], status: FORCED, kernel: [0; _], scratch: 0 };
        registers.r[Self::SP] = stack;
        registers.jump(entry);
        registers
    }

    /// Goes to `target` as BX does, with the flags clear and outside any IT block.
    pub fn jump(&mut self, target: usize) {
        self.status = FORCED | Status::THUMB.val(target as u32 & 1).value;
        self.r[Self::PC] = target & if self.is_thumb() { !1 } else { !3 };
    }

    /// The CPSR.
    pub fn status(&self) -> u32 {
        self.status
    }

    /// Takes only the bits that USER code could have set itself, and aligns the pc to match.
    pub fn set_status(&mut self, status: u32) {
        let is_thumb = Status::THUMB.is_set(status);
        self.jump(self.r[Self::PC] & !1 | usize::from(is_thumb));
        self.status |= status & if is_thumb { CHOSEN | IF_THEN } else { CHOSEN };
    }

    pub fn is_thumb(&self) -> bool {
        Status::THUMB.is_set(self.status)
    }

    /// Goes to `target` as BX does, and keeps the flags.
    pub fn branch(&mut self, target: usize) {
        let chosen = self.status & CHOSEN;
        self.jump(target);
        self.status |= chosen;
    }

    /// Goes past an instruction of `length` bytes, and moves on in its IT block.
    pub fn step_over(&mut self, length: usize) {
        const CONDITION: u32 = 0b1110_0000;
        const MORE_TO_COME: u32 = 0b111;
        self.r[Self::PC] = self.r[Self::PC].wrapping_add(length);
        let block =
            Status::IF_THEN_HIGH.read(self.status) << 2 | Status::IF_THEN_LOW.read(self.status);
        self.status &= !IF_THEN;
        if block & MORE_TO_COME != 0 {
            let next = block & CONDITION | block << 1 & !CONDITION & 0xff;
            self.status |=
                (Status::IF_THEN_HIGH.val(next >> 2) + Status::IF_THEN_LOW.val(next)).value;
        }
    }

    /// Steps back to the SVC, or to the undefined instruction, that has just been taken.
    pub fn step_back(&mut self) {
        let length = if self.is_thumb() { size_of::<u16>() } else { size_of::<u32>() };
        self.r[Self::PC] = self.r[Self::PC].wrapping_sub(length);
    }
}

/// d0 to d31 and FPSCR, as a signal's frame has them.
#[derive(Clone, Default)]
#[repr(C)]
pub struct FpuRegisters {
    pub d: [u64; 32],
    pub status: u32,
    pub gap: u32,
}

impl FpuState {
    /// For its own thread, while the FPU does not hold it.
    #[inline(always)]
    pub(crate) fn registers(&self) -> FpuRegisters {
        // SAFETY: it is not `Sync`, and no reference to the array outlives a call.
        FpuRegisters { d: unsafe { *self.registers.get() }, status: self.fpscr.get(), gap: 0 }
    }

    pub(crate) fn set_registers(&self, registers: &FpuRegisters) {
        // SAFETY: as for reading them.
        unsafe { *self.registers.get() = registers.d };
        self.fpscr.set(registers.status);
    }
}

/// Names a process's addresses to the MMU.
#[derive(Clone, Copy)]
pub struct Translation {
    table: u32,
    asid: u32,
}

impl Translation {
    /// # Safety
    /// `table` is the address of a first-level table for the low gigabyte. It is the only one that
    /// `asid` is ever used with, is never freed, and maps the devices as the kernel's does.
    /// `asid` is not 0. USER code can reach through the table only what is a process's.
    pub unsafe fn new(table: usize, asid: u8) -> Self {
        Self { table: table as u32, asid: asid.into() }
    }
}

/// Why USER code has stopped. But for a system call, its pc is at the instruction.
#[derive(Clone, Copy)]
pub enum Trap {
    SystemCall,
    Interrupt,
    Undefined,
    Abort(Abort),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Read,
    Write,
    Execute,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    /// The tables lack the page, or forbid this use of it.
    Page,
    Alignment,
    Breakpoint,
    /// The memory system refused an access. The address may mean nothing.
    Bus,
}

#[derive(Clone, Copy)]
pub struct Abort {
    pub address: usize,
    pub usage: Use,
    /// The DFSR or the IFSR.
    pub status: u32,
}

impl Abort {
    pub fn cause(&self) -> Cause {
        const ALIGNMENT: u32 = 0b0001;
        const DEBUG: u32 = 0b0010;
        const EXTERNAL: [u32; 3] = [0b1000, 0b1100, 0b1110];
        let status = LocalRegisterCopy::<u32, FaultStatus::Register>::new(self.status);
        match status.read(FaultStatus::KIND) {
            kind if status.is_set(FaultStatus::KIND_HIGH) || EXTERNAL.contains(&kind) => Cause::Bus,
            ALIGNMENT => Cause::Alignment,
            DEBUG => Cause::Breakpoint,
            _ => Cause::Page,
        }
    }
}

pub const FPU_ON: u32 = Context::FPEXC_ENABLE;

/// Runs USER code until its next exception.
///
/// # Safety
/// Interrupts are masked, as they are again afterwards. `fpexc` is 0, or [`FPU_ON`] if the FPU
/// holds this code's registers.
#[inline(always)]
pub unsafe fn run(registers: &mut Registers, translation: &Translation, fpexc: u32) -> Trap {
    unsafe extern "C" {
        fn pepita_run_user(registers: &mut Registers, fpexc: u32) -> Vector;
    }
    // SAFETY: the caller's promise and `Translation`'s. The status says USER mode.
    let exit = unsafe {
        mmu::activate(&translation.table, translation.asid);
        pepita_run_user(registers, fpexc)
    };
    if !matches!(exit, Vector::SystemCall) {
        super::rarely();
    }
    match exit {
        Vector::SystemCall => Trap::SystemCall,
        Vector::Interrupt | Vector::Unexpected => Trap::Interrupt,
        Vector::Undefined => {
            registers.step_back();
            Trap::Undefined
        }
        Vector::PrefetchAbort => {
            let (address, status) = (Ifar::read_raw() as usize, Ifsr::read_raw());
            Trap::Abort(Abort { address, usage: Use::Execute, status })
        }
        Vector::DataAbort => {
            let (address, status) = (Dfar::read_raw() as usize, Dfsr::read_raw());
            let usage = if FaultStatus::WRITE.is_set(status) { Use::Write } else { Use::Read };
            Trap::Abort(Abort { address, usage, status })
        }
    }
}

/// Runs `work` with the FPU on. Call it with interrupts masked.
#[inline(always)]
pub fn with_fpu(work: impl FnOnce()) {
    let before: u32;
    // SAFETY: only the enable bit changes, and it is put back.
    unsafe {
        asm!("vmrs {}, fpexc", "vmsr fpexc, {}", out(reg) before, in(reg) Context::FPEXC_ENABLE);
        work();
        asm!("vmsr fpexc, {}", in(reg) before);
    }
}

pub fn disable_fpu() {
    // SAFETY: the next use traps, and is given the right registers.
    unsafe { asm!("vmsr fpexc, {}", in(reg) 0) }
}
