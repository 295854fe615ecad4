//! GCC and picolibc, which only C applications need.

use super::packages::{self, GCC};
use super::picolibc::{Picolibc, picolibc};
use crate::host::process;
use crate::host::project::Project;
use anyhow::Result;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

pub const ADDR2LINE: &str = "arm-none-eabi-addr2line";
pub const OBJCOPY: &str = "arm-none-eabi-objcopy";
pub const AR: &str = "arm-none-eabi-ar";

pub const PROCESSOR: [&str; 3] = ["-mcpu=cortex-a7", "-mfpu=neon-vfpv4", "-mfloat-abi=hard"];

pub struct Gcc {
    pub program: &'static str,
    /// The compiler's own headers. Those of a C library that came with it are never among them.
    pub include_dirs: Vec<PathBuf>,
    pub library: Picolibc,
}

/// Installs the compiler and builds the library, if they are missing.
pub fn gcc(project: &Project) -> Result<&'static Gcc> {
    static FOUND: OnceLock<Gcc> = OnceLock::new();
    if let Some(gcc) = FOUND.get() {
        return Ok(gcc);
    }
    packages::tools(project, &[&GCC])?;
    let include_dirs =
        Vec::from_iter(["include", "include-fixed"].into_iter().filter_map(own_file));
    let library = picolibc(project, &include_dirs)?;
    Ok(FOUND.get_or_init(|| Gcc { program: GCC.program, include_dirs, library }))
}

fn own_file(name: &str) -> Option<PathBuf> {
    let mut gcc = Command::new(GCC.program);
    let printed = process::run(gcc.arg(format!("-print-file-name={name}"))).ok()?;
    // For a file that it lacks, it prints the name back.
    Some(PathBuf::from(printed.trim_end())).filter(|path| path.is_absolute())
}
