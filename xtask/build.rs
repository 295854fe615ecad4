//! Lists the files under `bundle/`, for `cargo-pepita` to carry inside itself.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let folder = |name| PathBuf::from(env::var_os(name).expect("cargo sets it"));
    let mut list = String::new();
    println!("cargo::rerun-if-changed=build.rs");
    // A change to the kernel must not make `cargo xtask` compile itself again.
    if env::var_os("CARGO_FEATURE_CHECKOUT").is_none() {
        println!("cargo::rerun-if-changed=bundle");
        add(&folder("CARGO_MANIFEST_DIR").join("bundle"), "", &mut list)?;
    }
    fs::write(folder("OUT_DIR").join("bundle.rs"), format!("&[{list}]"))
}

fn add(dir: &Path, prefix: &str, list: &mut String) -> io::Result<()> {
    let mut entries = fs::read_dir(dir)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let (path, name) = (entry.path(), format!("{prefix}{}", entry.file_name().display()));
        if path.is_dir() {
            add(&path, &format!("{name}/"), list)?;
        } else if path.is_file() {
            let name = name.strip_suffix(".in").unwrap_or(&name);
            let _ = writeln!(list, "({name:?}, include_bytes!({path:?})),");
        }
    }
    Ok(())
}
