//! Turns the kernel and the applications into an image.
//!
//! `workspace` writes a crate that names them all, `compile` makes one static
//! library of it, and `c` an object of each C application. `link` places those in the board's memory, with the gap under
//! each stack that `frames` shows to be needed, and `uimage` wraps the result.

mod c;
mod compile;
mod frames;
mod hints;
mod link;
mod package;
mod series;
mod sizes;
mod uimage;
mod workspace;

pub(crate) use c::lint as lint_c;
pub(crate) use link::{DEFAULT_GUARD, OTHER_STACKS, STACK_ADDRESSES};
pub(crate) use package::{Package, quote};
pub use series::Series;
pub use sizes::report as report_sizes;

use crate::board::Board;
use crate::config::Settings;
use crate::files::{self, Scratch};
use crate::project::Project;
use crate::setup;
use anyhow::Result;
use std::path::{Path, PathBuf};

pub const ELF_NAME: &str = "pepita.elf";
pub const UIMAGE_NAME: &str = "uImage";

/// A built image. Its files are private to this value, so no other build can
/// replace them, and they are removed when it is dropped.
#[derive(Debug)]
pub struct Image {
    pub board: &'static Board,
    pub elf: PathBuf,
    pub uimage: PathBuf,
    /// What the compiler warned of, ready to print.
    pub warnings: String,
    _files: Scratch,
}

/// Builds an image, and copies its files into `out` if that is given.
///
/// The compiler's messages are part of the error.
pub fn build(project: &Project, settings: &Settings, out: Option<&Path>) -> Result<Image> {
    setup::tools(project, &[&setup::MKIMAGE])?;
    let toolchain = setup::toolchain(project)?;
    let scratch = Scratch::new(&project.output_dir().join("runs"))?;
    let (elf, uimage) = (scratch.dir.join(ELF_NAME), scratch.dir.join(UIMAGE_NAME));

    let c = c::build(project, settings, &scratch.dir)?;

    // Builds take turns in a workspace, so that they share the compiled kernel.
    let work_dir = work_dir(project, !c.objects.is_empty());
    let _turn = files::lock(&work_dir)?;
    let workspace = workspace::write(project, settings, &work_dir)?;
    let compiled = compile::compile(project, toolchain, settings, &workspace)?;
    link::link(project, toolchain, settings, &compiled.library, &c.objects, &elf)?;
    uimage::wrap(settings.board, &elf, &uimage)?;

    if let Some(out) = out {
        files::update(&out.join(ELF_NAME), files::read(&elf)?)?;
        files::update(&out.join(UIMAGE_NAME), files::read(&uimage)?)?;
        c.write_database(out)?;
        // Editors look at the top of the checkout, which may be read-only.
        let _ = c.write_database(project.home());
    }
    let warnings = c.warnings + &compiled.warnings;
    Ok(Image { board: settings.board, elf, uimage, warnings, _files: scratch })
}

/// Tells editors how the C applications are compiled, without making an image.
pub fn describe_c(project: &Project, settings: &Settings) -> Result<()> {
    let scratch = Scratch::new(&project.output_dir().join("runs"))?;
    c::build(project, settings, &scratch.dir)?.write_database(project.home())
}

/// With C it is another kernel.
fn work_dir(project: &Project, has_c: bool) -> PathBuf {
    project.output_dir().join(if has_c { "build-c" } else { "build" })
}
