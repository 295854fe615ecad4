//! The word that tells one image from another: a hash of all that is loaded, so
//! the same sources give the same image wherever they are built.

use super::record::OF_A_PROCESS;
use crate::debug::Elf;
use crate::debug::names::BUILD_ID;
use anyhow::{Context, Result};
use object::LittleEndian as LE;
use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ProgramHeader};

/// Writes the id into a freshly linked image.
pub fn stamp(elf: &mut [u8]) -> Result<()> {
    // FNV-1a.
    const BASIS: u32 = 0x811c_9dc5;
    const PRIME: u32 = 0x0100_0193;
    let mut id = BASIS;
    for segment in ElfFile32::<LE>::parse(&*elf)?.elf_program_headers() {
        if segment.p_type(LE) == PT_LOAD {
            let bytes = segment.data(LE, &*elf).unwrap_or_default();
            id = bytes.iter().fold(id, |id, &byte| (id ^ u32::from(byte)).wrapping_mul(PRIME));
        }
    }
    let (id, offset) = (id.max(OF_A_PROCESS + 1), offset(elf)?);
    elf[offset..][..size_of::<u32>()].copy_from_slice(&id.to_le_bytes());
    Ok(())
}

pub fn read(elf: &[u8]) -> Result<u32> {
    let bytes = elf.get(offset(elf)?..).and_then(<[u8]>::first_chunk);
    Ok(u32::from_le_bytes(*bytes.context("it is cut short")?))
}

fn offset(elf: &[u8]) -> Result<usize> {
    let elf = Elf::parse(elf)?;
    elf.address_of(BUILD_ID).and_then(|it| elf.offset_of(it)).context("it has no build id")
}
