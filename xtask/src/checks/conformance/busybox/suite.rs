//! Lays out busybox's tests, from Debian's source, as a folder to go over a root.

use crate::host::{Project, Scratch, files, process};
use crate::setup::{self, BZIP2, DebianSource, LINUX_GCC, XZ};
use anyhow::Result;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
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

/// In the root. Its arguments are the groups to run.
pub const DRIVER: &str = "/opt/busybox/drive";

pub struct Suite {
    pub overlay: PathBuf,
    pub scratch: Scratch,
}

/// Returns the folders of the source and of the packaging.
pub fn set_up(project: &Project) -> Result<[PathBuf; 2]> {
    setup::tools(project, &[&BZIP2, &XZ, &LINUX_GCC])?;
    Ok([SOURCE.unpacked(project)?, PACKAGING.unpacked(project)?])
}

impl Suite {
    pub fn new(project: &Project) -> Result<Suite> {
        let [source, packaging] = set_up(project)?;
        let scratch = Scratch::new(&project.output_dir().join("runs"))?;
        let suite = Suite { overlay: scratch.dir.join("root"), scratch };
        let top = suite.overlay.join("opt/busybox");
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
        suite.add_script(DRIVER, include_str!("drive.sh"))?;
        Ok(suite)
    }

    pub fn add_script(&self, path: &str, text: &str) -> Result<()> {
        let file = self.overlay.join(path.trim_start_matches('/'));
        files::update(&file, text)?;
        Ok(fs::set_permissions(file, Permissions::from_mode(0o755))?)
    }

    /// Each is an applet, or a folder of the shell's tests.
    pub fn groups(&self) -> Vec<String> {
        let top = self.overlay.join("opt/busybox");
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
}
