//! Clippy and rustdoc, for the host and for the board, and GCC, with warnings denied.

use super::Plan;
use super::needs::Need;
use super::sources::{files_under, is_for_linux, stem};
use super::tools::{CARGO, KERNEL, TOOL, cargo};
use crate::board::Board;
use crate::build::{self, PROFILE, PROFILE_KEYS, Package, quote};
use crate::config;
use crate::document::Document;
use crate::host::project::Project;
use crate::host::{files, process};
use crate::setup::{self, Toolchain};
use anyhow::Result;
use std::ffi::OsString;
use std::process::Command;

/// The lane of the jobs that take turns in the generated crate.
const FOR_BOARD: &str = "lints";

const DENY: [&str; 3] =
    ["-Dwarnings", "-Dunsafe_op_in_unsafe_fn", "-Dclippy::undocumented_unsafe_blocks"];

pub fn plan(plan: &mut Plan) {
    plan.add_check_in(CARGO, "clippy/host", Need::Clippy, |p, _| clippy_for_host(p));
    plan.add_check_in(CARGO, "rustdoc/host", Need::Nothing, |p, _| rustdoc_for_host(p));
    let need = Need::ClippyForBoard;
    plan.add_check_in(FOR_BOARD, "clippy/board", need, |p, _| clippy_for_board(p));
    for board in &crate::board::ALL[1..] {
        let name = format!("clippy/{}", board.name);
        plan.add_check_in(FOR_BOARD, &name, need, |p, _| clippy_for_port(p, board));
    }
    plan.add_check_in(FOR_BOARD, "rustdoc/board", need, |p, _| rustdoc_for_board(p));
    plan.add_check("c-warnings", Need::Linux, |p, _| c_warnings(p, "c"));
    if plan.asks_for_cpp() {
        plan.add_check("cpp-warnings", Need::Linux, |p, _| c_warnings(p, "cpp"));
    }
    plan.add_check("c-headers", Need::C, |p, _| c_headers(p));
}

fn c_headers(project: &Project) -> Result<()> {
    let folders =
        [&project.kernel_dir().join("include"), &setup::gcc(project)?.library.include_dir];
    let files = folders.map(|dir| files_under(dir, "h"));
    let headers = folders
        .iter()
        .zip(&files)
        .flat_map(|(dir, files)| files.iter().filter_map(move |file| file.strip_prefix(dir).ok()));
    build::lint_headers(project, &Vec::from_iter(headers))
}

fn c_warnings(project: &Project, ending: &str) -> Result<()> {
    let folders = ["kernel", "apps", "xtask/templates"].map(|dir| project.root.join(dir));
    let mut files = folders.iter().flat_map(|dir| files_under(dir, ending));
    files.try_for_each(|file| match is_for_linux(project, &file) {
        true => build::lint_linux_c(project, &file),
        false => build::lint_c(project, &file),
    })
}

/// Each package by itself, so that cargo finds the macros that the package's tests have compiled.
fn clippy_for_host(project: &Project) -> Result<()> {
    [TOOL, KERNEL].into_iter().try_for_each(|package| {
        let mut cargo = cargo(project, "clippy");
        cargo.args(["--quiet", "--package", package, "--all-targets", "--keep-going", "--"]);
        process::run(cargo.args(DENY)).map(drop)
    })
}

fn rustdoc_for_host(project: &Project) -> Result<()> {
    let mut cargo = cargo(project, "doc");
    cargo.env("CARGO_ENCODED_RUSTDOCFLAGS", "-Dwarnings");
    cargo.args(["--quiet", "--package", TOOL, "--lib", "--no-deps"]);
    process::run(cargo.arg("--document-private-items")).map(drop)
}

fn rustdoc_for_board(project: &Project) -> Result<()> {
    let rustdoc_flags = flags(setup::toolchain(project)?, &["-Dwarnings"]);
    in_generated_crate(project, &kernel_manifest(project, &["async", "tls"])?, "doc", |cargo| {
        cargo
            .env("CARGO_ENCODED_RUSTDOCFLAGS", rustdoc_flags)
            .args(["--package=pepita", "--no-deps"])
    })
}

