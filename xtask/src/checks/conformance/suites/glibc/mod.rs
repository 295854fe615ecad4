//! The whole Open POSIX Test Suite, built against glibc.

mod programs;
mod sources;

use super::overlay::{DRIVER, Overlay};
use super::{Clock, Suite, Wanted};
use crate::checks::conformance::SUITE as SOURCE;
use crate::host::{Project, files};
use crate::setup::{self, LINUX_GCC};
use anyhow::Result;
use programs::Programs;
use std::path::PathBuf;

/// In the root. `drive.c` knows it too.
const TOP: &str = "/opt/glibc";
/// This test maps its own source.
const MAPPED: &str = "conformance/interfaces/mlockall/3-7.c";
/// Each takes billions of instructions. The last two also need more threads than processes
/// have by default.
const LEFT_OUT: [&str; 4] =
    ["clock/1-1", "mmap/10-1", "pthread_cond_broadcast/1-2", "shm_open/23-1"];
/// Many tests spin for a second or more, which on a slow board is little work for the host.
const CLOCK: Clock = Clock::Instructions { shift: 5 };

pub const SUITE: Suite = Suite {
    name: "glibc",
    set_up: |project| source(project).map(drop),
    lay_out,
    packages: &["libc6"],
    record: include_str!("passes-on-linux.txt"),
    // Small groups, since all of a group is compiled.
    sample: &[
        "WIFEXITED/",
        "mq_getattr/",
        "munmap/",
        "pthread_barrierattr_getpshared/",
        "sigsuspend/",
    ],
    cores: 1,
    adjust: |_, _| (),
    clocks: [CLOCK; 2],
    // The driver ends a test after 24.
    most_ticks: [30; 2],
};

fn source(project: &Project) -> Result<PathBuf> {
    setup::tools(project, &[&LINUX_GCC])?;
    SOURCE.unpacked(project)
}

fn lay_out(project: &Project, overlay: &Overlay, wanted: Wanted) -> Result<Vec<String>> {
    let source = source(project)?;
    let mut all = sources::find(&source)?;
    all.retain(|it| !LEFT_OUT.iter().any(|name| it.path.with_extension("").ends_with(name)));
    let chosen = Vec::from_iter(all.iter().filter(|it| wanted(&it.group)));
    let programs = Programs::new(project, &source)?;
    programs.build_all(&Vec::from_iter(chosen.iter().map(|it| &*it.path)))?;
    let mut list = String::new();
    for it in chosen {
        let program = format!("{TOP}/{}", it.path.with_extension("test").display());
        overlay.add_program(&program, programs.get(&it.path)?)?;
        list.extend(it.test.as_ref().map(|test| format!("{}/{test} {program}\n", it.group)));
    }
    let top = overlay.on_host(TOP);
    files::update(&top.join("tests"), list)?;
    files::update(&top.join(MAPPED), files::read(&source.join(MAPPED))?)?;
    overlay.add_program(DRIVER, programs.of_text(include_str!("drive.c"))?)?;

    let mut groups = Vec::from_iter(all.into_iter().map(|it| it.group));
    groups.sort();
    groups.dedup();
    Ok(groups)
}
