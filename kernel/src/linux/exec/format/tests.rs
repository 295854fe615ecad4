//! Damaged and foreign files get their causes, and no bytes make a layout that is unsafe to map.

use super::Flaw;
use super::elf::{ENTRY_SIZE, Header, Layout, PAGE};
use super::script::{HEAD, Script};
use core::mem::offset_of;
use core::ops::Range;
use linux_raw_sys::elf_uapi::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const ALLOWED: Range<u32> = 0x8000..0x4000_0000;
const DEVICES: Range<u32> = 0x01c0_0000..0x0200_0000;
const TABLE: usize = size_of::<elf32_hdr>();
const LENGTH: usize = 0x2100;
/// Type, offset, address, physical address, sizes in the file and in memory, flags, alignment.
const ENTRIES: [[u32; 8]; 4] = [
    [PT_LOAD, 0, 0x1_0000, 0, 0x1800, 0x1800, PF_R | PF_X, 0x1_0000],
    [PT_LOAD, 0x1f00, 0x2_1f00, 0, 0x200, 0x5000, PF_R | PF_W, 0x1_0000],
    [PT_INTERP, 0x200, 0, 0, 25, 25, PF_R, 1],
    [PT_GNU_STACK, 0, 0, 0, 0, 0, PF_R | PF_W, 16],
];

struct File(Vec<u8>);

impl File {
    fn sound() -> Self {
        let table: Vec<u8> =
            ENTRIES.as_flattened().iter().flat_map(|it| it.to_le_bytes()).collect();
        Self(vec![0; LENGTH])
            .with(0, b"\x7fELF\x01\x01\x01")
            .half(offset_of!(elf32_hdr, e_type), ET_EXEC)
            .half(offset_of!(elf32_hdr, e_machine), EM_ARM)
            .word(offset_of!(elf32_hdr, e_entry), 0x1_0401)
            .word(offset_of!(elf32_hdr, e_phoff), TABLE as u32)
            .word(offset_of!(elf32_hdr, e_flags), 0x0500_0400)
            .half(offset_of!(elf32_hdr, e_phentsize), ENTRY_SIZE as u32)
            .half(offset_of!(elf32_hdr, e_phnum), ENTRIES.len() as u32)
            .with(TABLE, &table)
    }

    fn with(mut self, offset: usize, bytes: &[u8]) -> Self {
        self.0[offset..][..bytes.len()].copy_from_slice(bytes);
        self
    }

    fn half(self, offset: usize, value: u32) -> Self {
        self.with(offset, &(value as u16).to_le_bytes())
    }

    fn word(self, offset: usize, value: u32) -> Self {
        self.with(offset, &value.to_le_bytes())
    }

    fn entry(self, index: usize, offset: usize, value: u32) -> Self {
        self.word(TABLE + index * ENTRY_SIZE + offset, value)
    }

    fn part(&self, part: &Range<u32>) -> &[u8] {
        &self.0[part.start as usize..part.end as usize]
    }

    /// As the loader does it. Gives the bias too.
    fn check(&self) -> Result<(Layout<'_>, u32), Flaw> {
        let length = self.0.len() as u64;
        let header = Header::parse(&self.0[..self.0.len().min(HEAD)], length)?;
        let layout = Layout::parse(&header, self.part(&header.table), length)?;
        let bias = if header.is_movable { layout.bias_above(DEVICES.end) } else { 0 };
        layout.check_place(bias, ALLOWED, DEVICES, false).map(|()| (layout, bias))
    }
}

#[test]
fn a_sound_file_is_laid_out() {
    let file = File::sound();
    let (layout, bias) = file.check().unwrap();
    let pages = Vec::from_iter(layout.segments().map(|it| (it.pages(), it.access())));
    let code = (0x1_0000..0x1_2000, [true, false, true]);
    assert_eq!(pages, [code, (0x2_1000..0x2_7000, [true, true, false])]);
    assert_eq!((layout.span, bias), (0x1_0000..0x2_7000, 0));
    assert_eq!(layout.table_address, Some(0x1_0000 + TABLE as u32));
    assert_eq!((layout.interpreter, layout.executes_stack), (Some(0x200..0x219), Some(false)));
}

#[test]
fn a_movable_file_goes_above_the_devices_and_keeps_its_alignment() {
    let file = File::sound().half(offset_of!(elf32_hdr, e_type), ET_DYN);
    assert_eq!(file.check().unwrap().1, DEVICES.end - 0x1_0000);
    let file = file.entry(0, offset_of!(elf32_phdr, p_align), 0x0400_0000);
    assert_eq!(file.check().unwrap().1, 0x0400_0000);
}

