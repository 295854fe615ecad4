//! An image's symbols and sections.

use crate::host::process;
use anyhow::Result;
use gimli::{EndianSlice, LittleEndian};
use object::read::elf::ElfFile32;
use object::{Object, ObjectSection, ObjectSegment, ObjectSymbol, SymbolKind};
use std::collections::BTreeMap;
use std::ops::Range;
use std::process::Command;

pub type Reader<'elf> = EndianSlice<'elf, LittleEndian>;

pub struct Elf<'elf>(ElfFile32<'elf, object::LittleEndian>);

/// A name for a place in a section.
pub struct Symbol<'elf> {
    /// As the linker knows it.
    pub name: &'elf str,
    pub section: &'elf str,
    pub kind: SymbolKind,
    /// Odd for a function in Thumb code.
    pub address: u32,
    pub size: u32,
}

impl<'elf> Elf<'elf> {
    pub fn parse(bytes: &'elf [u8]) -> Result<Self> {
        Ok(Elf(ElfFile32::parse(bytes)?))
    }

    pub fn address_of(&self, symbol: &str) -> Option<u32> {
        self.0.symbol_by_name(symbol).map(|symbol| symbol.address() as u32)
    }

    pub fn has(&self, symbol: &str) -> bool {
        self.address_of(symbol).is_some()
    }

    pub fn addresses(&self, section: &str) -> Option<Range<u32>> {
        let section = self.0.section_by_name(section)?;
        Some(section.address() as u32..(section.address() + section.size()) as u32)
    }

    pub fn code(&self) -> Option<Range<u32>> {
        self.addresses(".text")
    }

    /// Where the file has the byte that the running image has at `address`.
    pub fn offset_of(&self, address: u32) -> Option<usize> {
        self.0.segments().find_map(|segment| {
            let (start, size) = segment.file_range();
            let within = u64::from(address).checked_sub(segment.address())?;
            (within < size).then_some((start + within) as usize)
        })
    }

    /// What the image starts with at `address`.
    pub fn bytes(&self, address: u32, length: u32) -> Option<&'elf [u8]> {
        self.0.data().get(self.offset_of(address)?..)?.get(..length as usize)
    }

    pub fn word(&self, address: u32) -> Option<u32> {
        Some(u32::from_le_bytes(self.bytes(address, u32::BITS / 8)?.try_into().ok()?))
    }

    /// Empty if the image lacks it.
    pub fn section(&self, name: &str) -> Reader<'elf> {
        let data = self.0.section_by_name(name).and_then(|section| section.data().ok());
        Reader::new(data.unwrap_or_default(), LittleEndian)
    }

    pub fn dwarf(&self) -> gimli::Result<gimli::Dwarf<Reader<'elf>>> {
        gimli::Dwarf::load(|id| Ok(self.section(id.name())))
    }

    /// Their names, by the address of their first instruction.
    pub fn functions(&self) -> BTreeMap<u32, String> {
        let functions = self.symbols().filter(|symbol| symbol.kind == SymbolKind::Text);
        functions.map(|symbol| (symbol.address & !1, demangle(symbol.name))).collect()
    }

    pub fn statics(&self) -> Statics {
        let sized = self.symbols().filter(|it| it.kind == SymbolKind::Data && it.size > 0);
        // Compilers number their copies, as in `lock.0`.
        let named = sized.filter_map(|symbol| {
            let name = demangle(symbol.name).split('.').next()?.to_owned();
            (!name.is_empty()).then_some((symbol.address, (symbol.size, name)))
        });
        Statics(named.collect())
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol<'elf>> {
        self.0.symbols().filter_map(|symbol| {
            Some(Symbol {
                name: symbol.name().ok()?,
                section: self.0.section_by_index(symbol.section_index()?).ok()?.name().ok()?,
                kind: symbol.kind(),
                address: symbol.address() as u32,
                size: symbol.size() as u32,
            })
        })
    }
}

/// The sizes and names of an image's statics, by address.
#[derive(Debug)]
pub struct Statics(BTreeMap<u32, (u32, String)>);

impl Statics {
    /// The name and the size of the one that `address` lies in, and its offset there.
    pub fn at(&self, address: u32) -> Option<(&str, u32, u32)> {
        let (start, (size, name)) = self.0.range(..=address).next_back()?;
        (address - start < *size).then(|| (&**name, *size, address - start))
    }

    pub fn named(&self, path: &str) -> Option<Range<u32>> {
        let (&start, (size, _)) = self.0.iter().find(|(_, (_, name))| name == path)?;
        Some(start..start + size)
    }
}

/// A name of C++ as its source has it, by the binutils that built it. Any other stays as it is.
pub fn demangle_cpp(name: &str) -> String {
    let filters = ["arm-none-eabi-c++filt", "arm-linux-gnueabihf-c++filt", "c++filt"];
    let filter = |program| process::run(Command::new(program).arg(name)).ok();
    let readable = name.starts_with("_Z").then(|| filters.into_iter().find_map(filter));
    readable.flatten().map_or(name.into(), |it| it.trim_end().into())
}

pub fn demangle(name: &str) -> String {
    format!("{:#}", rustc_demangle::demangle(name))
}
