//! What only an application in C or C++ has: its files, and how they are compiled.

use crate::document::{Table, Value};
use crate::host::files::visible_entries;
use anyhow::{Context, Result, bail};
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

/// Folders that other build systems fill with C files of their own.
const NOT_SOURCE: [&str; 2] = ["build", "target"];

const CPP_ENDINGS: [&str; 3] = ["cpp", "cc", "cxx"];

/// The endings, in lower case, of source files in other languages. Not `.m` or `.go`, which beside
/// C are programs for the PC, as `.py` is.
const OTHER_LANGUAGES: [(&str, &[&str]); 4] = [
    ("a form of C or C++", &["c", "cc", "cp", "cpp", "cxx", "c++", "cppm", "ino"]),
    ("assembly", &["s", "sx", "asm"]),
    ("Rust", &["rs"]),
    ("another language", &["mm", "cu", "f", "f90", "f95", "for", "zig", "adb", "pas"]),
];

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
        Ok(Self {
            include: section.or("include", Vec::new(), |all| all.list_of(|it| folder(it, base)))?,
            defines: section.or("defines", Vec::new(), |all| all.list_of(define))?,
            flags: section.or("cflags", Vec::new(), |all| all.list_of(flag))?,
        })
    }
}

fn folder(value: &Value, base: &Path) -> Result<PathBuf> {
    let path = base.join(value.text()?);
    path.canonicalize().ok().filter(|path| path.is_dir()).ok_or_else(|| {
        let cause = format!("there is no folder {}", path.display());
        value.error(cause, "a path here starts from this file's folder")
    })
}

fn define(value: &Value) -> Result<String> {
    let text = value.text()?;
    if !text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
        let fix = "write \"NAME\" or \"NAME=VALUE\", without `-D`";
        return Err(value.error(format!("`{text}` does not name a macro"), fix));
    }
    Ok(text)
}

fn flag(value: &Value) -> Result<String> {
    let text = value.text()?;
    if !text.starts_with('-') || text.contains(" -") {
        let fix = "give each flag by itself, as in [\"-O2\", \"-std=c11\"]";
        return Err(value.error(format!("`{text}` is not one flag"), fix));
    }
    Ok(text)
}

fn is_c(file: &Path) -> bool {
    file.extension().is_some_and(|kind| kind == "c")
}

pub fn is_cpp(file: &Path) -> bool {
    file.extension().is_some_and(|kind| CPP_ENDINGS.iter().any(|it| kind == *it))
}

/// Whether any source of the application at `path` is C++.
pub fn has_cpp(path: &Path) -> bool {
    c_sources(path).is_ok_and(|files| files.iter().any(|file| is_cpp(file)))
}

/// Whether `path` is a C or C++ file, or a folder with one at its top or in its `src`.
pub fn is_c_application(path: &Path) -> bool {
    let is_source = |file: &Path| (is_c(file) || is_cpp(file)) && file.is_file();
    let has_c = |dir: &Path| visible_entries(dir).iter().any(|entry| is_source(entry));
    is_source(path) || has_c(path) || has_c(&path.join("src"))
}

/// The C file `path`, or those at any depth under it, sorted. For folders that are not a user's.
pub fn c_files(path: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    let _ = walk(path, &mut HashSet::new(), &mut files);
    files.retain(|file| is_c(file) && file.is_file());
    files
}

/// The same with C++, for an application, where a source that would be left out is an error.
pub fn c_sources(path: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    walk(path, &mut HashSet::new(), &mut files)?;
    let ending = |file: &Path| file.extension().unwrap_or_default().to_string_lossy().into_owned();
    let (sources, others): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|it| is_c(it) || is_cpp(it));
    for file in others {
        let ending = ending(&file).to_lowercase();
        if let Some((language, _)) = OTHER_LANGUAGES.iter().find(|(_, it)| it.contains(&&*ending)) {
            bail!(
                "{} is in {language}, by its name, and only `.c`, `.cpp`, `.cc` and `.cxx` files \
                 are compiled\n  = help: if it is C or C++, rename it; if the application does not need \
                 it, move it out, or into a folder whose name starts with a dot",
                file.display()
            );
        }
    }
    Ok(sources)
}

/// Adds the files under `path`. Links are followed, and `seen` keeps any from coming twice.
fn walk(path: &Path, seen: &mut HashSet<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let real = path.canonicalize().unwrap_or_else(|_| path.into());
    // A link back up would bring in the application's neighbours.
    let leads_up = path.is_symlink() && seen.iter().any(|it| it.starts_with(&real) && it.is_dir());
    if leads_up || !seen.insert(real) {
        return Ok(());
    }
    if !path.is_dir() {
        files.push(path.into());
        return Ok(());
    }
    fs::read_dir(path).with_context(|| format!("cannot read {}", path.display()))?;
    let is_output = |it: &Path| it.is_dir() && NOT_SOURCE.iter().any(|name| it.ends_with(name));
    let mut entries = visible_entries(path).into_iter().filter(|entry| !is_output(entry));
    entries.try_for_each(|entry| walk(&entry, seen, files))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::files;
    use std::os::unix::fs::symlink;

    #[test]
    fn a_source_in_another_language_is_refused() {
        for name in ["a.cppm", "a.C", "a.CPP", "deep/a.S", "a.s", "a.asm", "a.ino", "a.rs"] {
            let scratch = files::test_dir();
            files::update(&scratch.dir.join("main.c"), "").unwrap();
            files::update(&scratch.dir.join(name), "").unwrap();
            let error = c_sources(&scratch.dir).unwrap_err().to_string();
            assert!(error.contains(&format!("{name} is in ")), "{error}");
        }
    }

    #[test]
    fn cpp_is_an_application_alone_or_with_c() {
        for name in ["a.cpp", "src/a.cc", "a.cxx"] {
            let scratch = files::test_dir();
            let (app, file) = (&scratch.dir, scratch.dir.join(name));
            files::update(&file, "").unwrap();
            assert!(is_c_application(&file) && is_c_application(app) && has_cpp(app));
            files::update(&app.join("z.c"), "").unwrap();
            assert_eq!(c_sources(app).unwrap(), [file, app.join("z.c")]);
            assert!(!has_cpp(&app.join("z.c")));
        }
    }

    #[test]
    fn links_are_followed_once_and_what_is_no_source_is_left_alone() {
        let scratch = files::test_dir();
        let others = ["a.h", "a.o", "a.d", "a.c~", "Makefile", "build/a.cpp", ".pc/a.cpp"];
        for name in
            ["main.c", "../shared/b.c", "../shared/b.h", "../neighbour/c.c"].iter().chain(&others)
        {
            files::update(&scratch.dir.join("app").join(name), "").unwrap();
        }
        let app = scratch.dir.join("app");
        for (name, target) in [
            ("lib", "../shared"),
            ("lib2", "../shared"),
            ("up", ".."),
            ("gone.c", "nowhere"),
            ("b.h", "../shared/b.h"),
        ] {
            symlink(target, app.join(name)).unwrap();
        }
        // The compiler then says that the first is missing.
        assert_eq!(
            c_sources(&app).unwrap(),
            ["gone.c", "lib/b.c", "main.c"].map(|it| app.join(it))
        );
    }
}
