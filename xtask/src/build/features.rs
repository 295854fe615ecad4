//! Finds which of the kernel's features an image uses. Each is slow to compile, and has a
//! cost at the system's end even if nothing calls it.
//!
//! Without its feature, such a part calls `__pepita_needs_FEATURE`, which nothing defines. So a
//! link that fails names all that is needed, and an image's features are those that it declares
//! and those that the linker asks for.
//!
//! The answer is remembered, so that the next build can start from it. With its feature, a part
//! leaves a marker in an image that calls it. If one is missing the answer is stale, and the
//! search starts again: an image does not depend on what was built before.

use super::{Package, shelf};
use crate::board::Board;
use crate::config::Settings;
use crate::debug::Elf;
use crate::host::files;
use crate::host::project::Project;
use anyhow::Result;
use object::{Object, ObjectSection, ObjectSymbol, RelocationTarget};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fmt, fs};

pub type Features = BTreeSet<&'static str>;

/// Each feature that the linker may ask for, what it then misses, and the feature's marker.
pub const FEATURES: [(&str, &str, &str); 10] = [
    // The compiler misses this one first.
    (ASYNC, "__pepita_needs_async", "__uses_async"),
    (LINUX, "__pepita_needs_linux", "__uses_linux"),
    ("files", "__pepita_needs_files", "__uses_files"),
    ("net", "__pepita_needs_net", "__uses_net"),
    ("random", "__pepita_needs_random", "__uses_random"),
    ("resets", "__pepita_needs_resets", "__uses_resets"),
    ("usage", "__pepita_needs_usage", "__uses_usage"),
    ("getrandom", "__getrandom_v03_custom", "__uses_getrandom"),
    (OLD_GETRANDOM, "__getrandom_custom", "__uses_old_getrandom"),
    (CRATES_C, "__pepita_needs_crates_c", CRATES_C_SYMBOL),
];
const ASYNC: &str = "async";
const ANSWERS_KEPT: usize = 256;
const OLD_GETRANDOM: &str = "getrandom-02";
pub const LINUX: &str = "linux";
/// Only an application's `Cargo.toml` turns it on.
pub const SHELL: &str = "shell";
/// Likewise.
pub const TLS: &str = "tls";
/// For C in crates that uses the library. `c::crates` asks for it, and defines the symbol.
pub const CRATES_C: &str = "crates-c";
pub const CRATES_C_SYMBOL: &str = "__pepita_crates";
/// Those that a `Cargo.toml` may ask for.
pub const ON_REQUEST: &[&str] = &[SHELL, ASYNC, TLS];

/// `features` and those that come with them, as far as `board` has their devices.
fn complete(mut features: Features, board: &Board) -> Features {
    if features.contains(SHELL) {
        features.extend(["files", "net"]);
    }
    if features.contains(TLS) {
        features.extend(["net", OLD_GETRANDOM]);
    }
    if features.contains(LINUX) {
        // No linker can tell what a process will call. The network starts at its first socket.
        features.extend(["files", "net", "random"]);
    }
    for (feature, device) in [("files", "card"), ("net", "ethernet")] {
        if !board.devices.contains(&device) {
            features.remove(feature);
        }
    }
    // Files do without it, but it is small, and so there are fewer kernels to compile.
    if ["files", "net", "getrandom", OLD_GETRANDOM].iter().any(|it| features.contains(it)) {
        features.insert("random");
    }
    features
}

/// What the image has, whatever its applications call.
pub fn declared(settings: &Settings) -> Features {
    let mut features = settings.features.clone();
    features.extend(settings.net.starts_at_boot().then_some("net"));
    features.extend(settings.update.iter().flat_map(|_| ["update", "files", "net", "resets"]));
    features.extend(settings.wants_linux().then_some(LINUX));
    let crates = settings.apps.iter().filter_map(|app| app.source.crate_dir());
    features.extend(crates.flat_map(Package::of_crate).flat_map(|it| it.features));
    complete(features, settings.board)
}

