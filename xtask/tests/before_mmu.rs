//! Until the MMU is on, silicon may hang on LDREX or STREX, and faults on an unaligned access.
//!
//! The emulator minds neither. So each exclusive instruction of an image becomes a breakpoint,
//! and the instruction that turns on the MMU becomes a jump to a crash. The report must come whole.

#[path = "support/bare_qemu.rs"]
mod bare_qemu;
#[path = "support/sandbox.rs"]
mod sandbox;

use object::{Object, ObjectSection, ObjectSymbol};
use sandbox::{Sandbox, checkout, run};
use std::collections::BTreeMap;
use std::fs;

// The kernel's Rust is Thumb-2. A wide instruction has its first halfword on top here.
const TWO_BREAKPOINTS: u32 = 0xbe00_be00;

fn is_wide(first: u16) -> bool {
    first >> 11 >= 0b11101
}

fn is_exclusive(instruction: u32) -> bool {
    instruction & 0xffe0_0000 == 0xe840_0000 || instruction & 0xffe0_00c0 == 0xe8c0_0040
}

fn writes_sctlr(instruction: u32) -> bool {
    instruction & 0xffff_0fff == 0xee01_0f10
}

/// `b.w`, for a distance of under 4 MB.
fn branch(distance: u32) -> u32 {
    0xf000_b800 | distance >> 31 << 26 | (distance >> 12 & 0x3ff) << 16 | distance >> 1 & 0x7ff
}

fn patch(image: &[u8], mishap: &str) -> Vec<u8> {
    let elf = object::read::elf::ElfFile32::<object::LittleEndian>::parse(image).unwrap();
    let target = elf.symbol_by_name(mishap).expect(mishap).address() & !1;
    // Its writes to SCTLR turn the loader's MMU off.
    let entry = elf.symbol_by_name("_start").unwrap();
    let entry = entry.address()..entry.address() + entry.size();
    let text = elf.section_by_name(".text").unwrap();
    let place = |address: u64| (text.file_range().unwrap().0 + address - text.address()) as usize;
    let half = |address| u16::from_le_bytes(*image[place(address)..].first_chunk().unwrap());
    // The symbol $t marks where Thumb code begins, and any other $ where it ends.
    let marks: BTreeMap<_, _> = (elf.symbols())
        .filter(|symbol| symbol.section_index() == Some(text.index()))
        .filter_map(|it| Some((it.address(), it.name().ok()?.strip_prefix('$')?.starts_with('t'))))
        .chain([(text.address() + text.size(), false)])
        .collect();

    let mut patched = image.to_vec();
    let mut jumps = 0;
    for ((&start, &is_thumb), &end) in marks.iter().zip(marks.keys().skip(1)) {
        let mut address = start;
        while is_thumb && address + 4 <= end {
            if !is_wide(half(address)) {
                address += 2;
                continue;
            }
            let mut instruction = u32::from(half(address)) << 16 | u32::from(half(address + 2));
            if is_exclusive(instruction) {
                instruction = TWO_BREAKPOINTS;
            } else if writes_sctlr(instruction) && !entry.contains(&address) {
                instruction = branch(target.wrapping_sub(address + 4) as u32);
                jumps += 1;
            }
            patched[place(address)..][..4]
                .copy_from_slice(&instruction.rotate_left(16).to_le_bytes());
            address += 4;
        }
    }
    assert_eq!(jumps, 1, "one instruction turns on the MMU");
    patched
}

#[test]
fn nothing_exclusive_or_unaligned_runs_before_the_mmu_is_on() {
    let sandbox = Sandbox::new();
    run(&mut sandbox.xtask("build", &checkout("kernel/tests/support/before_mmu.rs"))).exits(0);
    let image = sandbox.read("out/pepita.elf");

    // The last two show that either mistake would be seen, and try the report of a fault.
    for (mishap, report) in [
        ("early_panic", "panic: early, with 12345 and \"text\""),
        ("early_unaligned", "fault: unaligned access"),
        ("early_exclusive", "fault: breakpoint"),
    ] {
        let elf = sandbox.path(mishap);
        fs::write(&elf, patch(&image, mishap)).unwrap();
        let console = bare_qemu::console_of(&["-kernel".as_ref(), elf.as_ref()]);
        let is_report = |line: &&str| line.contains("panic: ") || line.contains("fault: ");
        assert_eq!(console.lines().filter(is_report).collect::<Vec<_>>(), [report], "{console}");
        assert!(console.contains("in the kernel"), "{console}");
        assert!(console.contains("halted with status 101"), "{console}");
    }
}
