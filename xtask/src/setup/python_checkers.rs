//! Installs ruff and mypy in the user's cache, since not every system has them as packages.

use super::packages::{self, PYTHON};
use super::{cache_dir, take_turn};
use crate::host::progress::step;
use crate::host::project::Project;
use crate::host::{files, process};
use anyhow::{Context, Result};
use std::path::PathBuf;
use std::process::Command;

const PINS: &str = include_str!("python_checkers.txt");

/// The folder of their programs.
pub fn python_checkers(project: &Project) -> Result<PathBuf> {
    let cache = cache_dir(project);
    let home = cache.join("python-checkers");
    let (programs, wanted, installed) =
        (home.join("bin"), home.join("wanted.txt"), home.join("installed.txt"));
    // The link to Python breaks if the system's is replaced.
    let is_there = || {
        programs.join("python3").exists()
            && files::read(&installed).is_ok_and(|pins| pins == PINS.as_bytes())
    };
    if is_there() {
        return Ok(programs);
    }
    packages::tools(project, &[&PYTHON])?;
    let _turn = take_turn(&cache)?;
    if !is_there() {
        let install = || {
            process::run(Command::new(PYTHON.program).args(["-m", "venv", "--clear"]).arg(&home))?;
            files::update(&wanted, PINS)?;
            let mut pip = Command::new(programs.join("pip"));
            pip.args(["install", "--no-compile", "--only-binary=:all:", "--require-hashes", "-r"]);
            process::run(pip.arg(&wanted))?;
            files::update(&installed, PINS)
        };
        step("Installing ruff and mypy", install)
            .context("cannot install ruff and mypy, which need Python 3.11 or later")?;
    }
    Ok(programs)
}
