//! Optimises the kernel and the Rust applications as a whole, into one static library.
//!
//! This is the slow step of most builds. So it is done without cargo, for whose lock others
//! would wait, and its result is kept: all images of C alone that have the same settings share one.

use super::compile::{Variant, compile};
use super::features::CRATES_C;
use super::{Features, c, messages, shelf};
use crate::config::Settings;
use crate::host::project::Project;
use crate::host::{files, process, progress};
use crate::setup;
use anyhow::Result;
use serde_json::{Value, json};
use std::fs;
use std::path::{Path, PathBuf};

/// The image's own crate.
pub const CRATE: &str = "pepita_image";

/// How many libraries are kept: enough for all the checks. Each takes 4 to 15 MB.
const KEPT: usize = 192;

/// As in the workspace's profile.
const FLAGS: [&str; 7] = [
    "--edition=2024",
    "--crate-type=staticlib",
    "-Copt-level=s",
    "-Clto=fat",
    "-Ccodegen-units=1",
    "-Cpanic=abort",
    "-Cdebuginfo=2",
];

/// With C or in a batch, the library has more than the image, and the linker drops the rest. It cannot
/// drop half of a merged static, so one that is used would keep its neighbours and what they point to.
const KEEP_STATICS_APART: &str = "-Cllvm-args=-arm-global-merge=false";

pub struct Library {
    pub path: PathBuf,
    pub warnings: String,
    /// The kernel's crate, with those that it uses beside it.
    pub kernel: PathBuf,
    pub native: c::Native,
}

/// The library with the kernel's optional `features`, as a file in `scratch`. With `members`, it
/// is a batch of programs, each with so many of the applications.
pub fn build(
    project: &Project,
    settings: &Settings,
    features: &Features,
    members: Option<&[usize]>,
    scratch: &Path,
) -> Result<Library> {
    let (toolchain, dir) = (setup::toolchain(project)?, scratch.join("rust"));
    let _ = fs::remove_dir_all(&dir);
    let crates = compile(project, toolchain, settings, &Variant::new(settings, features), &dir)?;
    let has_c = settings.apps.iter().any(|app| app.source.is_c()) || features.contains(CRATES_C);
    let is_pruned = has_c || members.is_some();
    let flags = Vec::from_iter(FLAGS.into_iter().chain(is_pruned.then_some(KEEP_STATICS_APART)));

    progress::doing(match has_c {
        true => "optimising the kernel, with all of C's calls",
        false => "optimising the kernel and the applications together",
    });
    let code = &crates.workspace.code(members);
    let named = Vec::from_iter(crates.named.iter().map(|(name, file)| (name, file.file_name())));
    // After an edit the new library takes the old one's place.
    let paths = Vec::from_iter(crates.origins.iter().map(|(path, _)| path));
    let name = shelf::name_for((code, &flags, named, paths));
    let place = shelf::take(&project.output_dir().join("libraries"), &name, KEPT)?;
    let version = place.path.join(shelf::name_for(&crates.origins));
    let [kept, kept_warnings] = ["library.a", "warnings"].map(|name| version.join(name));
    let path = dir.join(format!("lib{CRATE}.a"));
    if kept.exists() {
        shelf::share(&kept, &path)?;
    } else {
        files::update(&dir.join("image.rs"), code)?;
        let mut rustc = toolchain.reproducible_rustc(project, &dir, crates.is_thumb);
        rustc.args(flags).args(["--crate-name", CRATE, "--error-format=json", "image.rs"]);
        rustc.args(messages::are_coloured().then_some("--json=diagnostic-rendered-ansi"));
        rustc.arg(format!("-Ldependency={}", dir.display()));
        rustc.args(
            crates.named.iter().map(|(name, it)| format!("--extern={name}={}", it.display())),
        );
        let output = process::output(&mut rustc)?;

        let (mut records, mut said) = (Vec::new(), String::new());
        for line in String::from_utf8_lossy(&output.stderr).lines() {
            match serde_json::from_str::<Value>(line) {
                // It counts those that are not shown too.
                Ok(message) if is_count(&message) => {}
                Ok(message) => {
                    records.push(json!({ "target": { "name": CRATE }, "message": message }))
                }
                Err(_) => said += &format!("{line}\n"),
            }
        }
        if !output.status.success() {
            return Err(messages::failure(settings.board, &crates.workspace, &records, &said));
        }
        for old in fs::read_dir(&place.path)?.flatten() {
            let _ = fs::remove_dir_all(old.path());
        }
        files::update(&kept_warnings, messages::warnings(&records) + &said)?;
        fs::hard_link(&path, &kept)
            .or_else(|_| files::update(&kept, files::read(&path)?).map(drop))?;
    }
    Ok(Library {
        path,
        kernel: crates.named[0].1.clone(),
        native: crates.native,
        warnings: crates.warnings + &fs::read_to_string(kept_warnings).unwrap_or_default(),
    })
}

fn is_count(message: &Value) -> bool {
    let text = message["message"].as_str().unwrap_or_default();
    text.starts_with("aborting due to") || text.ends_with(" emitted")
}
