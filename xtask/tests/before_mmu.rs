//! Until the MMU is on, silicon may hang on LDREX or STREX, and faults on an unaligned access.
//!
//! The emulator minds neither. So each exclusive instruction of an image becomes a breakpoint,
//! and the instruction that turns on the MMU becomes a jump to a crash. The report must come whole.

#[path = "support/bare_qemu.rs"]
mod bare_qemu;

use object::{Object, ObjectSection, ObjectSymbol};
use std::fs;
use std::path::Path;
use std::process::Command;

const BREAKPOINT: u32 = 0xe120_0070;
const BRANCH: u32 = 0xea00_0000;

fn is_exclusive(instruction: u32) -> bool {
    instruction & 0x0f80_0ff0 == 0x0180_0f90
}

fn writes_sctlr(instruction: u32) -> bool {
    instruction & 0x0fff_0fff == 0x0e01_0f10
}

fn patch(image: &[u8], mishap: &str) -> Vec<u8> {
    let elf = object::read::elf::ElfFile32::<object::LittleEndian>::parse(image).unwrap();
    let symbol = |name| elf.symbol_by_name(name).expect(name);
    let assembly_end = symbol("_start").address() + symbol("_start").size();
    let text = elf.section_by_name(".text").unwrap();
    let (offset, size) = text.file_range().unwrap();
    let mut patched = image.to_vec();
    let (words, _) = patched[offset as usize..][..size as usize].as_chunks_mut();
    let mut jumps = 0;
    for (word, address) in words.iter_mut().zip((text.address()..).step_by(4)) {
        let instruction = u32::from_le_bytes(*word);
        if is_exclusive(instruction) {
            *word = BREAKPOINT.to_le_bytes();
        } else if writes_sctlr(instruction) && address >= assembly_end {
            let distance = symbol(mishap).address().wrapping_sub(address + 8) as u32;
            *word = (BRANCH | (distance / 4) & 0x00ff_ffff).to_le_bytes();
            jumps += 1;
        }
    }
    assert_eq!(jumps, 1, "one instruction turns on the MMU");
    patched
}

#[test]
fn nothing_exclusive_or_unaligned_runs_before_the_mmu_is_on() {
    let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join("before-mmu");
    let built = Command::new(env!("CARGO_BIN_EXE_xtask"))
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
        .args(["build", "--apps", "kernel/tests/support/before_mmu.rs", "--out"])
        .arg(&out)
        .output()
        .unwrap();
    assert!(built.status.success(), "{built:?}");
    let image = fs::read(out.join("pepita.elf")).unwrap();

    // The last two show that either mistake would be seen, and try the report of a fault.
    for (mishap, report) in [
        ("early_panic", "panic: early, with 12345 and \"text\""),
        ("early_unaligned", "fault: unaligned access"),
        ("early_exclusive", "fault: breakpoint"),
    ] {
        let elf = out.join(mishap);
        fs::write(&elf, patch(&image, mishap)).unwrap();
        let console = bare_qemu::console_of(&["-kernel".as_ref(), elf.as_ref()]);
        let is_report = |line: &&str| line.contains("panic: ") || line.contains("fault: ");
        assert_eq!(console.lines().filter(is_report).collect::<Vec<_>>(), [report], "{console}");
        assert!(console.contains("in the kernel"), "{console}");
        assert!(console.contains("halted with status 101"), "{console}");
    }
}
