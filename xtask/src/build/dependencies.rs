//! Compiles the crates that the kernel uses once for each user, and shares them with each kernel.
//!
//! Cargo locks the whole of a target folder, so each kernel has its own. That starts as a copy of
//! one in which cargo has built a package with the kernel's dependencies and no code.

use super::features::TLS;
use super::workspace::{PROFILE, PROFILE_KEYS};
use super::{Features, c, compile, shelf};
use crate::host::project::Project;
use crate::host::{files, process, progress};
use crate::setup::{self, Toolchain};
use anyhow::Result;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// What the kernel's manifest takes from its workspace. None of it reaches a dependency.
const INHERITED: &str = concat!(
    "[workspace.lints]\n[workspace.package]\nedition = '2024'\nlicense = ''\n",
    concat!("version = '", env!("CARGO_PKG_VERSION"), "'\n"),
    concat!("rust-version = '", env!("CARGO_PKG_RUST_VERSION"), "'\n"),
);

/// How many generations are kept.
const KEPT: usize = 3;

/// Changes when nothing that was compiled before is of any use.
pub fn generation(toolchain: &Toolchain) -> String {
    format!(
        "{:.8}",
        shelf::name_for((toolchain.identity(), env!("CARGO_PKG_VERSION"), PROFILE_KEYS))
    )
}

/// Starts `dir`'s target folder with all that the kernel needs for `features`.
pub fn supply(
    project: &Project,
    toolchain: &Toolchain,
    features: &Features,
    dir: &Path,
) -> Result<()> {
    let (target, draft) = (dir.join("target"), dir.join("draft"));
    if target.exists() {
        return Ok(());
    }
    progress::doing("compiling the crates that the kernel uses");
    let kernel = String::from_utf8(files::read(&project.kernel_dir().join("Cargo.toml"))?)?;
    let manifest = format!("{kernel}\n{INHERITED}\n[profile.{PROFILE}]\n{PROFILE_KEYS}");

    let shelf = setup::cache_dir(project).join("crates");
    let store = shelf::take(&shelf, &generation(toolchain), KEPT)?;
    files::update(&store.path.join("Cargo.toml"), manifest)?;
    files::update(&store.path.join("Cargo.lock"), files::read(&project.root.join("Cargo.lock"))?)?;
    files::update(&store.path.join("src/lib.rs"), "#![no_std]\n")?;
    let mut cargo = compile::cargo(project, toolchain, &store.path, true)?;
    if features.contains(TLS) {
        c::offer_compiler(project, &mut cargo)?;
    }
    process::run(cargo.arg("--features").arg(Vec::from_iter(features.iter().copied()).join(",")))?;

    let _ = fs::remove_dir_all(&draft);
    copy_tree(&store.path.join("target"), &draft)?;
    Ok(fs::rename(draft, target)?)
}

fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    const EXECUTABLE: u32 = 0o100;
    files::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (from, to, metadata) = (entry.path(), to.join(entry.file_name()), entry.metadata()?);
        let is_crate = from.extension().is_some_and(|it| it == "rlib" || it == "rmeta");
        if metadata.is_dir() {
            copy_tree(&from, &to)?;
        } else if is_crate || metadata.permissions().mode() & EXECUTABLE != 0 {
            shelf::share(&from, &to)?;
        } else {
            // Cargo writes its own notes in place.
            shelf::copy(&from, &to)?;
        }
    }
    Ok(())
}
