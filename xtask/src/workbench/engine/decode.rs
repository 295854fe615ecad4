//! Works out what an ARM or Thumb load or store does, so that the host can do it instead.

use super::gdb::{PC, Registers};

pub const THUMB: u32 = 1 << 5;
/// The two pieces of the state of an IT block.
pub const IT_STATE: u32 = 0x3f << 10 | 3 << 25;
const CARRY: u32 = 29;

#[derive(Debug, PartialEq)]
pub struct Access {
    pub load: bool,
    pub address: u32,
    /// For each register.
    pub bytes: u32,
    pub signed: bool,
    /// In the order of their addresses.
    pub registers: Vec<usize>,
    write_back: Option<(usize, u32)>,
    length: u32,
}

impl Access {
    /// `word` is the four bytes at the PC. The instruction has passed its
    /// condition, or it would not have been stopped.
    pub fn decode(word: u32, core: &Registers) -> Option<Access> {
        let access = match (core.cpsr & THUMB != 0, bits(word, 15, 11)) {
            (false, _) => arm(word, core),
            (true, 0b11101..) => wide_thumb(word.rotate_left(16), core),
            (true, _) => narrow_thumb(word, core).map(|access| Access { length: 2, ..access }),
        };
        access.filter(|access| !access.registers.contains(&PC))
    }

    /// The registers after the instruction, if a load gave `loaded`.
    pub fn complete(&self, core: &Registers, loaded: &[u32]) -> Registers {
        let mut core = core.clone();
        if let Some((base, value)) = self.write_back {
            core.r[base] = value;
        }
        let spare = if self.signed { 32 - 8 * self.bytes } else { 0 };
        for (&register, value) in self.registers.iter().zip(loaded) {
            core.r[register] = ((value << spare) as i32 >> spare) as u32;
        }
        core.r[PC] += self.length;
        let state = bits(core.cpsr, 15, 10) << 2 | bits(core.cpsr, 26, 25);
        let state = if state & 7 == 0 { 0 } else { state & 0xe0 | state << 1 & 0x1f };
        core.cpsr = core.cpsr & !IT_STATE | state >> 2 << 10 | (state & 3) << 25;
        core
    }

    fn words(load: bool, registers: Vec<usize>, (address, write_back): Place) -> Access {
        Access { load, address, bytes: 4, signed: false, registers, write_back, length: 4 }
    }

    fn sized(self, bytes: u32, signed: bool) -> Access {
        Access { bytes, signed, ..self }
    }
}

/// An address, and the base register's new value if it gets one.
type Place = (u32, Option<(usize, u32)>);

fn bits(word: u32, high: u32, low: u32) -> u32 {
    word >> low & u32::MAX >> (31 - (high - low))
}

fn bit(word: u32, number: u32) -> bool {
    word >> number & 1 == 1
}

fn register(word: u32, low: u32) -> usize {
    bits(word, low + 3, low) as usize
}

fn indexed(core: &Registers, base: usize, offset: u32, [before, up, keep]: [bool; 3]) -> Place {
    let start = core.r[base];
    let moved = if up { start.wrapping_add(offset) } else { start.wrapping_sub(offset) };
    (if before { moved } else { start }, keep.then_some((base, moved)))
}

fn multiple(core: &Registers, load: bool, base: usize, list: u32, mode: [bool; 3]) -> Access {
    let [before, up, keep] = mode;
    let registers: Vec<_> = (0..16).filter(|&index| list >> index & 1 == 1).collect();
    let (end, write_back) = indexed(core, base, 4 * registers.len() as u32, [true, up, keep]);
    let lowest = if up { core.r[base] } else { end };
    Access::words(load, registers, (lowest.wrapping_add(4 * u32::from(before == up)), write_back))
}

