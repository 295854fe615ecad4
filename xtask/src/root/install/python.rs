//! Compiles the packages' Python on the host, or each start of the board would do it again.
//!
//! Compiled Python is the same for every processor, but not for every version. So the compiler is
//! Debian's own Python for the host, which runs from the cache and is not installed.

use crate::host::progress::doing;
use crate::host::{Scratch, files, process, step};
use crate::root::debian::{Debian, Unpacked};
use crate::root::ext4::TIME;
use crate::root::tree::{Contents, Node, Tree};
use anyhow::{Context, Result};
use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const PYTHON: &str = "python3.13";
/// Beside a package's files.
const COMPILED: &str = "compiled";

/// Debian's name for the host, its folder of libraries, and its loader.
const HOST: Option<[&str; 3]> = match () {
    () if !cfg!(target_os = "linux") => None,
    () if cfg!(target_arch = "x86_64") => {
        Some(["amd64", "usr/lib/x86_64-linux-gnu", "ld-linux-x86-64.so.2"])
    }
    () if cfg!(target_arch = "aarch64") => {
        Some(["arm64", "usr/lib/aarch64-linux-gnu", "ld-linux-aarch64.so.1"])
    }
    () => None,
};

pub fn add_compiled_python(tree: &mut Tree, debian: &Debian, packages: &[Unpacked]) -> Result<()> {
    let has_python = tree.get(&Path::new("/usr/bin").join(PYTHON)).is_some();
    let Some(host) = HOST.filter(|_| has_python) else { return Ok(()) };
    let has_modules = |package: &&Unpacked| {
        ["python3", PYTHON].iter().any(|name| package.folder.join("usr/lib").join(name).exists())
    };
    let packages: Vec<_> = packages.iter().filter(has_modules).collect();
    let missing: Vec<_> = packages.iter().filter(|it| !it.place.join(COMPILED).exists()).collect();
    if !missing.is_empty() {
        let compiler = compiler(debian, host)?;
        step("Compiling Python's modules", || {
            missing.iter().try_for_each(|package| compile_package(&compiler, host, package))
        })?;
    }
    packages.iter().try_for_each(|package| add(tree, package, Path::new("")))
}

/// Compiles in place what `overlay` has among Python's modules, if this host can.
pub fn compile_python(debian: &Debian, overlay: &Path) -> Result<()> {
    let Some(host) = HOST else { return Ok(()) };
    compile(&compiler(debian, host)?, host, [overlay; 2], &[])
}

fn compiler(debian: &Debian, [architecture, ..]: [&'static str; 3]) -> Result<Vec<Unpacked>> {
    debian.of(architecture).with_dependencies(&[format!("{PYTHON}-minimal")], None)
}

fn compile_package(compiler: &[Unpacked], host: [&str; 3], package: &Unpacked) -> Result<()> {
    doing(&package.name);
    let scratch = Scratch::new(&package.place.join("drafts"))?;
    let draft = scratch.dir.join(COMPILED);
    files::create_dir(&draft)?;
    compile(compiler, host, [&package.folder, &draft], &["test", "tests"])
        .with_context(|| format!("cannot compile the Python of {}", package.name))?;
    // Another run may have been quicker.
    let compiled = package.place.join(COMPILED);
    fs::rename(draft, &compiled)
        .or_else(|error| compiled.exists().then_some(()).ok_or(error.into()))
}

fn compile(
    compiler: &[Unpacked],
    [_, libraries, loader]: [&str; 3],
    from_and_to: [&Path; 2],
    left_out: &[&str],
) -> Result<()> {
    let find = |path: PathBuf| {
        let found = compiler.iter().map(|it| it.folder.join(&path)).find(|path| path.exists());
        found.with_context(|| format!("Debian's Python for the host has no {}", path.display()))
    };
    let mut python = Command::new(find(Path::new(libraries).join(loader))?);
    python
        .arg("--library-path")
        .arg(env::join_paths(compiler.iter().map(|it| it.folder.join(libraries)))?);
    python.arg(find(Path::new("usr/bin").join(PYTHON))?);
    python.args(["-BPS", "-Xutf8", "-c", include_str!("compile.py")]);
    python.args(from_and_to).arg(TIME).args(left_out);
    let home = find(format!("usr/lib/{PYTHON}/encodings").into())?.join("../../..");
    python.env_clear().env("PYTHONHOME", home).env("PYTHONHASHSEED", "0");
    process::run(&mut python).map(drop)
}

/// Adds what was compiled from `folder` of `package`, but not for a source that the user replaced:
/// Python would miss the change, since all files have the same time.
fn add(tree: &mut Tree, package: &Unpacked, folder: &Path) -> Result<()> {
    for file in files::entries(package.place.join(COMPILED).join(folder)) {
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let Some((module, _)) = name.rsplit_once(".cpython-").filter(|_| file.is_file()) else {
            add(tree, package, &folder.join(name))?;
            continue;
        };
        let source = folder.with_file_name(format!("{module}.py"));
        if let Some(Node::File { contents: Contents::Packaged(_), .. }) = tree.get(&source) {
            let node = Node::File { contents: Contents::Packaged(file), mode: 0o644 };
            tree.put(&Path::new("/").join(folder).join(name), node)?;
        }
    }
    Ok(())
}
