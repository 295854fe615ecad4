//! Builds programs with other compilers and C libraries than Debian's usual ones.

use crate::host::{Project, process, step};
use crate::root::Debian;
use crate::setup::{self, GO, LINUX_GCC};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::process::Command;

fn source(project: &Project, name: &str) -> PathBuf {
    project.kernel_dir().join("tests/linux/support/toolchains").join(name)
}

fn gcc(project: &Project, name: &str, output: &Path) -> Result<Command> {
    setup::tools(project, &[&LINUX_GCC])?;
    let mut gcc = Command::new(LINUX_GCC.program);
    gcc.arg("-O2").arg(source(project, name)).arg("-o").arg(output);
    Ok(gcc)
}

pub fn go(project: &Project, folder: &Path) -> Result<()> {
    setup::tools(project, &[&GO])?;
    let mut go = Command::new(GO.program);
    go.envs([("CGO_ENABLED", "0"), ("GOOS", "linux"), ("GOARCH", "arm"), ("GOARM", "7")]);
    go.env("GOCACHE", setup::cache_dir(project).join("go"));
    go.args(["build", "-o"]).arg(folder.join("runtime")).arg(source(project, "runtime.go"));
    step("Compiling Go", || process::run(&mut go)).map(drop)
}

pub fn rust(project: &Project, folder: &Path) -> Result<()> {
    let mut rustc = setup::rustc_for_linux(project)?;
    rustc.args(["--edition=2024", "-Dwarnings", "--out-dir"]).arg(folder);
    process::run(rustc.arg(source(project, "with_std.rs"))).map(drop)
}

pub fn musl(project: &Project, folder: &Path) -> Result<()> {
    let package = Debian::new(project).alone("musl-dev")?.folder;
    let [headers, libraries] =
        ["usr/include", "usr/lib"].map(|part| package.join(part).join("arm-linux-musleabihf"));
    let mut gcc = gcc(project, "with_musl.c", &folder.join("with_musl"))?;
    gcc.args(["-static", "-nostdlib", "-nostdinc", "-isystem"]).arg(headers);
    gcc.args(["crt1.o", "crti.o"].map(|name| libraries.join(name)));
    gcc.arg("-Wl,--start-group").arg(libraries.join("libc.a")).args(["-lgcc", "-Wl,--end-group"]);
    process::run(gcc.arg(libraries.join("crtn.o"))).map(drop)
}

pub fn plugin(project: &Project, folder: &Path) -> Result<()> {
    process::run(gcc(project, "plugin.c", &folder.join("plugin.so"))?.args(["-shared", "-fPIC"]))?;
    process::run(&mut gcc(project, "loader.c", &folder.join("loader"))?).map(drop)
}