/// Lints the kernel and all that runs on it, through one generated crate.
fn clippy_for_board(project: &Project) -> Result<()> {
    clippy(project, &manifest(project)?)
}

/// Lints the kernel alone, with all that it can have on `board`.
fn clippy_for_port(project: &Project, board: &Board) -> Result<()> {
    let mut features = vec!["posix", "shell", "random", "async", "tls", board.name];
    features.extend(board.objection_to_processes().is_none().then_some("linux"));
    clippy(project, &kernel_manifest(project, &features)?)
}

fn clippy(project: &Project, manifest: &str) -> Result<()> {
    in_generated_crate(project, manifest, "check", |cargo| {
        cargo.args(["--lib", "--examples", "--keep-going"])
    })
}

/// Runs cargo for the board, always in the same way, so that the dependencies are checked once.
fn in_generated_crate(
    project: &Project,
    manifest: &str,
    subcommand: &str,
    complete: impl FnOnce(&mut Command) -> &mut Command,
) -> Result<()> {
    let dir = project.output_dir().join("lints");
    let _turn = files::lock(&dir)?;
    files::update(&dir.join("Cargo.toml"), manifest)?;
    files::update(&dir.join("src/lib.rs"), "#![no_std]\n")?;
    let lock = files::read(&project.root.join("Cargo.lock"))?;
    files::update(&dir.join("Cargo.lock"), lock)?;

    let toolchain = setup::toolchain(project)?;
    // For their macros, which an image's profile finds compiled. This only saves time.
    let _ = build::supply_dependencies(project, toolchain, &["files", "net"].into(), &dir);
    let mut cargo = toolchain.cargo(subcommand);
    cargo
        .current_dir(&dir)
        // `cargo clippy` lints only a workspace's members, and applications are
        // not. This lints every crate that is not from a registry.
        .env("RUSTC_WRAPPER", "clippy-driver")
        .env("CARGO_TARGET_DIR", dir.join("target"))
        .env("CARGO_ENCODED_RUSTFLAGS", flags(toolchain, &DENY))
        .args(["--quiet", "--profile", PROFILE]);
    build::offer_compiler(project, &mut cargo)?;
    process::run(complete(&mut cargo)).map(drop)
}

fn flags(toolchain: &Toolchain, more: &[&str]) -> OsString {
    let mut flags = toolchain.rustflags();
    flags.extend(more.iter().map(OsString::from));
    flags.join("\x1f".as_ref())
}

fn kernel_manifest(project: &Project, features: &[&str]) -> Result<String> {
    Ok(format!(
        "[workspace]\n[package]\nname = \"pepita-lints\"\nedition = \"2024\"\n\
         [profile.{PROFILE}]\n{PROFILE_KEYS}\
         [dependencies]\npepita.path = {}\npepita.features = {features:?}\n",
        quote(&project.kernel_dir())?
    ))
}

/// Applications are its dependencies, and single-file programs its examples.
fn manifest(project: &Project) -> Result<String> {
    let mut text = kernel_manifest(
        project,
        &[
            "async",
            "files",
            "net",
            "posix",
            "linux",
            "update",
            "getrandom",
            "getrandom-02",
            "crates-c",
            "tls",
            "hdmi",
            "usb",
        ],
    )?;
    for (index, name) in config::examples(project).iter().enumerate() {
        let dir = project.root.join("apps").join(name);
        if !dir.join("Cargo.toml").exists() {
            continue;
        }
        let (path, package) = (quote(&dir)?, Package::of_crate(&dir)?.name);
        text += &format!("app{index} = {{ path = {path}, package = {package:?} }}\n");
    }
    let folders = ["kernel/tests", "kernel/benches", "xtask/templates"];
    let files = folders.map(|dir| files_under(&project.root.join(dir), "rs"));
    for (index, file) in files.concat().iter().enumerate() {
        // The other files are modules, and are linted where they are used.
        if Document::read(file)?.text().contains("#![no_std]") {
            let (name, path) = (stem(file), quote(file)?);
            text += &format!("[[example]]\nname = \"{name}_{index}\"\npath = {path}\n");
            text += "crate-type = [\"lib\"]\n";
        }
    }
    Ok(text)
}
