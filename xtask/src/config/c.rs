//! What only a C application has: its files, and how they are compiled.

use super::document::{Table, Value};
use anyhow::Result;
use std::fs;
use std::path::{Path, PathBuf};

/// Folders that other build systems fill with C files of their own.
const NOT_SOURCE: [&str; 2] = ["build", "target"];

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct COptions {
    /// Absolute.
    pub include: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    pub flags: Vec<String>,
}

impl COptions {
    /// Reads the keys of an application's `section`, whose paths start from `base`.
    pub fn parse(section: &Table, base: &Path) -> Result<Self> {
        fn list<T>(table: &Table, key: &str, item: impl Fn(&Value) -> Result<T>) -> Result<Vec<T>> {
            table.get(key).map_or(Ok(Vec::new()), |list| list.list()?.iter().map(item).collect())
        }
        Ok(Self {
            include: list(section, "include", |value| folder(value, base))?,
            defines: list(section, "defines", define)?,
            flags: list(section, "cflags", flag)?,
        })
    }
}

fn folder(value: &Value, base: &Path) -> Result<PathBuf> {
    let path = base.join(value.text()?);
    path.canonicalize().ok().filter(|path| path.is_dir()).ok_or_else(|| {
        let cause = format!("there is no folder {}", path.display());
        value.origin().error(cause, "a path here starts from this file's folder")
    })
}

fn define(value: &Value) -> Result<String> {
    let text = value.text()?;
    if !text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
        let fix = "write \"NAME\" or \"NAME=VALUE\", without `-D`";
        return Err(value.origin().error(format!("`{text}` does not name a macro"), fix));
    }
    Ok(text)
}

fn flag(value: &Value) -> Result<String> {
    let text = value.text()?;
    if !text.starts_with('-') || text.contains(" -") {
        let fix = "give each flag by itself, as in [\"-O2\", \"-std=c11\"]";
        return Err(value.origin().error(format!("`{text}` is not one flag"), fix));
    }
    Ok(text)
}

fn is_c_file(path: &Path) -> bool {
    path.extension().is_some_and(|kind| kind == "c") && path.is_file()
}

fn visible_entries(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let visible = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<_> = visible.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Whether `path` is a C file, or a folder with one at its top or in its `src`.
pub fn is_c_application(path: &Path) -> bool {
    let has_c = |dir: &Path| visible_entries(dir).iter().any(|entry| is_c_file(entry));
    is_c_file(path) || has_c(path) || has_c(&path.join("src"))
}

/// The C file `path`, or those at any depth under it, sorted.
pub fn c_files(path: &Path) -> Vec<PathBuf> {
    if is_c_file(path) {
        return vec![path.into()];
    }
    let may_hold_source = |entry: &PathBuf| {
        // A link to a folder could lead in a circle.
        !entry.is_dir() || !(entry.is_symlink() || NOT_SOURCE.iter().any(|it| entry.ends_with(it)))
    };
    visible_entries(path).into_iter().filter(may_hold_source).flat_map(|it| c_files(&it)).collect()
}
