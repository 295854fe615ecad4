//! What must be installed before a job can start.

use crate::checks::conformance::{sample, suites};
use crate::config::Settings;
use crate::host::project::Project;
use crate::host::{process, progress};
use crate::setup::{self, CURL, FSCK_FAT, GDB, GIT, HOST_GCC, LINUX_GCC, MTOOLS};
use anyhow::{Result, ensure};
use std::process::Command;

/// Jobs are let in in this order, so those that need little keep the cores busy during the set-up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Nothing,
    Rustfmt,
    Clippy,
    /// The tools for exFAT.
    KernelTests,
    /// Rust for the board, and the emulator.
    Board,
    ClippyForBoard,
    /// All that the tool's own tests use. They are the longest jobs, so they come before C's.
    ToolTests,
    /// The board, and its C compiler and library.
    C,
    /// Those, and the compiler for Linux.
    Linux,
    Shellcheck,
    PythonCheckers,
    PosixSuite,
    /// Those that run as processes.
    Suites,
}

impl Need {
    /// That of building and booting an image.
    pub fn of(settings: &Settings) -> Need {
        match settings.apps.iter().any(|app| app.source.is_c()) {
            _ if settings.wants_linux() => Need::Linux,
            true => Need::C,
            false => Need::Board,
        }
    }

    pub fn install(self, project: &Project) -> Result<()> {
        match self {
            Self::Nothing => Ok(()),
            Self::Rustfmt => add_component("rustfmt", "rustfmt"),
            Self::Clippy => add_component("clippy", "clippy-driver"),
            Self::KernelTests => setup::tools(project, &[&setup::FSCK_EXFAT]),
            Self::Board => set_up(project),
            Self::ClippyForBoard => {
                Self::Clippy.install(project)?;
                setup::toolchain(project).map(drop)
            }
            Self::ToolTests => {
                Self::C.install(project).and_then(|()| Self::KernelTests.install(project))?;
                setup::tools(
                    project,
                    &[&GDB, &MTOOLS, &FSCK_FAT, &CURL, &GIT, &HOST_GCC, &LINUX_GCC],
                )?;
                setup::tools(project, &[&setup::E2FSPROGS, &setup::GPG, &setup::GPGV, &setup::XZ])
            }
            Self::C => set_up(project).and_then(|()| setup::gcc(project).map(drop)),
            Self::Linux => {
                Self::C.install(project).and_then(|()| setup::tools(project, &[&LINUX_GCC]))
            }
            Self::Shellcheck => setup::tools(project, &[&setup::SHELLCHECK]),
            Self::PythonCheckers => setup::python_checkers(project).map(drop),
            Self::PosixSuite => sample::set_up(project),
            Self::Suites => {
                set_up(project)?;
                let mut sampled = suites::ALL.iter().filter(|suite| suite.has_sample());
                sampled.try_for_each(|suite| (suite.set_up)(project))
            }
        }
    }
}

/// Installs what it takes to build and boot an image in Rust.
pub fn set_up(project: &Project) -> Result<()> {
    setup::tools(project, &[&setup::QEMU, &setup::MKIMAGE])?;
    setup::toolchain(project).map(drop)
}

/// Adds a part of Rust that a minimal installation leaves out.
fn add_component(component: &str, program: &str) -> Result<()> {
    // Rustup has a stand-in for each program, so finding one proves nothing.
    let works = || process::run(Command::new(program).arg("--version")).is_ok();
    if !works() {
        progress::step(&format!("Adding {component} with rustup"), || {
            drop(process::run(Command::new("rustup").args(["component", "add", component])));
        });
        ensure!(
            works(),
            "cannot install {component}\n  = help: run `rustup component add {component}`, \
             or install it the way you installed Rust"
        );
    }
    Ok(())
}
