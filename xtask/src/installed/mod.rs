//! What differs when the tool is installed as `cargo pepita`, with no checkout.
//!
//! The program carries the kernel's sources, and `unpack` puts them into the
//! user's project, where they stand in for a checkout. `new` starts a project.

pub mod new;
mod unpack;

use crate::config::Document;
use crate::project::{Project, UNPACKED};
use crate::setup;
use anyhow::{Context, Result, ensure};
use std::env;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Each file's path in a checkout, and its contents.
pub type Bundle = &'static [(&'static str, &'static [u8])];

static BUNDLE: OnceLock<Bundle> = OnceLock::new();

/// Marks the top of a project, and names its application.
const MARKER: &str = "Pepita.toml";

pub const NO_PROJECT: &str = "there is no Pepita.toml in this folder or above it\n  \
                              = help: start a project with `cargo pepita new demo`, \
                              or run an example with `cargo pepita qemu --apps hello`";

/// Makes this process `cargo pepita`.
pub fn carry(bundle: Bundle) {
    BUNDLE.get_or_init(|| bundle);
}

pub fn is_installed() -> bool {
    BUNDLE.get().is_some()
}

/// How the user calls this tool.
pub fn command() -> &'static str {
    if is_installed() { "cargo pepita" } else { "cargo xtask" }
}

/// `text`, which speaks of `cargo xtask`, for the user of this tool.
pub fn reword(text: &str) -> String {
    text.replace("cargo xtask", command())
}

fn bundle() -> Result<Bundle> {
    let bundle = BUNDLE.get().copied().filter(|bundle| !bundle.is_empty());
    bundle.context("this program has no kernel in it: install it without the feature `checkout`")
}

/// The project or checkout around the current folder, or else a place in the cache.
pub fn find_project() -> Result<Project> {
    let here = env::current_dir().context("cannot find the current folder")?;
    for dir in here.ancestors() {
        if dir.join(MARKER).is_file() {
            return open(dir);
        }
        // Its applications depend on its own kernel.
        if dir.join("linker/pepita.ld").is_file() && dir.join("xtask").is_dir() {
            return Project::new(dir.into());
        }
    }
    let cache = setup::cache_dir(&Project::new(here)?);
    // Two versions of the tool may be in use at once.
    let mut hasher = DefaultHasher::new();
    bundle()?.hash(&mut hasher);
    open(&cache.join(format!("examples-{:016x}", hasher.finish())))
}

/// Brings the sources in the project at `home` up to date.
fn open(home: &Path) -> Result<Project> {
    let root = home.join(UNPACKED);
    unpack::unpack(bundle()?, &root)?;
    Project::new(home.canonicalize()?.join(UNPACKED))
}

/// Whether the user has a project or a checkout here.
pub fn has_home(project: &Project) -> bool {
    project.is_checkout() || project.home().join(MARKER).exists()
}

/// The application that a project is made for.
pub struct OwnApp {
    /// Not its folder's, which a move or a clone may change.
    pub name: String,
    pub dir: PathBuf,
}

pub fn own_app(project: &Project) -> Result<Option<OwnApp>> {
    let (home, marker) = (project.home(), project.home().join(MARKER));
    if !marker.exists() {
        return Ok(None);
    }
    let document = Document::read(&marker)?;
    let table = document.parse()?;
    table.allow_only(&["name"], |_| None)?;
    let name = table.get("name").map(|name| name.text()).transpose()?.unwrap_or_default();
    ensure!(!name.is_empty(), "{} needs a line such as `name = \"demo\"`", marker.display());
    let dir = if home.join("Cargo.toml").exists() { home.into() } else { home.join("src") };
    Ok(Some(OwnApp { name, dir }))
}
