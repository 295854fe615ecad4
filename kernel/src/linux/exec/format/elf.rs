//! Checks the headers of an ELF file, and says how to lay it out. It trusts no number in them.

use super::Flaw;
use core::mem::offset_of;
use core::ops::Range;
use linux_raw_sys::elf_uapi::{
    EI_CLASS, EI_DATA, ELFCLASS32, ELFDATA2LSB, ELFDATA2MSB, EM_386, EM_AARCH64, EM_ARM, EM_RISCV,
    EM_X86_64, ET_CORE, ET_DYN, ET_EXEC, ET_REL, PF_R, PF_W, PF_X, PT_GNU_STACK, PT_INTERP,
    PT_LOAD, PT_NOTE, elf32_hdr, elf32_phdr,
};

pub const MAGIC: &[u8] = b"\x7fELF";
pub const ENTRY_SIZE: usize = size_of::<elf32_phdr>();
pub const PAGE: u32 = 4096;
/// The part of `e_flags` that is 0 for ARM's old ABI.
const EABI_VERSION: u32 = 0xff00_0000;
/// How Go's linker signs its note.
pub const GO: &[u8] = b"Go\0";
const NOTE_HEADER: u32 = size_of::<linux_raw_sys::elf_uapi::elf32_note>() as u32;
const LONGEST_PATH: u32 = 4096;

pub const BAD_LOADER_NAME: Flaw = "the name of its loader is damaged";
const CUT_SHORT: Flaw = "it is cut short: copy it again";
const TOO_LARGE: Flaw = "it needs more addresses than a process has";

macro_rules! field {
    ($bytes:expr, $structure:ident.$name:ident as $number:ident) => {{
        let rest = $bytes.get(offset_of!($structure, $name)..).unwrap_or_default();
        u32::from($number::from_le_bytes(*rest.first_chunk().ok_or(CUT_SHORT)?))
    }};
}

/// What the start of the file says.
#[derive(Clone, Debug)]
pub struct Header {
    /// Its addresses are relative to wherever it is put.
    pub is_movable: bool,
    pub entry: u32,
    /// Where the table of segments is in the file. It is at most a page.
    pub table: Range<u32>,
}

impl Header {
    /// `bytes` are the start of a file of this `length`.
    pub fn parse(bytes: &[u8], length: u64) -> Result<Self, Flaw> {
        if !bytes.starts_with(MAGIC) {
            return Err("it is not an ELF file");
        }
        let identity = |index: u32| bytes.get(index as usize).map(|&byte| u32::from(byte));
        match field!(bytes, elf32_hdr.e_machine as u16) {
            _ if identity(EI_DATA) == Some(ELFDATA2MSB) => {
                Err("it is for a big-endian processor: build it for armhf")
            }
            EM_ARM => Ok(()),
            EM_386 => Err("it is for x86: build it for armhf"),
            EM_X86_64 => Err("it is for x86-64: build it for armhf"),
            EM_AARCH64 => Err("it is for arm64: build it for armhf, which is 32-bit ARM"),
            EM_RISCV => Err("it is for RISC-V: build it for armhf"),
            _ => Err("it is not for an ARM processor: build it for armhf"),
        }?;
        if identity(EI_CLASS) != Some(ELFCLASS32) || identity(EI_DATA) != Some(ELFDATA2LSB) {
            return Err("its header is damaged");
        }
        let is_movable = match field!(bytes, elf32_hdr.e_type as u16) {
            ET_EXEC => false,
            ET_DYN => true,
            ET_REL => return Err("it is an object file: link it"),
            ET_CORE => return Err("it is a core dump"),
            _ => return Err("its header is damaged"),
        };
        if field!(bytes, elf32_hdr.e_flags as u32) & EABI_VERSION == 0 {
            return Err("it is for ARM's old ABI (OABI): build it for armhf");
        }
        let size = field!(bytes, elf32_hdr.e_phnum as u16) * ENTRY_SIZE as u32;
        if field!(bytes, elf32_hdr.e_phentsize as u16) != ENTRY_SIZE as u32 || size > PAGE {
            return Err("its table of segments is damaged");
        }
        let table = within(field!(bytes, elf32_hdr.e_phoff as u32), size, length)?;
        Ok(Self { is_movable, entry: field!(bytes, elf32_hdr.e_entry as u32), table })
    }
}

