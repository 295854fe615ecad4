//! The records that `#[test]` leaves in an image, and the word that chooses one for a boot.

use crate::build::{Image, uimage};
use crate::debug::Elf;
use crate::host::files;
use anyhow::{Context, Result, bail};
use std::path::PathBuf;

const WORD: u32 = 4;
/// Its text's address and length, and its function.
const RECORD: usize = 3 * WORD as usize;
/// The word that chooses. The records follow it.
const CHOICE: &str = "__tests_start";
const NO_TABLE: &str = "the image has no table of tests";

#[derive(Debug)]
pub struct Test {
    /// With its crate and modules.
    pub name: String,
    /// As the compiler names it.
    pub file: PathBuf,
    /// That of `#[test]`.
    pub line: usize,
    /// The reason, which may be empty.
    pub ignored: Option<String>,
    /// A part of the message, which may be empty.
    pub should_panic: Option<String>,
    address: u32,
}

/// Sorted by name.
pub fn tests_in(image: &Image) -> Result<Vec<Test>> {
    let bytes = files::read(&image.elf)?;
    let elf = Elf::parse(&bytes)?;
    let [choice, end] = [CHOICE, "__tests_end"].map(|name| elf.address_of(name).context(NO_TABLE));
    let read = |address| {
        let text = || elf.bytes(elf.word(address)?, elf.word(address + WORD)?);
        let about = text().and_then(|text| str::from_utf8(text).ok());
        let fields: Vec<_> = about.unwrap_or_default().splitn(5, '\0').collect();
        let [name, file, line, ignored, should_panic] = fields[..] else {
            bail!("the record of a test at {address:#x} makes no sense")
        };
        let optional = |field: &str| field.strip_prefix('+').map(String::from);
        Ok(Test {
            name: name.into(),
            file: file.into(),
            line: line.parse()?,
            ignored: optional(ignored),
            should_panic: optional(should_panic),
            address,
        })
    };
    let mut tests = (choice? + WORD..end?).step_by(RECORD).map(read).collect::<Result<Vec<_>>>()?;
    tests.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(tests)
}

/// Changes `image` so that it runs `test`, which is one of its own.
pub fn choose(image: &Image, test: &Test) -> Result<()> {
    let mut bytes = files::read(&image.elf)?;
    let elf = Elf::parse(&bytes)?;
    let choice = elf.address_of(CHOICE).and_then(|it| elf.offset_of(it)).context(NO_TABLE)?;
    bytes[choice..][..WORD as usize].copy_from_slice(&test.address.to_le_bytes());
    files::update(&image.elf, bytes)?;
    uimage::wrap(image.board, &image.elf, &image.uimage)
}
