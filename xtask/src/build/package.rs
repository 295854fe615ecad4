//! An application's source as a cargo package.

use crate::config::Source;
use crate::files;
use anyhow::{Context, Result, anyhow, ensure};
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};

pub struct Package {
    pub source: Source,
    pub name: String,
    /// Holds its `Cargo.toml`.
    pub dir: PathBuf,
    /// It asks for the kernel by version, not by path.
    pub kernel_by_version: bool,
}

impl Package {
    /// Reads a crate's manifest.
    pub fn of_crate(dir: &Path) -> Result<Package> {
        let path = dir.join("Cargo.toml");
        let text = String::from_utf8_lossy(&files::read(&path)?).into_owned();
        let manifest =
            DeTable::parse(&text).map_err(|error| anyhow!("{}: {error}", path.display()))?;
        let manifest = DeValue::Table(manifest.into_inner());
        let get = |keys: &[&str]| {
            keys.iter().try_fold(&manifest, |table, key| Some(table.get(*key)?.get_ref()))
        };
        let name = get(&["package", "name"])
            .and_then(DeValue::as_str)
            .with_context(|| format!("{} has no `name` under [package]", path.display()))?;
        ensure!(
            dir.join("src/lib.rs").exists() || get(&["lib", "path"]).is_some(),
            "{} has no src/lib.rs\n\
             help: an application is a library: put `#![no_std]` and `pub fn main()` in that file",
            dir.display()
        );
        Ok(Package {
            source: Source::Crate(dir.into()),
            name: name.into(),
            dir: dir.into(),
            kernel_by_version: get(&["dependencies", "pepita"])
                .is_some_and(|kernel| kernel.get("path").is_none()),
        })
    }

    /// Writes a manifest for a lone `file`, the image's `index`th package.
    pub fn of_file(file: &Path, index: usize, kernel: &Path, work_dir: &Path) -> Result<Package> {
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let library = stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let name = format!("file{index}-{library}");
        let dir = work_dir.join(format!("file{index}"));
        let manifest = format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n\n\
             [lib]\nname = \"{library}\"\npath = {}\n\n\
             [dependencies]\npepita = {{ path = {} }}\n",
            quote(file)?,
            quote(kernel)?
        );
        files::update(&dir.join("Cargo.toml"), manifest)?;
        Ok(Package { source: Source::RustFile(file.into()), name, dir, kernel_by_version: false })
    }

    /// What the user named.
    pub fn path(&self) -> &Path {
        self.source.path()
    }
}

/// `path` as a TOML string, whose escapes include all of JSON's.
pub fn quote(path: &Path) -> Result<String> {
    serde_json::to_string(path)
        .with_context(|| format!("cargo needs paths in UTF-8: rename {}", path.display()))
}
