//! Mends an instruction that LLVM emits and the architecture does not define.
//!
//! To copy five to seven bytes it may use a 32-bit Thumb LDM or STM of one register, which is
//! UNPREDICTABLE: QEMU 7.2 faults on it. An LDR or STR of the same length does what was meant.

use anyhow::Result;
use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, SectionKind};

/// First halves, less the base register. The second halves are lists of registers.
const STM_WITH_WRITE_BACK: u16 = 0xe8a0;
const LOAD: u16 = 1 << 4;
const BASE: u16 = 0xf;
const STR: u16 = 0xf840;
/// The second half of an LDR or STR that then adds 4 to its base, less the register.
const THEN_ADD_FOUR: u16 = 0x0b04;
const REGISTER_SHIFT: u32 = 12;
/// An instruction has 32 bits if its first half is at least this.
const FIRST_OF_WIDE: u16 = 0xe800;

pub fn mend(elf: &mut [u8]) -> Result<()> {
    let file = ElfFile32::<LittleEndian>::parse(&*elf)?;
    let mut stretches = Vec::new();
    for section in file.sections().filter(|section| section.kind() == SectionKind::Text) {
        let Some((offset, length)) = section.file_range() else { continue };
        // A mapping symbol starts each stretch of Thumb code (`$t`), ARM code or data.
        let mut marks: Vec<(u64, bool)> = (file.symbols())
            .filter(|symbol| symbol.section_index() == Some(section.index()))
            .filter_map(|symbol| {
                let kind = symbol.name_bytes().ok()?.strip_prefix(b"$")?;
                Some((symbol.address() - section.address(), kind.starts_with(b"t")))
            })
            .chain([(length, false)])
            .collect();
        marks.sort_unstable();
        let in_file = |place: u64| (offset + place.min(length)) as usize;
        let thumb = marks.windows(2).filter(|pair| pair[0].1);
        stretches.extend(thumb.map(|pair| in_file(pair[0].0)..in_file(pair[1].0)));
    }
    stretches.into_iter().for_each(|stretch| mend_code(&mut elf[stretch]));
    Ok(())
}

fn mend_code(code: &mut [u8]) {
    let mut halves = code.as_chunks_mut::<2>().0.iter_mut();
    while let Some(first) = halves.next() {
        let opcode = u16::from_le_bytes(*first);
        if opcode >= FIRST_OF_WIDE
            && let Some(second) = halves.next()
            && opcode & !(LOAD | BASE) == STM_WITH_WRITE_BACK
            && let list = u16::from_le_bytes(*second)
            && list.is_power_of_two()
        {
            *first = (STR | opcode & (LOAD | BASE)).to_le_bytes();
            *second = ((list.ilog2() as u16) << REGISTER_SHIFT | THEN_ADD_FOUR).to_le_bytes();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mended<const N: usize>(halves: [u16; N]) -> [u16; N] {
        let mut code = halves.map(u16::to_le_bytes);
        mend_code(code.as_flattened_mut());
        code.map(u16::from_le_bytes)
    }

    #[test]
    fn a_list_of_one_register_becomes_a_plain_transfer() {
        // `stmia.w fp!, {r1}` is `str.w r1, [fp], #4`, and `ldmia.w r0!, {ip}` is `ldr.w ip, [r0], #4`.
        assert_eq!(mended([0xc802, 0xe8ab, 0x0002]), [0xc802, 0xf84b, 0x1b04]);
        assert_eq!(mended([0xe8b0, 0x1000]), [0xf850, 0xcb04]);
    }

    #[test]
    fn longer_lists_and_second_halves_stay() {
        for code in [[0xe8ab, 0x0006, 0xbf00], [0xf000, 0xe8ab, 0x0002]] {
            assert_eq!(mended(code), code);
        }
    }
}
