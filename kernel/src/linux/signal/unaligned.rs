//! Carries out an LDM, STM, LDRD or STRD whose address is not a multiple of four.
//!
//! The CPU refuses those, though not single loads and stores. Linux does them by hand, so programs
//! that cast a byte pointer to a wider one have come to rely on it.

use super::Cause;
use crate::arch::user::{Abort, Registers, Use};
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::Task;

const WORD: usize = size_of::<u32>();
/// The first half of a Thumb instruction of 32 bits is at least this.
const FIRST_WIDE: u16 = 0xe800;

// The bits that these instructions share, in ARM and in wide Thumb.
const BEFORE: u32 = 1 << 24;
const UP: u32 = 1 << 23;
const WRITES_BACK: u32 = 1 << 21;
const LOADS: u32 = 1 << 20;

/// An instruction is of a kind if, masked with the first, it is the second.
type Pattern = (u32, u32);
const ARM_MULTIPLE: Pattern = (0x0e40_0000, 0x0800_0000);
const ARM_PAIR: Pattern = (0x0e10_00d0, 0x0000_00d0);
const ARM_PAIR_HAS_CONSTANT: u32 = 1 << 22;
const ARM_PAIR_STORES: u32 = 1 << 5;
const WIDE_MULTIPLE: Pattern = (0xfe40_0000, 0xe800_0000);
const WIDE_PAIR: Pattern = (0xfe40_0000, 0xe840_0000);
const NARROW_MULTIPLE: Pattern = (0xffff_f000, 0xc000);
const NARROW_PUSH_OR_POP: Pattern = (0xffff_f600, 0xb400);
const NARROW_LOADS: u32 = 1 << 11;

/// Moves registers to or from consecutive words.
struct Transfer {
    /// The first `count` are used.
    registers: [usize; 16],
    count: usize,
    loads: bool,
    address: usize,
    base: usize,
    new_base: Option<usize>,
}

/// The instruction at the pc. Of two halves, the first is the upper.
pub fn fetch(task: &Task) -> Option<u32> {
    let pc = Pointer::<u16>::new(task.registers.r[Registers::PC]);
    if !task.registers.is_thumb() {
        return pc.cast().read(task).ok();
    }
    match pc.read(task).ok()? {
        first @ FIRST_WIDE.. => Some(u32::from(first) << 16 | u32::from(pc.at(1).read(task).ok()?)),
        narrow => Some(narrow.into()),
    }
}

fn field(instruction: u32, lowest: u32, width: u32) -> usize {
    (instruction >> lowest & ((1 << width) - 1)) as usize
}

fn decode(instruction: u32, registers: &Registers) -> Option<Transfer> {
    let is = |(mask, value): Pattern| instruction & mask == value;
    let has = |bit: u32| instruction & bit != 0;
    let field = |lowest, width| field(instruction, lowest, width);
    let (base, first, r) = (field(16, 4), field(12, 4), &registers.r);
    let multiple = |how, base, list| Some(Transfer::multiple(how, base, list, r));
    let narrow = if has(NARROW_LOADS) { LOADS | WRITES_BACK } else { WRITES_BACK };
    match registers.is_thumb() {
        false if is(ARM_MULTIPLE) => multiple(instruction, base, field(0, 16)),
        false if is(ARM_PAIR) && first % 2 == 0 => {
            let constant = field(8, 4) << 4 | field(0, 4);
            let offset = if has(ARM_PAIR_HAS_CONSTANT) { constant } else { r[field(0, 4)] };
            let how = instruction
                | if has(ARM_PAIR_STORES) { 0 } else { LOADS }
                | if has(BEFORE) { 0 } else { WRITES_BACK };
            Some(Transfer::pair(how, base, [first, first + 1], offset, r))
        }
        true if is(WIDE_MULTIPLE) => multiple(instruction, base, field(0, 16)),
        // With neither bit it is an exclusive access, which cannot be done in parts.
        true if is(WIDE_PAIR) && has(BEFORE | WRITES_BACK) => {
            Some(Transfer::pair(instruction, base, [first, field(8, 4)], field(0, 8) * WORD, r))
        }
        true if is(NARROW_MULTIPLE) => multiple(narrow | UP, field(8, 3), field(0, 8)),
        true if is(NARROW_PUSH_OR_POP) => {
            let (way, extra) =
                if has(NARROW_LOADS) { (UP, Registers::PC) } else { (BEFORE, Registers::LR) };
            multiple(narrow | way, Registers::SP, field(8, 1) << extra | field(0, 8))
        }
        _ => None,
    }
}

