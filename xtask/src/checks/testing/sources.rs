//! Finds the project's files, so that a new one is checked without being listed.

use crate::host::files::visible_entries;
use crate::host::project::Project;
use std::path::{Path, PathBuf};

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found == extension)
}

/// The Rust, C and C++ files and shell scripts directly in `dir`.
pub fn programs_in(dir: &Path) -> Vec<PathBuf> {
    let mut paths = visible_entries(dir);
    paths.retain(|path| ["rs", "c", "cpp", "sh"].iter().any(|kind| has_extension(path, kind)));
    paths
}

/// The files at any depth under `dir`, except for links and what cargo has built.
pub fn files_under(dir: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in visible_entries(dir).into_iter().filter(|path| !path.is_symlink()) {
        if path.is_dir() && !path.ends_with("target") {
            found.extend(files_under(&path, extension));
        } else if has_extension(&path, extension) {
            found.push(path);
        }
    }
    found
}

/// Whether it is one of the kernel's tests or benchmarks that run as processes.
pub fn is_for_linux(project: &Project, file: &Path) -> bool {
    ["tests/linux", "tests/cpp/linux", "benches/linux"]
        .iter()
        .any(|dir| file.starts_with(project.kernel_dir().join(dir)))
}

pub fn stem(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default();
    stem.to_string_lossy().into_owned()
}
