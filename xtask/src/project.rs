//! Where the sources are, and where what is built from them goes.

use anyhow::{Context, Result};
use std::env;
use std::path::{self, Path, PathBuf};

/// A checkout of Pepita. Both paths are absolute.
#[derive(Clone, Debug)]
pub struct Project {
    pub root: PathBuf,
    pub target_dir: PathBuf,
}

impl Project {
    /// The checkout that this tool was started from.
    pub fn find() -> Result<Project> {
        // Cargo sets the variable at run time too, and that value stays right
        // when a checkout is moved together with its built files.
        let tool = env::var_os("CARGO_MANIFEST_DIR")
            .map(PathBuf::from)
            .filter(|dir| dir.ends_with("xtask"))
            .unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
        let root = tool
            .join("..")
            .canonicalize()
            .with_context(|| format!("cannot find the checkout around {}", tool.display()))?;
        let chosen = ["CARGO_TARGET_DIR", "CARGO_BUILD_TARGET_DIR"]
            .into_iter()
            .filter_map(env::var_os)
            .find(|dir| !dir.is_empty());
        let target_dir = match chosen {
            Some(dir) => path::absolute(Path::new(&dir))?,
            None => root.join("target"),
        };
        Ok(Project { root, target_dir })
    }

    /// The kernel's crate.
    pub fn kernel_dir(&self) -> PathBuf {
        self.root.join("kernel")
    }

    pub fn linker_script(&self) -> PathBuf {
        self.root.join("linker/pepita.ld")
    }

    /// Holds all that this tool writes, and the image unless `--out` is given.
    pub fn output_dir(&self) -> PathBuf {
        self.target_dir.join("pepita")
    }
}