fn within(start: u32, size: u32, length: u64) -> Result<Range<u32>, Flaw> {
    let end = start.checked_add(size).filter(|&end| u64::from(end) <= length);
    end.map(|end| start..end).ok_or(CUT_SHORT)
}

/// A part of the file that becomes memory.
#[derive(Clone, Debug)]
pub struct Segment {
    pub memory: Range<u32>,
    /// What the memory starts with. The rest is zeros.
    pub file: Range<u32>,
    flags: u32,
}

impl Segment {
    /// The whole pages that it touches.
    pub fn pages(&self) -> Range<u32> {
        self.memory.start / PAGE * PAGE..self.memory.end.next_multiple_of(PAGE)
    }

    /// The first of those, which come from the file.
    pub fn stored_pages(&self) -> Range<u32> {
        let (start, end) = (self.pages().start, self.memory.start + self.file.len() as u32);
        start..if self.file.is_empty() { start } else { end.next_multiple_of(PAGE) }
    }

    /// Whether it may be read, written and executed.
    pub fn access(&self) -> [bool; 3] {
        [PF_R, PF_W, PF_X].map(|flag| self.flags & flag != 0)
    }

    fn parse(entry: &[u8], length: u64) -> Result<Option<Self>, Flaw> {
        let start = field!(entry, elf32_phdr.p_vaddr as u32);
        let size = field!(entry, elf32_phdr.p_memsz as u32);
        let offset = field!(entry, elf32_phdr.p_offset as u32);
        let stored = field!(entry, elf32_phdr.p_filesz as u32);
        if field!(entry, elf32_phdr.p_type as u32) != PT_LOAD || size == 0 && stored == 0 {
            return Ok(None);
        }
        if stored > size {
            return Err("a segment is damaged: it is larger in the file than in memory");
        }
        if stored > 0 && start % PAGE != offset % PAGE {
            return Err("a segment is not aligned to pages of 4 KB: link it without -N and -n");
        }
        let end = start.checked_add(size).filter(|end| end.checked_add(PAGE).is_some());
        Ok(Some(Self {
            memory: start..end.ok_or(TOO_LARGE)?,
            file: if stored == 0 { 0..0 } else { within(offset, stored, length)? },
            flags: field!(entry, elf32_phdr.p_flags as u32),
        }))
    }
}

/// What the table of segments says.
#[derive(Debug)]
pub struct Layout<'table> {
    table: &'table [u8],
    length: u64,
    /// The whole pages from the first segment to the last.
    pub span: Range<u32>,
    /// A power of two, which a movable file is moved by a multiple of.
    alignment: u32,
    /// Where the table itself comes to lie, if a segment has it.
    pub table_address: Option<u32>,
    /// Where the file names the program that loads it, with a final zero.
    pub interpreter: Option<Range<u32>>,
    /// `None` in an old file, which expects all that it can read to be executable.
    pub executes_stack: Option<bool>,
}

