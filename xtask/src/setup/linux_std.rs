//! Gives Rust its `std` for ARM Linux, which only tests use.

use super::packages::{self, LINUX_GCC};
use crate::host::{Project, files, process, step};
use anyhow::{Context, Result};
use std::process::Command;

const TARGET: &str = "armv7-unknown-linux-gnueabihf";

/// A `rustc` that makes programs for Debian's armhf.
pub fn rustc_for_linux(project: &Project) -> Result<Command> {
    packages::tools(project, &[&LINUX_GCC])?;
    let mut rustc = Command::new("rustc");
    let libraries = process::run(rustc.args(["--target", TARGET, "--print=target-libdir"]))?;
    if files::entries(libraries.trim_end()).is_empty() {
        let add = || process::run(Command::new("rustup").args(["target", "add", TARGET]));
        step(&format!("Adding the Rust target {TARGET} with rustup"), add)
            .with_context(|| format!("this needs Rust's `std` for {TARGET}"))?;
    }
    let mut rustc = Command::new("rustc");
    rustc.args(["--target", TARGET, &format!("-Clinker={}", LINUX_GCC.program)]);
    Ok(rustc)
}