/// Has `link` make `elf` with the features that it needs.
pub fn settle<T>(
    project: &Project,
    settings: &Settings,
    c_objects: &[PathBuf],
    elf: &Path,
    link: impl Fn(&Features) -> Result<T>,
) -> Result<T> {
    let (board, declared) = (settings.board, declared(settings));
    let search_from = |mut features: Features| loop {
        let error = match link(&features) {
            Ok(linked) => return Ok((features, linked)),
            Err(error) => error,
        };
        let Some(Needed(needed)) = error.downcast_ref() else { return Err(error) };
        let more = complete(&features | needed, board);
        if more == features {
            return Err(error);
        }
        features = more;
    };

    let note = note_for(project, settings, c_objects)?;
    let noted = fs::read_to_string(&note).unwrap_or_default();
    let names = FEATURES.iter().map(|&(name, ..)| name);
    let remembered = names.filter(|&name| noted.lines().any(|line| line == name));
    let start = complete(remembered.chain(declared.clone()).collect(), board);
    let mut found = search_from(start.clone());
    let is_doubtful = |found: &Result<(Features, T)>| match found {
        Ok((features, _)) => {
            Ok(!features.is_subset(&complete(&declared | &marked_in(elf)?, board)))
        }
        // The application may have been given a source of its own, which clashes with the kernel's.
        // Or its crates may no longer have the C that the kernel then misses.
        Err(error) => {
            let error = format!("{error:#}");
            anyhow::Ok(error.contains("__getrandom") || error.contains(CRATES_C_SYMBOL))
        }
    };
    if start != declared && is_doubtful(&found)? {
        found = search_from(declared.clone());
    }
    let (features, linked) = found?;
    files::update(&note, Vec::from_iter(features.difference(&declared).copied()).join("\n"))?;
    Ok(linked)
}

/// Where the answer is kept. A change in what C calls starts afresh, which costs C only a link.
fn note_for(project: &Project, settings: &Settings, c_objects: &[PathBuf]) -> Result<PathBuf> {
    let sources = Vec::from_iter(settings.apps.iter().map(|app| &app.source));
    let calls = c_objects.iter().map(|object| calls_of(object)).collect::<Result<Vec<_>>>()?;
    let name = shelf::name_for((settings.board.name, sources, calls));
    Ok(shelf::take(&project.output_dir().join("answers"), &name, ANSWERS_KEPT)?.path.join("answer"))
}

fn marked_in(elf: &Path) -> Result<Features> {
    let bytes = files::read(elf)?;
    let elf = Elf::parse(&bytes)?;
    Ok(FEATURES.iter().filter(|(.., marker)| elf.has(marker)).map(|&(name, ..)| name).collect())
}

/// The names that the object's code refers to and does not have.
fn calls_of(object: &Path) -> Result<BTreeSet<String>> {
    let bytes = files::read(object)?;
    let file = object::read::elf::ElfFile32::<object::LittleEndian>::parse(&*bytes)?;
    let code = file.sections().filter(|section| section.kind() == object::SectionKind::Text);
    let name_of = |(_, relocation): (u64, object::Relocation)| {
        let RelocationTarget::Symbol(index) = relocation.target() else { return None };
        let symbol = file.symbol_by_index(index).ok().filter(ObjectSymbol::is_undefined)?;
        symbol.name().ok().map(String::from)
    };
    Ok(code.flat_map(|section| section.relocations()).filter_map(name_of).collect())
}

/// The error of a build that missed features.
#[derive(Debug)]
pub struct Needed(pub Features);

impl Needed {
    pub fn in_link(output: &str) -> Option<Self> {
        let is_missed = |symbol: &str| output.contains(&format!("undefined symbol: {symbol}\n"));
        let missed = FEATURES.iter().filter(|(_, symbol, _)| is_missed(symbol));
        let missed: Features = missed.map(|&(name, ..)| name).collect();
        (!missed.is_empty()).then_some(Self(missed))
    }

    /// From one of cargo's records of an error. Version 0.2 of `getrandom` does not even
    /// compile until someone, such as the kernel, asks for its feature `custom`.
    pub fn in_rust(record: &serde_json::Value) -> Option<Self> {
        let said =
            |key: &str, words| record["message"][key].as_str().is_some_and(|it| it.contains(words));
        // A lone file has no `Cargo.toml` in which to ask. The compiler may write `r#async`.
        if said("message", "`pepita") && said("rendered", "async` feature") {
            return Some(Self([ASYNC].into()));
        }
        let is_old = record["package_id"].as_str()?.contains("getrandom@0.2.");
        let refuses = record["message"]["message"].as_str()?.starts_with("target is not supported");
        (is_old && refuses).then(|| Self([OLD_GETRANDOM].into()))
    }
}

impl fmt::Display for Needed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the image needs the kernel's features {:?}", self.0)
    }
}

impl std::error::Error for Needed {}