impl Transfer {
    fn multiple(how: u32, base: usize, list: usize, r: &[usize; 16]) -> Self {
        let (mut registers, count) = ([0; _], list.count_ones() as usize);
        let listed = (0..r.len()).filter(|number| list >> number & 1 == 1);
        registers.iter_mut().zip(listed).for_each(|(place, number)| *place = number);
        let moved = moved(how, r[base], count * WORD);
        let lowest = if how & UP != 0 { r[base] } else { moved };
        let skips = (how & UP != 0) == (how & BEFORE != 0);
        Self::new(
            how,
            registers,
            count,
            lowest.wrapping_add(WORD * usize::from(skips)),
            base,
            moved,
        )
    }

    fn pair(how: u32, base: usize, pair: [usize; 2], offset: usize, r: &[usize; 16]) -> Self {
        let (mut registers, moved) = ([0; _], moved(how, r[base], offset));
        [registers[0], registers[1]] = pair;
        let address = if how & BEFORE != 0 { moved } else { r[base] };
        Self::new(how, registers, pair.len(), address, base, moved)
    }

    fn new(
        how: u32,
        registers: [usize; 16],
        count: usize,
        address: usize,
        base: usize,
        moved: usize,
    ) -> Self {
        let new_base = (how & WRITES_BACK != 0).then_some(moved);
        Self { registers, count, loads: how & LOADS != 0, address, base, new_base }
    }
}

fn moved(how: u32, address: usize, distance: usize) -> usize {
    if how & UP != 0 { address.wrapping_add(distance) } else { address.wrapping_sub(distance) }
}

/// The error is the fault that the program gets instead, with its address.
pub fn carry_out(task: &mut Task, abort: Abort) -> Result<(), (Cause, usize)> {
    let unaligned = (Cause::Unaligned, abort.address);
    let instruction = fetch(task).ok_or(unaligned)?;
    let transfer = decode(instruction, &task.registers).ok_or(unaligned)?;
    let Transfer { loads, address, base, count, .. } = transfer;
    let registers = &transfer.registers[..count];
    let has_pc = registers.contains(&Registers::PC);
    if base == Registers::PC || has_pc && !loads || count == 0 {
        return Err(unaligned);
    }

    let usage = if loads { Use::Read } else { Use::Write };
    for end in [address, address.wrapping_add(count * WORD - 1)] {
        task.space.fault(end, usage).map_err(|refusal| (Cause::Page(usage, refusal), end))?;
    }
    let mut words = transfer.registers.map(|number| task.registers.r[number]);
    let bytes = &mut words.as_bytes_mut()[..count * WORD];
    let copied =
        if loads { task.space.read(address, bytes) } else { task.space.write(address, bytes) };
    copied.map_err(|_| unaligned)?;

    let is_narrow = task.registers.is_thumb() && instruction <= u16::MAX.into();
    task.registers.step_over(if is_narrow { size_of::<u16>() } else { WORD });
    task.registers.r[base] = transfer.new_base.unwrap_or(task.registers.r[base]);
    for (&number, word) in registers.iter().zip(words).filter(|_| loads) {
        match number {
            Registers::PC => task.registers.branch(word),
            _ => task.registers.r[number] = word,
        }
    }
    Ok(())
}
