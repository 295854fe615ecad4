//! The folder in which a suite is laid out, to go over a root.

use super::{Suite, in_suite};
use crate::host::{Project, Scratch, files};
use anyhow::Result;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

/// In the root. Its arguments are the groups to run, and `log` says what it prints.
pub const DRIVER: &str = "/opt/drive";

/// In the root: a line `GROUP/TEST` for each test that is wanted. Without it, all are.
const WANTED: &str = "/opt/wanted";

pub struct Overlay {
    pub dir: PathBuf,
    pub scratch: Scratch,
    /// Where consoles are kept, but for the ending.
    logs: PathBuf,
}

impl Overlay {
    pub fn new(project: &Project, suite: &Suite) -> Result<Self> {
        let scratch = Scratch::new(&project.output_dir().join("runs"))?;
        let logs = project.output_dir().join("conformance").join(suite.name);
        Ok(Self { dir: scratch.dir.join("root"), scratch, logs })
    }

    /// Where `path` of the root is on the host.
    pub fn on_host(&self, path: &str) -> PathBuf {
        self.dir.join(path.trim_start_matches('/'))
    }

    pub fn add_script(&self, path: &str, text: &str) -> Result<()> {
        self.add_program(path, text.into())
    }

    pub fn add_program(&self, path: &str, contents: Vec<u8>) -> Result<()> {
        let file = self.on_host(path);
        files::update(&file, contents)?;
        Ok(fs::set_permissions(file, Permissions::from_mode(0o755))?)
    }

    pub fn ask_for(&self, names: &[&str]) -> Result<()> {
        let lines: String = names.iter().map(|name| format!("{}\n", in_suite(name))).collect();
        files::update(&self.on_host(WANTED), lines).map(drop)
    }

    /// An empty file for all that a run on `system` prints.
    pub fn transcript(&self, system: &str) -> Result<fs::File> {
        files::create_dir(&self.logs)?;
        Ok(fs::File::create(self.logs.join(format!("{system}.log")))?)
    }
}
