//! GCC and picolibc, which only C applications need.

use super::packages::{self, GCC, PICOLIBC};
use crate::process;
use crate::project::Project;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

pub const OBJCOPY: &str = "arm-none-eabi-objcopy";

/// Makes GCC find picolibc, wherever the system keeps it.
pub const PICOLIBC_SPECS: &str = "--specs=picolibc.specs";

pub struct Gcc {
    pub program: &'static str,
    /// picolibc's headers, then the compiler's own. Newlib's are never among them.
    pub include_dirs: Vec<PathBuf>,
}

/// Installs the compiler and the library if they are missing.
pub fn gcc(project: &Project) -> Result<&'static Gcc> {
    static FOUND: OnceLock<Gcc> = OnceLock::new();
    if let Some(gcc) = FOUND.get() {
        return Ok(gcc);
    }
    packages::tools(project, &[&GCC, &PICOLIBC])?;
    let mut include_dirs = vec![picolibc_headers()?];
    include_dirs.extend(["include", "include-fixed"].into_iter().filter_map(own_file));
    Ok(FOUND.get_or_init(|| Gcc { program: GCC.program, include_dirs }))
}

pub(super) fn has_picolibc() -> bool {
    own_file("picolibc.specs").is_some()
}

fn own_file(name: &str) -> Option<PathBuf> {
    let mut gcc = Command::new(GCC.program);
    let printed = process::run(gcc.arg(format!("-print-file-name={name}"))).ok()?;
    // For a file that it lacks, it prints the name back.
    Some(PathBuf::from(printed.trim_end())).filter(|path| path.is_absolute())
}

fn picolibc_headers() -> Result<PathBuf> {
    const HEADER: &str = "picolibc.h";
    let mut gcc = Command::new(GCC.program);
    gcc.args([PICOLIBC_SPECS, "-E", "-include", HEADER, "-xc", "/dev/null"]);
    // The preprocessor's line markers quote the path of each file.
    let printed = process::run(&mut gcc)?;
    let header = printed.split('"').map(Path::new).find(|path| path.ends_with(HEADER));
    Ok(header.and_then(Path::parent).context("cannot find picolibc's headers")?.into())
}
