//! Measures stack frames by reading the machine code.
//!
//! A frame is taken as the sum of all that a function subtracts from `sp`.
//! Compiled code has one prologue, so that is exact; for other code it is too
//! much, which is safe. Encodings are those of the ARMv7-A manual, chapter A8.

use crate::debug::{Elf, demangle};
use anyhow::{Result, ensure};
use object::SymbolKind;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Debug, Default)]
pub struct Frame {
    pub function: String,
    pub size: u64,
}

/// The largest frame in a linked image, other than those from `c_objects`. They
/// probe the stack, so any gap will do for them.
pub fn largest(elf: &[u8], c_objects: &[Vec<u8>]) -> Result<Frame> {
    let mut in_c = BTreeSet::new();
    for object in c_objects {
        in_c.extend(Elf::parse(object)?.symbols().map(|symbol| symbol.name));
    }
    let frames = measure(elf)?.into_iter().filter(|frame| !in_c.contains(&*frame.function));
    Ok(frames.max_by_key(|frame| frame.size).unwrap_or_default())
}

fn measure(elf: &[u8]) -> Result<Vec<Frame>> {
    let elf = Elf::parse(elf)?;
    // The symbols $a and $t mark where instructions begin, and $d where constants do.
    let is_data_from: BTreeMap<u32, bool> = (elf.symbols())
        .filter_map(|it| Some((it.address, it.name.strip_prefix('$')?.starts_with('d'))))
        .collect();

    let mut frames = Vec::new();
    for symbol in elf.symbols().filter(|symbol| symbol.kind == SymbolKind::Text) {
        let (start, is_thumb) = (symbol.address & !1, symbol.address & 1 == 1);
        // In a Thumb build, the assembler aligns a section of ARM code only if it is told to.
        ensure!(is_thumb || start % 4 == 0, "`{}` needs `.balign 4`", symbol.name);
        let code = elf.bytes(start, symbol.size).unwrap_or_default();
        let mark = is_data_from.range(..=start).next_back();
        let mut data = vec![mark.is_some_and(|(_, &is_data)| is_data); code.len()];
        for (address, &is_data) in is_data_from.range(start..start + code.len() as u32) {
            let rest = (address - start) as usize;
            data.truncate(rest);
            data.append(&mut vec![is_data; code.len() - rest]);
        }
        let is_data = |offset: usize| data[offset];
        let decode = if is_thumb { thumb_frame } else { arm_frame };
        frames.push(Frame { function: demangle(symbol.name), size: decode(code, &is_data) });
    }
    Ok(frames)
}

const SP: u32 = 13;

/// Bits `high` down to `low` of `word`.
fn bits(word: u32, high: u32, low: u32) -> u32 {
    (word >> low) & (u32::MAX >> (31 - (high - low)))
}

/// The most that clearing the low `count` bits can take from an address.
fn alignment_loss(count: u32) -> u32 {
    bits(u32::MAX, count - 1, 0)
}

fn word_at(code: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*code.get(offset..)?.first_chunk()?))
}