fn arm(word: u32, core: &Registers) -> Option<Access> {
    let (load, base, target) = (bit(word, 20), register(word, 16), register(word, 12));
    let (before, up) = (bit(word, 24), bit(word, 23));
    let place = |offset| indexed(core, base, offset, [before, up, bit(word, 21) || !before]);
    let single = |offset| Access::words(load, vec![target], place(offset));
    let byte_or_word = if bit(word, 22) { 1 } else { 4 };
    match bits(word, 27, 25) {
        _ if bits(word, 31, 28) == 0xf => None,
        0b010 => Some(single(bits(word, 11, 0)).sized(byte_or_word, false)),
        0b011 if !bit(word, 4) => Some(single(shifted(word, core)).sized(byte_or_word, false)),
        0b000 if bit(word, 7) && bit(word, 4) => {
            let immediate = bits(word, 11, 8) << 4 | bits(word, 3, 0);
            let offset = if bit(word, 22) { immediate } else { core.r[register(word, 0)] };
            match (bits(word, 6, 5), load) {
                (0, _) => None,
                (1, _) => Some(single(offset).sized(2, false)),
                (kind, true) => Some(single(offset).sized(kind - 1, true)),
                (kind, false) => {
                    Some(Access::words(kind == 2, vec![target, target | 1], place(offset)))
                }
            }
        }
        0b100 if !bit(word, 22) => {
            Some(multiple(core, load, base, word, [before, up, bit(word, 21)]))
        }
        _ => None,
    }
}

fn shifted(word: u32, core: &Registers) -> u32 {
    let value = core.r[register(word, 0)];
    match (bits(word, 6, 5), bits(word, 11, 7)) {
        (0, count) => value << count,
        (1, 0) => 0,
        (1, count) => value >> count,
        (2, 0) => (value as i32 >> 31) as u32,
        (2, count) => (value as i32 >> count) as u32,
        (_, 0) => value >> 1 | bits(core.cpsr, CARRY, CARRY) << 31,
        (_, count) => value.rotate_right(count),
    }
}

fn narrow_thumb(word: u32, core: &Registers) -> Option<Access> {
    let low_register = |low| bits(word, low + 2, low) as usize;
    let single = |load, offset| {
        let place = indexed(core, low_register(3), offset, [true, true, false]);
        Access::words(load, vec![low_register(0)], place)
    };
    let load = bit(word, 11);
    let scaled = |bytes| Some(single(load, bits(word, 10, 6) * bytes).sized(bytes, false));
    match bits(word, 15, 12) {
        0b0101 => {
            let kind = bits(word, 11, 9);
            let bytes = [4, 2, 1, 1, 4, 2, 1, 2][kind as usize];
            Some(single(kind >= 3, core.r[low_register(6)]).sized(bytes, kind & 3 == 3))
        }
        0b0110 => scaled(4),
        0b0111 => scaled(1),
        0b1000 => scaled(2),
        // A loaded base overwrites its write-back.
        0b1100 => {
            Some(multiple(core, load, low_register(8), bits(word, 7, 0), [false, true, true]))
        }
        _ => None,
    }
}

/// `word` has the first halfword on top.
fn wide_thumb(word: u32, core: &Registers) -> Option<Access> {
    let (load, base, target) = (bit(word, 20), register(word, 16), register(word, 12));
    let mode @ [before, up, keep] = [bit(word, 24), bit(word, 23), bit(word, 21)];
    match bits(word, 31, 25) {
        0b111_0100 if !bit(word, 22) => {
            (before != up).then(|| multiple(core, load, base, word, mode))
        }
        0b111_0100 if before || keep => {
            let place = indexed(core, base, 4 * bits(word, 7, 0), mode);
            Some(Access::words(load, vec![target, register(word, 8)], place))
        }
        0b111_1100 if bits(word, 22, 21) != 3 && (load || !bit(word, 24)) => {
            let (offset, mode) = match (bit(word, 23), bit(word, 11)) {
                (true, _) => (bits(word, 11, 0), [true, true, false]),
                (_, true) => (bits(word, 7, 0), [bit(word, 10), bit(word, 9), bit(word, 8)]),
                _ => (core.r[register(word, 0)] << bits(word, 5, 4), [true, true, false]),
            };
            let access = Access::words(load, vec![target], indexed(core, base, offset, mode));
            Some(access.sized(1 << bits(word, 22, 21), bit(word, 24)))
        }
        _ => None,
    }
}
