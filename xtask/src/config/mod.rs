//! Reads `config.toml` and the flags that override it.

mod settings;

pub use settings::{App, Kernel, Settings, Source};

use crate::project::Project;
use anyhow::{Result, bail};
use std::path::PathBuf;

/// What the command line says, which wins over `config.toml`.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub config: Option<PathBuf>,
    pub apps: Option<Vec<String>>,
    pub board: Option<String>,
    pub cores: Option<u32>,
    pub args: Option<Vec<String>>,
}

pub fn load(_project: &Project, _overrides: &Overrides) -> Result<Settings> {
    bail!("reading the configuration is not written yet")
}