fn arm_frame(code: &[u8], is_data: &dyn Fn(usize) -> bool) -> u64 {
    // The last constant put in each register.
    let mut constants = [0u32; 16];
    let mut size = 0;
    for offset in (0..code.len()).step_by(4).filter(|&offset| !is_data(offset)) {
        let Some(word) = word_at(code, offset) else {
            break;
        };
        if bits(word, 31, 28) == 0b1111 {
            continue; // Not a condition: these are other instructions altogether.
        }
        let is = |mask: u32, pattern: u32| word & mask == pattern;
        let immediate = bits(word, 7, 0).rotate_right(2 * bits(word, 11, 8));
        let half = (bits(word, 19, 16) << 12) | bits(word, 11, 0);
        let operand = constants[bits(word, 3, 0) as usize];
        let destination = &mut constants[bits(word, 15, 12) as usize];

        size += u64::from(match () {
            _ if is(0x0fff_0000, 0x092d_0000) => 4 * bits(word, 15, 0).count_ones(), // push {..}
            _ if is(0x0fff_0000, 0x052d_0000) => bits(word, 11, 0), // str r, [sp, #-n]!
            _ if is(0x0fbf_0e00, 0x0d2d_0a00) => 4 * bits(word, 7, 0), // vpush {..}
            _ if is(0x0fef_f000, 0x024d_d000) => immediate,         // sub sp, sp, #n
            _ if is(0x0fef_fff0, 0x004d_d000) => operand,           // sub sp, sp, r
            _ if is(0x0fef_fff0, 0x008d_d000) => (operand as i32).min(0).unsigned_abs(), // add sp, sp, r
            _ if is(0x0fef_f000, 0x03cd_d000) => immediate, // bic sp, sp, #n
            _ if is(0x0fe0_ffff, 0x07c0_d01f) => alignment_loss(bits(word, 20, 16) + 1), // bfc sp, #0, #n
            _ => 0,
        });
        *destination = match () {
            _ if is(0x0fef_0000, 0x03a0_0000) => immediate, // mov r, #n
            _ if is(0x0fef_0000, 0x03e0_0000) => !immediate, // mvn r, #n
            _ if is(0x0ff0_0000, 0x0300_0000) => half,      // movw r, #n
            _ if is(0x0ff0_0000, 0x0340_0000) => (half << 16) | bits(*destination, 15, 0), // movt r, #n
            // ldr r, [pc, #n], where pc reads two instructions ahead
            _ if is(0x0fff_0000, 0x059f_0000) => {
                word_at(code, offset + 8 + bits(word, 11, 0) as usize).unwrap_or(0)
            }
            _ => *destination,
        };
    }
    size
}

/// For `#[instruction_set(arm::t32)]`, where rustc subtracts only immediates.
fn thumb_frame(code: &[u8], is_data: &dyn Fn(usize) -> bool) -> u64 {
    let mut halves = code
        .chunks_exact(2)
        .enumerate()
        .filter(|(index, _)| !is_data(2 * index))
        .map(|(_, half)| u32::from(u16::from_le_bytes([half[0], half[1]])));
    let (mut size, mut previous) = (0, 0);
    while let Some(first) = halves.next() {
        let is_wide = bits(first, 15, 11) >= 0b11101;
        let word = if is_wide { (first << 16) | halves.next().unwrap_or(0) } else { first };
        let is = |mask: u32, pattern: u32| word & mask == pattern;
        let twelve = (bits(word, 26, 26) << 11) | (bits(word, 14, 12) << 8) | bits(word, 7, 0);
        // Thumb cannot align sp itself: it has `bfc r, #0, #n` and then `mov sp, r`.
        let aligns = previous & 0xffff_70e0 == 0xf36f_0000
            && word == 0x4680 | (bits(previous, 11, 8) << 3) | bits(SP, 2, 0);

        size += u64::from(match () {
            _ if is(0xffff_fe00, 0x0000_b400) => 4 * bits(word, 8, 0).count_ones(), // push {..}
            _ if is(0xffff_0000, 0xe92d_0000) => 4 * bits(word, 15, 0).count_ones(), // push.w {..}
            _ if is(0xffff_0f00, 0xf84d_0d00) => bits(word, 7, 0), // str r, [sp, #-n]!
            _ if is(0xffbf_0e00, 0xed2d_0a00) => 4 * bits(word, 7, 0), // vpush {..}
            _ if is(0xffff_ff80, 0x0000_b080) => 4 * bits(word, 6, 0), // sub sp, #n
            _ if is(0xfbff_8f00, 0xf2ad_0d00) => twelve,           // subw sp, sp, #n
            _ if is(0xfbef_8f00, 0xf1ad_0d00) => thumb_immediate(twelve), // sub.w sp, sp, #n
            _ if aligns => alignment_loss(bits(previous, 4, 0) + 1),
            _ => 0,
        });
        previous = word;
    }
    size
}

/// The manual's `ThumbExpandImm`.
fn thumb_immediate(twelve: u32) -> u32 {
    const REPEATS: [u32; 4] = [0x0000_0001, 0x0001_0001, 0x0100_0100, 0x0101_0101];
    match REPEATS.get(bits(twelve, 11, 8) as usize) {
        Some(repeat) => repeat * bits(twelve, 7, 0),
        None => (0x80 | bits(twelve, 6, 0)).rotate_right(bits(twelve, 11, 7)),
    }
}

#[cfg(test)]
mod tests;
