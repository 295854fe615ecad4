//! busybox's own tests of its applets and its shell, from Debian's source.

use super::overlay::{DRIVER, Overlay};
use super::{Clock, Suite, Wanted};
use crate::host::{Project, files, process};
use crate::setup::{self, BZIP2, DebianSource, LINUX_GCC, XZ};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::process::Command;

const SOURCE: DebianSource = DebianSource {
    package: "busybox",
    archive: "busybox_1.37.0.orig.tar.bz2",
    sha256: "3311dff32e746499f4df0d5df04d7eb396382d7e108bb9250e7b519b837043a4",
};

/// It has the configuration, by which the tests know what was built.
const PACKAGING: DebianSource = DebianSource {
    package: "busybox",
    archive: "busybox_1.37.0-6.debian.tar.xz",
    sha256: "10b2cd64b41c26ae134e1cd6135b68575bbe79356c20985f35e32f32a1746c34",
};

/// The first reads busybox's source, and the second needs the internet. The others each keep
/// the emulated Linux busy for minutes.
const LEFT_OUT: [&str; 10] = [
    "all_sourcecode",
    "wget",
    "ash-z_slow",
    "bc",
    "factor",
    "md5sum",
    "sha1sum",
    "sha256sum",
    "sha3sum",
    "sha512sum",
];
/// The shell's tests would compile them on the board.
const HELPERS: [&str; 3] = ["printenv", "recho", "zecho"];

pub const SUITE: Suite = Suite {
    name: "busybox",
    set_up: |project| sources(project).map(drop),
    lay_out,
    packages: &[],
    record: include_str!("passes-on-linux.txt"),
    // Quick groups that between them use processes, pipes, folders and links.
    sample: &["ash-glob/", "ash-psubst/", "ln/", "mv/"],
    cores: 1,
    adjust: |_, _| (),
    clocks: [Clock::Instructions { shift: 4 }, Clock::Host],
    // By the host's clock, the slowest test takes minutes.
    most_ticks: [12, 360],
};

/// The folders of the source and of the packaging.
fn sources(project: &Project) -> Result<[PathBuf; 2]> {
    setup::tools(project, &[&BZIP2, &XZ, &LINUX_GCC])?;
    Ok([SOURCE.unpacked(project)?, PACKAGING.unpacked(project)?])
}

fn lay_out(project: &Project, overlay: &Overlay, _: Wanted) -> Result<Vec<String>> {
    let [source, packaging] = sources(project)?;
    let top = overlay.on_host("/opt/busybox");
    files::create_dir(&top.join("shell"))?;
    files::create_dir(&top.join("helpers"))?;
    for part in ["testsuite", "shell/ash_test"] {
        process::run(Command::new("cp").arg("-Rp").arg(source.join(part)).arg(top.join(part)))?;
    }
    files::update(&top.join(".config"), files::read(&packaging.join("config/pkg/static"))?)?;
    for helper in HELPERS {
        let mut gcc = Command::new(LINUX_GCC.program);
        gcc.args(["-std=gnu99", "-static", "-s", "-o"]).arg(top.join("helpers").join(helper));
        process::run(gcc.arg(source.join(format!("shell/ash_test/{helper}.c"))))?;
    }
    overlay.add_script(DRIVER, include_str!("drive.sh"))?;
    Ok(groups(&top))
}

/// Each is an applet, or a folder of the shell's tests.
fn groups(top: &Path) -> Vec<String> {
    let mut paths = files::entries(top.join("testsuite"));
    paths.extend(files::entries(top.join("shell/ash_test")));
    let group = |path: &Path| {
        let name = path.file_name()?.to_str()?;
        name.strip_suffix(".tests").or(path.is_dir().then_some(name)).map(String::from)
    };
    let mut groups: Vec<_> = paths.iter().filter_map(|path| group(path)).collect();
    groups.retain(|group| !LEFT_OUT.contains(&group.as_str()));
    groups.sort();
    groups.dedup();
    groups
}