#[test]
fn each_flaw_is_named() {
    let half = |offset, value| File::sound().half(offset, value);
    let word = |offset, value| File::sound().word(offset, value);
    let data = |offset, value| File::sound().entry(1, offset, value);
    let (machine, kind) = (offset_of!(elf32_hdr, e_machine), offset_of!(elf32_hdr, e_type));
    let (address, size) = (offset_of!(elf32_phdr, p_vaddr), offset_of!(elf32_phdr, p_memsz));
    for (file, cause) in [
        (half(machine, EM_386), "for x86:"),
        (half(machine, EM_X86_64).with(EI_CLASS as usize, &[2]), "for x86-64"),
        (half(machine, EM_AARCH64).with(EI_CLASS as usize, &[2]), "for arm64"),
        (half(machine, EM_MIPS), "not for an ARM"),
        (half(machine, EM_ARM << 8).with(EI_DATA as usize, &[2]), "big-endian"),
        (File::sound().with(EI_CLASS as usize, &[2]), "header is damaged"),
        (half(kind, ET_REL), "object file"),
        (half(kind, ET_DYN).word(offset_of!(elf32_hdr, e_entry), 0), "library"),
        (word(offset_of!(elf32_hdr, e_flags), 0x202), "OABI"),
        (word(offset_of!(elf32_hdr, e_entry), 0x2_0000), "first instruction"),
        (word(offset_of!(elf32_hdr, e_phoff), u32::MAX - 8), "cut short"),
        (half(offset_of!(elf32_hdr, e_phnum), 0), "no segment"),
        (half(offset_of!(elf32_hdr, e_phnum), 129), "table of segments"),
        (data(size, 0x100), "larger in the file"),
        (data(size, 0x0200_0000), "devices"),
        (data(size, u32::MAX), "more addresses"),
        (data(address, 0x3fff_ff00), "more addresses"),
        (data(address, 0xf00), "null pointers"),
        (data(address, 0x2_1f04), "not aligned"),
        (File::sound().entry(2, offset_of!(elf32_phdr, p_filesz), 5000), "name of its loader"),
    ] {
        let flaw = file.check().unwrap_err();
        assert!(flaw.contains(cause), "{flaw:?} does not say {cause:?}");
    }
}

#[test]
fn a_file_that_lacks_any_of_its_end_is_cut_short() {
    let mut file = File::sound();
    while file.0.len() > 4 {
        file.0.pop();
        assert!(file.check().unwrap_err().contains("cut short"), "at {}", file.0.len());
    }
}

#[test]
fn a_script_names_an_interpreter_and_at_most_one_argument() {
    let parse = |head: &str| {
        let text = |bytes| String::from_utf8(Vec::from(bytes)).unwrap();
        let script = Script::parse(&head.as_bytes()[..head.len().min(HEAD)]).ok()?;
        Some((text(script.interpreter), script.argument.map(text)))
    };
    let plain = Some(("/bin/sh".into(), None));
    for head in ["#!/bin/sh", "#!/bin/sh\necho a", "#! \t/bin/sh \t\n-e", "#!/bin/sh\0 -e"] {
        assert_eq!(parse(head), plain, "{head:?}");
    }
    assert_eq!(parse("#!/bin/env  a  b \n"), Some(("/bin/env".into(), Some("a  b".into()))));
    assert_eq!(parse("#!/bin/sh\r\n"), Some(("/bin/sh\r".into(), None)));
    assert_eq!(parse("#! \n/bin/sh"), None);
    let long = "x".repeat(HEAD);
    assert_eq!(parse(&format!("#!/{long}")), None);
    assert_eq!(parse(&format!("#!/a {long}")), Some(("/a".into(), Some(long[5..].into()))));
}

/// Mostly those near which sums wrap, or a check changes its answer.
fn awkward_word() -> impl Strategy<Value = u32> {
    let edges = vec![0, PAGE, LENGTH as u32, ALLOWED.start, DEVICES.start, ALLOWED.end, 1 << 31];
    let near = (prop::sample::select(edges), prop::sample::select(vec![0, 1, 0x100, PAGE]));
    prop_oneof![
        4 => (near, any::<bool>()).prop_map(|((edge, step), is_below)| {
            if is_below { edge.wrapping_sub(step) } else { edge + step }
        }),
        1 => any::<u32>(),
    ]
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(0x656c_6621),
        failure_persistence: None,
        cases: 10_000,
        ..Config::default()
    })]

    #[test]
    fn what_passes_is_within_the_file_and_the_addresses_of_a_process(
        is_movable: bool,
        changes in prop::collection::vec((4..(TABLE + size_of_val(&ENTRIES)) / 4, awkward_word()), 1..5),
    ) {
        let kind = if is_movable { ET_DYN } else { ET_EXEC };
        let file = File::sound().half(offset_of!(elf32_hdr, e_type), kind);
        let file = changes.iter().fold(file, |file, &(index, value)| file.word(4 * index, value));
        let Ok((layout, bias)) = file.check() else { return Ok(()) };
        prop_assert_eq!(bias % PAGE, 0);
        layout.note_names().chain(layout.interpreter.clone()).for_each(|it| _ = file.part(&it));
        for segment in layout.segments() {
            let start = u64::from(segment.pages().start.wrapping_add(bias));
            let end = start + segment.pages().len() as u64;
            prop_assert!(u64::from(ALLOWED.start) <= start && start < end && end <= ALLOWED.end.into());
            prop_assert!(end <= DEVICES.start.into() || start >= DEVICES.end.into());
            prop_assert!(file.part(&segment.file).len() <= segment.memory.len());
            prop_assert!(segment.file.is_empty() || segment.file.start % PAGE == segment.memory.start % PAGE);
        }
    }

    #[test]
    fn an_interpreter_is_one_word_of_the_first_line(rest in "[ \t\n\0a/]{0,12}") {
        let head = format!("#!{rest}");
        let word = rest.split(['\n', '\0']).next().unwrap().split_whitespace().next();
        let script = Script::parse(head.as_bytes()).ok();
        prop_assert_eq!(script.map(|it| it.interpreter), word.map(str::as_bytes));
    }
}
