//! An application's source as a cargo package.

use super::features::{Features, ON_REQUEST};
use super::shelf;
use crate::config::{Source, features_asked_in};
use crate::document::Document;
use crate::host::files;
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
    /// Those of the kernel that it asks for.
    pub features: Features,
    /// Only tests have any. These are the names that their code would use.
    pub dev_dependencies: Vec<String>,
}

impl Package {
    /// Reads a crate's manifest.
    pub fn of_crate(dir: &Path) -> Result<Package> {
        Ok(Package::read(dir)?.0)
    }

    /// The file at which a crate's code starts.
    pub fn library_of(dir: &Path) -> Result<PathBuf> {
        Ok(Package::read(dir)?.1)
    }

    fn read(dir: &Path) -> Result<(Package, PathBuf)> {
        let path = dir.join("Cargo.toml");
        let document = Document::read(&path)?;
        let manifest = DeTable::parse(document.text())
            .map_err(|error| anyhow!("{}: {error}", path.display()))?;
        let manifest = DeValue::Table(manifest.into_inner());
        let get = |keys: &[&str]| {
            keys.iter().try_fold(&manifest, |table, key| Some(table.get(*key)?.get_ref()))
        };
        let name = get(&["package", "name"])
            .and_then(DeValue::as_str)
            .with_context(|| format!("{} has no `name` under [package]", path.display()))?;
        let library = get(&["lib", "path"]).and_then(DeValue::as_str);
        ensure!(
            dir.join("src/lib.rs").exists() || library.is_some(),
            "{} has no src/lib.rs\n\
             help: an application is a library: put `#![no_std]` and `pub fn main()` in that file",
            dir.display()
        );
        let asked = features_asked_in(&manifest);
        let is_asked = |name: &&str| asked.iter().any(|it| it == name);
        let package = Package {
            dev_dependencies: Vec::new(),
            features: ON_REQUEST.iter().copied().filter(is_asked).collect(),
            source: Source::Crate(dir.into()),
            name: name.into(),
            dir: dir.into(),
            kernel_by_version: get(&["dependencies", "pepita"])
                .is_some_and(|kernel| kernel.get("path").is_none()),
        };
        Ok((package, dir.join(library.unwrap_or("src/lib.rs"))))
    }

    /// Writes a manifest for a lone `file`, the image's `index`th package.
    pub fn of_file(file: &Path, index: usize, kernel: &Path, work_dir: &Path) -> Result<Package> {
        let library = library_name(file);
        let name = format!("file{index}-{library}");
        // Files of one name seldom share a folder, in which they would be compiled in turns.
        let dir = work_dir.join(format!("files/{name}-{:.2}", shelf::name_for(file)));
        let manifest = format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n\n\
             [lib]\nname = \"{library}\"\npath = {}\n\n\
             [dependencies]\npepita = {{ path = {} }}\n",
            quote(file)?,
            quote(kernel)?
        );
        files::update(&dir.join("Cargo.toml"), manifest)?;
        let source = Source::RustFile(file.into());
        Ok(Package {
            source,
            name,
            dir,
            kernel_by_version: false,
            features: Features::new(),
            dev_dependencies: Vec::new(),
        })
    }

    /// What the user named.
    pub fn path(&self) -> &Path {
        self.source.path()
    }
}

/// What a lone `file` is called as a crate.
pub fn library_name(file: &Path) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

/// `path` as a TOML string, whose escapes include all of JSON's.
pub fn quote(path: &Path) -> Result<String> {
    serde_json::to_string(path)
        .with_context(|| format!("cargo needs paths in UTF-8: rename {}", path.display()))
}
