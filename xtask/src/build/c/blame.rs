//! Finds the application's line that leads to an undefined name.
//!
//! The image's linker cannot: in an object that was joined from many, it names the wrong file.
//! And the name may be one that only the C library uses.

use crate::debug::demangle_cpp;
use crate::host::{files, process};
use crate::setup::{ADDR2LINE, LIBSTDCXX_ALIAS, PICOLIBC_ALIAS};
use object::{Object, ObjectSection, ObjectSymbol, RelocationTarget, SymbolIndex};
use std::collections::{HashSet, VecDeque};
use std::path::Path;
use std::process::Command;

pub struct Blame {
    /// As in `main.c:5`.
    pub place: String,
    /// The library's function that the line uses, if it does not use the name itself.
    pub through: Option<String>,
}

/// Follows the uses of `name` in the `joined` object outwards, until one is the application's.
pub fn blame(joined: &Path, name: &str) -> Option<Blame> {
    let bytes = files::read(joined).ok()?;
    let elf = object::File::parse(&*bytes).ok()?;
    let is_named = |it: &object::Symbol| it.name().is_ok_and(|it| demangle_cpp(it) == name);
    let undefined = elf.symbols().find(|it| it.is_undefined() && is_named(it))?;
    let mut waiting = VecDeque::from([(vec![undefined.index()], false)]);
    let mut seen = HashSet::new();
    while let Some((symbols, is_library)) = waiting.pop_front() {
        let is_loaded = |it: &object::Section| !it.name().unwrap_or_default().starts_with(".debug");
        for section in elf.sections().filter(is_loaded) {
            let Some((offset, symbol)) = first_use(&section, &symbols) else { continue };
            if !seen.insert(section.index()) {
                continue;
            }
            let places = places(joined, section.name().ok()?, offset);
            if let Some(place) = places.iter().find(|place| !is_in_library(place)) {
                let used = elf.symbol_by_index(symbol).ok()?.name().ok()?;
                let through = is_library.then(|| demangle_cpp(used.trim_start_matches("__wrap_")));
                return Some(Blame { place: place.clone(), through });
            }
            let within = elf.symbols().filter(|it| it.section_index() == Some(section.index()));
            let within = within.map(|symbol| symbol.index()).collect();
            waiting.push_back((within, is_library || !places.is_empty()));
        }
    }
    None
}

fn first_use(section: &object::Section, symbols: &[SymbolIndex]) -> Option<(u64, SymbolIndex)> {
    section.relocations().find_map(|(offset, relocation)| match relocation.target() {
        RelocationTarget::Symbol(symbol) if symbols.contains(&symbol) => Some((offset, symbol)),
        _ => None,
    })
}

/// The line at `offset`, then those that it was inlined into. Data has none.
fn places(object: &Path, section: &str, offset: u64) -> Vec<String> {
    let mut addr2line = Command::new(ADDR2LINE);
    addr2line.args(["--inlines", "--section", section, &format!("{offset:#x}"), "--exe"]);
    let printed = process::run(addr2line.arg(object)).unwrap_or_default();
    let places = printed.lines().filter_map(|line| line.split(" (discriminator").next());
    let places = places.filter(|place| !place.ends_with(":?") && !place.ends_with(":0"));
    places.map(|place| place.trim_start_matches("./").into()).collect()
}

fn is_in_library(place: &str) -> bool {
    [PICOLIBC_ALIAS, LIBSTDCXX_ALIAS, "kernel/libc/", "kernel/include/"]
        .iter()
        .any(|it| place.starts_with(it))
}
