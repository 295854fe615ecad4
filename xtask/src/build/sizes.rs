//! Where the bytes of an image go.

use crate::debug::{Elf, demangle};
use anyhow::Result;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

const IN_FILE: [&str; 4] = [".text", ".rodata", ".tdata", ".data"];
const ONLY_IN_RAM: [&str; 2] = [".bss", ".stacks"];
const LARGEST_SHOWN: usize = 25;
const UNNAMED: &str = "text and other constants";

/// By section, by module, and the largest functions and tables.
pub fn report(elf: &[u8]) -> Result<String> {
    let elf = Elf::parse(elf)?;
    let sections = |names: &[&str]| -> Vec<(String, usize)> {
        let size = |name| elf.addresses(name).map_or(0, |it| it.len());
        names.iter().map(|&name| (name.into(), size(name))).filter(|row| row.1 > 0).collect()
    };
    let (mut symbols, mut addresses) = (Vec::new(), HashSet::new());
    for symbol in elf.symbols().filter(|it| it.size > 0 && IN_FILE.contains(&it.section)) {
        // A second name for the same bytes adds none.
        if !symbol.name.starts_with(".L") && addresses.insert(symbol.address) {
            symbols.push((demangle(symbol.name), symbol.size as usize));
        }
    }
    let total = |rows: &[(String, usize)]| rows.iter().map(|row| row.1).sum::<usize>();
    let unnamed = total(&sections(&IN_FILE)).saturating_sub(total(&symbols));
    let mut modules = BTreeMap::from([(UNNAMED.to_owned(), unnamed)]);
    for (name, size) in &symbols {
        *modules.entry(module_of(name)).or_default() += size;
    }
    Ok([
        list("In the uImage, after its 64-byte header", sections(&IN_FILE), usize::MAX),
        list("Only in RAM", sections(&ONLY_IN_RAM), usize::MAX),
        list("The uImage by module", Vec::from_iter(modules), usize::MAX),
        list("The largest, each with what is inlined in it", symbols, LARGEST_SHOWN),
    ]
    .concat())
}

fn list(heading: &str, mut rows: Vec<(String, usize)>, most: usize) -> String {
    rows.sort_by_key(|row| Reverse(row.1));
    let lines = rows.iter().take(most).map(|(name, size)| format!("{size:>9}  {name}\n"));
    format!("\n{heading}\n{}", lines.collect::<String>())
}

/// The crate, with the module for the kernel and `core`.
fn module_of(symbol: &str) -> String {
    let mut paths = symbol.split(['<', '>', ' ', '&']);
    let mut parts = paths.find(|path| path.contains("::")).unwrap_or_default().split("::");
    match (parts.next(), parts.next()) {
        (Some(name @ ("pepita" | "core")), Some(module)) => format!("{name}::{module}"),
        (Some(name), Some(_)) => name.into(),
        _ => "C and assembly".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_symbol_belongs_to_the_first_path_in_it() {
        for (symbol, module) in [
            ("pepita::sched::switch::run", "pepita::sched"),
            ("<usize as core::fmt::Display>::fmt", "core::fmt"),
            ("<pepita::lcd::Lcd as core::fmt::Write>::write_str", "pepita::lcd"),
            ("threads::main::{{closure}}", "threads"),
            ("vfprintf", "C and assembly"),
        ] {
            assert_eq!(module_of(symbol), module);
        }
    }
}
