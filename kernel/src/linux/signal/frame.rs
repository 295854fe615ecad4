//! What a handler finds on its stack, and `sigreturn`, which goes back by it.
//!
//! From the stack pointer up, a frame has a `siginfo_t` if the handler asked for one, then a
//! `ucontext_t`, and then room for a copy of the code that returns.

use super::action::Action;
use super::mask::set_mask;
use super::stack::Alternate;
use super::{Info, Set, UserInfo, fault};
use crate::arch::user::{FpuRegisters, Registers};
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::memory::RETURN_ADDRESS;
use crate::linux::task::Task;
use crate::unix::Result;
use core::mem::offset_of;
use linux_raw_sys::general::*;

/// `mov r7, #call` and `svc`, in the forms by which debuggers and unwinders know them.
const fn return_by(call: u32) -> [u32; 3] {
    const ARM: [u32; 2] = [0xe3a0_7000, 0xef90_0000];
    const THUMB: u32 = 0xdf00_2700;
    [ARM[0] | call, ARM[1] | call, THUMB | call]
}

/// What a handler without `SA_RESTORER` returns to: for each frame, ARM code and then Thumb.
pub const RETURN_CODE: [u32; 7] = {
    let ([a, b, c], [d, e, f]) = (return_by(__NR_sigreturn), return_by(__NR_rt_sigreturn));
    [a, b, c, d, e, f, 0]
};

/// The whole `ucontext_t`, of which [`Context`] is the part that is used.
const CONTEXT_SIZE: usize = 744;
const CODE_SIZE: usize = 16;
/// The `uc_flags` of a frame without a `siginfo_t`.
const PLAIN_FRAME: u32 = 0x5ac3_c35a;
const VFP_MAGIC: u32 = 0x5646_5001;
const FPEXC_ENABLED: u32 = 1 << 30;
/// FPSCR's fields for short vectors, which are 0 at any call.
const LENGTH_AND_STRIDE: u32 = 0x0037_0000;

/// The thread's last fault, as every frame tells of it.
#[derive(Clone, Copy, Default)]
pub(super) struct Trace {
    pub trap: u32,
    pub status: u32,
    pub address: usize,
}

#[repr(C)]
struct Context {
    flags: u32,
    link: usize,
    alternate: Alternate,
    trap: u32,
    fault_status: u32,
    low_mask: u32,
    r: [usize; 16],
    status: u32,
    fault_address: usize,
    mask: [u32; 2],
    /// glibc's sets have 1,024 bits.
    rest_of_mask: [u32; 30],
    /// A list of the coprocessors' registers, and its end.
    vfp: Vfp,
    end: u64,
}

#[repr(C)]
struct Vfp {
    magic: u32,
    size: usize,
    registers: FpuRegisters,
    /// FPEXC, and two registers that the Cortex-A7 lacks.
    exception: [u32; 4],
}

plain! {
    Context {
        flags, link, alternate, trap, fault_status, low_mask, r, status, fault_address, mask,
        rest_of_mask, vfp, end
    }
    Vfp { magic, size, registers, exception }
    FpuRegisters { d, status, gap }
}
const _: () = assert!(offset_of!(Context, vfp) == 232 && size_of::<Vfp>() == 288);

/// Saves the registers and `mask`, and points the thread at the handler. The error is the address
/// at which there is no room, and nothing has changed then.
pub(super) fn push(
    task: &mut Task,
    info: &Info,
    action: &Action,
    mask: Set,
) -> core::result::Result<(), usize> {
    let (own, has_info) = (*task.member.signals.own.lock(), action.has(SA_SIGINFO));
    let info_size = if has_info { size_of::<UserInfo>() } else { 0 };
    let (sp, size) = (task.registers.r[Registers::SP], info_size + CONTEXT_SIZE + CODE_SIZE);
    let start = own.alternate.place(sp, size, action.has(SA_ONSTACK))?;
    let context = Pointer::<u8>::new(start).at(info_size);
    let mut saved = Context {
        flags: if has_info { 0 } else { PLAIN_FRAME },
        link: 0,
        alternate: own.alternate.seen_from(sp),
        trap: own.trace.trap,
        fault_status: own.trace.status,
        low_mask: mask.words()[0],
        r: task.registers.r,
        status: task.registers.status(),
        fault_address: own.trace.address,
        mask: mask.words(),
        rest_of_mask: [0; _],
        vfp: Vfp {
            magic: VFP_MAGIC,
            size: size_of::<Vfp>(),
            registers: task.mode.floating_point(),
            exception: [FPEXC_ENABLED, 0, 0, 0],
        },
        end: 0,
    };
    context.cast().write(task, &saved).map_err(|_| start)?;
    if has_info {
        Pointer::new(start).write(task, &info.to_user()).map_err(|_| start)?;
    }
    let way_back = way_back(task, action, context.at(CONTEXT_SIZE).cast()).map_err(|_| start)?;

    if own.alternate.disarms() {
        task.member.signals.own.lock().alternate = Alternate::default();
    }
    let floating_point = &mut saved.vfp.registers;
    if floating_point.status & LENGTH_AND_STRIDE != 0 {
        floating_point.status &= !LENGTH_AND_STRIDE;
        task.mode.set_floating_point(floating_point);
    }
    let r = &mut task.registers.r;
    (r[0], r[Registers::SP], r[Registers::LR]) = (info.signal.number() as usize, start, way_back);
    if has_info {
        (r[1], r[2]) = (start, context.address());
    }
    task.registers.jump(action.handler);
    Ok(())
}

/// Where the handler returns to. If that is our code, it is copied to `copy`, for unwinders.
fn way_back(task: &Task, action: &Action, copy: Pointer<[u32; 2]>) -> Result<usize> {
    if action.has(SA_RESTORER) {
        return Ok(action.restorer);
    }
    let thumb = action.handler & 1;
    let word = 3 * usize::from(action.has(SA_SIGINFO)) + 2 * thumb;
    copy.write(task, &[RETURN_CODE[word], RETURN_CODE[word + 1]])?;
    Ok(RETURN_ADDRESS + word * size_of::<u32>() + thumb)
}

/// Loads what the frame at the stack pointer has, unless it is none.
fn pop(task: &mut Task, has_info: bool) -> Option<()> {
    let start = Pointer::<UserInfo>::new(task.registers.r[Registers::SP]);
    let mut saved = Context::zeroed();
    task.space.read(start.at(has_info.into()).address(), saved.as_bytes_mut()).ok()?;
    let Vfp { magic, size, .. } = saved.vfp;
    let is_aligned = start.address().is_multiple_of(align_of::<Context>());
    if !is_aligned || magic != VFP_MAGIC || size != size_of::<Vfp>() {
        return None;
    }
    task.registers.r = saved.r;
    task.registers.set_status(saved.status);
    task.mode.set_floating_point(&saved.vfp.registers);
    set_mask(task, Set::from_words(saved.mask));
    if has_info || saved.alternate.disarms() {
        let mut own = task.member.signals.own.lock();
        let _ = own.alternate.replace(saved.alternate, saved.r[Registers::SP]);
    }
    Some(())
}

/// It gives what r0 is to hold.
fn go_back(task: &mut Task, has_info: bool) -> Result<usize> {
    if pop(task, has_info).is_none() {
        fault::on_bad_frame(task);
    }
    Ok(task.registers.r[0])
}

pub fn sigreturn(task: &mut Task) -> Result<usize> {
    go_back(task, false)
}

pub fn rt_sigreturn(task: &mut Task) -> Result<usize> {
    go_back(task, true)
}