impl<'table> Layout<'table> {
    /// `table` is what [`Header::table`] leads to.
    pub fn parse(header: &Header, table: &'table [u8], length: u64) -> Result<Self, Flaw> {
        let (mut span, mut alignment) = (None::<Range<u32>>, PAGE);
        let (mut table_address, mut interpreter, mut executes_stack) = (None, None, None);
        let mut has_entry = false;
        for entry in table.chunks_exact(ENTRY_SIZE) {
            if let Some(segment) = Segment::parse(entry, length)? {
                let pages = segment.pages();
                let so_far = span.unwrap_or(pages.clone());
                span = Some(so_far.start.min(pages.start)..so_far.end.max(pages.end));
                let wanted = field!(entry, elf32_phdr.p_align as u32);
                alignment = alignment.max(if wanted.is_power_of_two() { wanted } else { 0 });
                if segment.file.contains(&header.table.start) {
                    let offset = header.table.start - segment.file.start;
                    table_address = Some(segment.memory.start + offset);
                }
                has_entry |= segment.memory.contains(&header.entry);
            }
            match field!(entry, elf32_phdr.p_type as u32) {
                PT_INTERP if interpreter.is_none() => {
                    let size = field!(entry, elf32_phdr.p_filesz as u32);
                    if !(2..=LONGEST_PATH).contains(&size) {
                        return Err(BAD_LOADER_NAME);
                    }
                    let offset = field!(entry, elf32_phdr.p_offset as u32);
                    interpreter = Some(within(offset, size, length)?);
                }
                PT_GNU_STACK => {
                    executes_stack = Some(field!(entry, elf32_phdr.p_flags as u32) & PF_X != 0);
                }
                _ => {}
            }
        }
        let span = span.ok_or("it has no segment to load")?;
        if header.entry == 0 && header.is_movable {
            return Err("it is a library, and not a program");
        }
        if !has_entry {
            return Err("it is damaged: its first instruction is in no segment");
        }
        Ok(Self { table, length, span, alignment, table_address, interpreter, executes_stack })
    }

    pub fn segments(&self) -> impl Iterator<Item = Segment> {
        let entries = self.table.chunks_exact(ENTRY_SIZE);
        entries.filter_map(|entry| Segment::parse(entry, self.length).ok()?)
    }

    /// How far to move it, with wrapping, so that it lies just above `floor`.
    pub fn bias_above(&self, floor: u32) -> u32 {
        let lowest = floor.wrapping_sub(self.span.start);
        lowest.wrapping_add(self.alignment - 1) & !(self.alignment - 1)
    }

    /// Where the file has the names of the makers of its notes, as far as [`GO`] is long.
    pub fn note_names(&self) -> impl Iterator<Item = Range<u32>> {
        let name = |entry: &[u8]| {
            let is_note = field!(entry, elf32_phdr.p_type as u32) == PT_NOTE;
            let start = field!(entry, elf32_phdr.p_offset as u32).saturating_add(NOTE_HEADER);
            within(start, GO.len() as u32, self.length).map(|name| is_note.then_some(name))
        };
        self.table.chunks_exact(ENTRY_SIZE).filter_map(move |entry| name(entry).ok()?)
    }

    /// Checks that, moved by `bias`, it keeps to `allowed` and out of `devices`. With
    /// `spares_zeros`, pages that the file does not fill may be lost to those.
    pub fn check_place(
        &self,
        bias: u32,
        allowed: Range<u32>,
        devices: Range<u32>,
        spares_zeros: bool,
    ) -> Result<(), Flaw> {
        let start = self.span.start.wrapping_add(bias);
        let overlaps = |pages: Range<u32>| {
            pages.start.wrapping_add(bias) < devices.end
                && devices.start < pages.end.wrapping_add(bias)
        };
        let needed = |it: Segment| if spares_zeros { it.stored_pages() } else { it.pages() };
        if start < allowed.start {
            Err("it is linked for the lowest addresses, which catch null pointers")
        } else if start >= allowed.end {
            Err("it is linked for addresses that a process lacks: is it built for Linux?")
        } else if self.span.len() > (start..allowed.end).len() {
            Err(TOO_LARGE)
        } else if self.segments().map(needed).any(|pages| !pages.is_empty() && overlaps(pages)) {
            Err("its fixed addresses reach those of the board's devices: link it with -pie")
        } else {
            Ok(())
        }
    }
}
