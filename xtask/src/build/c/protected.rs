//! Builds an application in C or C++ as a static Linux program.

use super::objects::{self, Unit};
use super::{Built, STRICT, cpp, with_options};
use crate::board::Board;
use crate::config::{COptions, c_sources, has_cpp, is_cpp};
use crate::host::project::Project;
use crate::host::{process, progress};
use crate::setup::{self, LINUX_GCC, LINUX_GXX, PROCESSOR};
use anyhow::{Result, ensure};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

const CODE: [&str; 6] = [
    "-g",
    "-fno-pie",
    "-fstack-clash-protection",
    // As in linked C, and on a PC.
    "-fsigned-char",
    "-pthread",
    "-Wall",
];

/// Builds the file or folder `source` into `program`, and tells `built` of it.
pub fn build(
    project: &Project,
    board: &Board,
    source: &Path,
    options: &COptions,
    program: &Path,
    built: &mut Built,
) -> Result<()> {
    let files = c_sources(source)?.into_iter();
    let driver = if has_cpp(source) { &LINUX_GXX } else { &LINUX_GCC };
    setup::tools(project, &[&LINUX_GCC])?;
    setup::tools(project, &[driver])?;
    progress::doing(format!("compiling {} for Linux", source.display()));
    let units = files.map(|file| with_options(unit(project, file), board, source, options));
    let units = Vec::from_iter(units);
    let objects = objects::cached(&units, &project.output_dir().join("c-objects"))?;

    let mut linker = Command::new(driver.program);
    linker
        .current_dir(&project.root)
        .args(["-static", "-pthread", "-Wl,--build-id"])
        .args(&options.flags);
    linker.args(objects.iter().map(|object| &object.path)).args(["-lm", "-o"]).arg(program);
    let output = process::output(&mut linker)?;
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "cannot link the application {}\n\n{said}", source.display());
    built.warnings.extend(objects.iter().map(|object| &*object.warnings).chain([&*said]));
    built.units.extend(units);
    Ok(())
}

/// Builds the file `source` into `program`, for no image.
pub fn build_alone(project: &Project, board: &Board, source: &Path, program: &Path) -> Result<()> {
    build(project, board, source, &COptions::default(), program, &mut Built::default())
}

/// Compiles `file` with every warning an error.
pub fn lint(project: &Project, file: &Path) -> Result<()> {
    setup::tools(project, &[if is_cpp(file) { &LINUX_GXX } else { &LINUX_GCC }])?;
    let mut unit = unit(project, file.into());
    unit.flags.extend(STRICT.map(OsString::from));
    objects::cached(&[unit], &project.output_dir().join("c-objects")).map(drop)
}

fn unit(project: &Project, file: PathBuf) -> Unit {
    let mut flags = Vec::from_iter(PROCESSOR.iter().chain(&CODE).map(OsString::from));
    flags.extend(super::prefix_maps(project));
    flags.extend(is_cpp(&file).then(|| cpp::NO_ABI_NOTES.into()));
    Unit { compiler: LINUX_GCC.program, dir: project.root.clone(), file, flags }
}
