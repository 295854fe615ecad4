//! Makes the backtrace of a process, from its program's own file.

use super::record::{Program, Record};
use super::symbols::Symbols;
use super::{render, unwind};
use crate::debug::{Elf, ROOT_NAME};
use crate::host::{files, installed};
use anyhow::{Context, Result};
use ext4_view::Ext4;
use std::path::Path;

/// The board tells a file by this many of its first bytes, where linkers put a hash of the rest.
const HEAD: usize = 1024;

/// `elf` is the image, which has its root beside it, or else the program itself.
pub fn backtrace(record: &Record, program: &Program, elf: &Path) -> Result<String> {
    let (path, root) = (&program.path, elf.with_file_name(ROOT_NAME));
    let is_it = |file: &Vec<u8>| fingerprint(file) == program.fingerprint;
    let in_root = || Ext4::load_from_path(&root).ok()?.read(&**path).ok().filter(is_it);
    let file = in_root().or_else(|| files::read(elf).ok().filter(is_it)).with_context(|| {
        format!(
            "the root that was built has no {path}, or another version of it\n\
             help: name the program's own file: `{} decode --elf FILE`",
            installed::command()
        )
    })?;
    let bias = Elf::parse(&file).ok().and_then(|elf| {
        let code = elf.code()?.start;
        Some(program.base.wrapping_add(elf.offset_of(code)? as u32).wrapping_sub(code))
    });
    let symbols = Symbols::new(&file).ok().filter(Symbols::has_functions);
    let (Some(bias), Some(symbols)) = (bias, symbols) else {
        return Ok(format!("  no backtrace: {path} is stripped of its symbols\n"));
    };
    let record = record.as_linked(bias, symbols.code.start);
    Ok(render::backtrace(&unwind::Tables::new(&symbols).walk(&record), &symbols))
}

fn fingerprint(file: &[u8]) -> u32 {
    super::record::checksum(file.iter().take(HEAD).map(|&byte| byte.into()))
}
