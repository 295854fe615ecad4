//! Names the functions and source lines at an address.

use crate::debug::elf::{Elf, Reader, Statics, demangle, demangle_cpp};
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::ops::Range;

/// A function, and the place in it.
#[derive(Default)]
pub struct Call {
    pub function: String,
    pub file: Option<String>,
    pub line: Option<u32>,
    pub inlined: bool,
}

pub struct Symbols<'elf> {
    pub code: Range<u32>,
    pub debug_frame: Reader<'elf>,
    dwarf: addr2line::Context<Reader<'elf>>,
    /// By address, for code without debug information, such as assembly.
    functions: BTreeMap<u32, String>,
    pub statics: Statics,
}

impl<'elf> Symbols<'elf> {
    pub fn new(elf: &'elf [u8]) -> Result<Self> {
        let elf = Elf::parse(elf)?;
        Ok(Self {
            code: elf.code().context("it has no code")?,
            debug_frame: elf.section(".debug_frame"),
            dwarf: addr2line::Context::from_dwarf(elf.dwarf()?)?,
            functions: elf.functions(),
            statics: elf.statics(),
        })
    }

    pub fn has_functions(&self) -> bool {
        !self.functions.is_empty()
    }

    /// The symbol that `address` lies in.
    pub fn symbol(&self, address: u32) -> Option<&str> {
        let (_, name) = self.functions.range(..=address).next_back()?;
        self.code.contains(&address).then_some(name)
    }

    pub fn starts_function(&self, address: u32) -> bool {
        self.functions.contains_key(&(address & !1))
    }

    /// The innermost first. All but the last are inlined.
    pub fn calls(&self, address: u32) -> Vec<Call> {
        let symbol = || {
            self.symbol(address).map_or(format!("{address:#010x}, which is no code"), String::from)
        };
        let mut calls = Vec::new();
        // The linker leaves what it discards at address 0.
        if self.code.contains(&address)
            && let Ok(mut frames) = self.dwarf.find_frames(address.into()).skip_all_loads()
        {
            let unit = self.dwarf.find_dwarf_and_unit(address.into()).skip_all_loads();
            let unit = unit.and_then(|unit| unit.comp_dir?.to_string().ok()).unwrap_or_default();
            while let Ok(Some(frame)) = frames.next() {
                let name = frame.function.and_then(|name| Some(demangle(&name.raw_name().ok()?)));
                let (file, line) = frame.location.map_or((None, None), |at| (at.file, at.line));
                let (function, file) =
                    (name.unwrap_or_else(symbol), file.map(|it| shorten(it, unit)));
                calls.push(Call { function, file, line, inlined: true });
            }
        }
        match calls.last_mut() {
            Some(outermost) => outermost.inlined = false,
            None => calls.push(Call { function: symbol(), ..Call::default() }),
        }
        for call in &mut calls {
            call.function = demangle_cpp(&call.function);
        }
        calls
    }
}

/// `path` from the project's top, or without the hash in that of a library.
///
/// DWARF has put the folder of the compilation `unit` before every relative path. The
/// build makes paths relative to the top, so that is right only for a crate's own `src`.
fn shorten(mut path: &str, unit: &str) -> String {
    if let Some(rest) = path.strip_prefix(unit).and_then(|rest| rest.strip_prefix('/'))
        && !unit.is_empty()
        && !unit.starts_with("/rustc/")
        && (unit.starts_with("./") || !rest.starts_with("src/"))
    {
        path = rest;
    }
    if let Some((_, file)) =
        path.strip_prefix("/cargo/registry/src/").and_then(|rest| rest.split_once('/'))
    {
        return format!("/cargo/{file}");
    }
    if let Some((_, file)) =
        path.rsplit_once("/libstdc++-v3/").or(path.rsplit_once("/libstdc++/include/"))
    {
        return format!("/libstdc++/{file}");
    }
    match path.strip_prefix("/rustc/").and_then(|rest| rest.split_once("/library/")) {
        Some((_, file)) => format!("/rustc/library/{file}"),
        None => path.trim_start_matches("./").into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_starts_at_the_top_of_the_project() {
        for (path, unit, short) in [
            ("apps/a/src/lib.rs", "apps/a", "apps/a/src/lib.rs"),
            ("apps/a/kernel/src/io.rs", "apps/a", "kernel/src/io.rs"),
            ("kernel/apps/a/src/lib.rs", "kernel", "apps/a/src/lib.rs"),
            ("./file0/src/lone.rs", "./file0", "src/lone.rs"),
            ("/home/a/src/lib.rs", "", "/home/a/src/lib.rs"),
            ("/rustc/5980/library/core/src/fmt.rs", "kernel", "/rustc/library/core/src/fmt.rs"),
        ] {
            assert_eq!(shorten(path, unit), short);
        }
    }
}
