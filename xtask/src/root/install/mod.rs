//! Does what the install scripts of common packages would have done, without running any.

mod alternatives;
mod python;

use super::tree::{Contents, Node, Tree};
use crate::host::files;
pub use alternatives::link_alternatives;
use anyhow::Result;
pub use python::{add_compiled_python, compile_python};
use std::path::Path;

/// Joins the certificates of the package `ca-certificates` and the user's into the one file that
/// programs read, unless the user has given that.
pub fn bundle_certificates(tree: &mut Tree) -> Result<()> {
    const BUNDLE: &str = "/etc/ssl/certs/ca-certificates.crt";
    const FOLDERS: [&str; 2] = ["/usr/share/ca-certificates", "/usr/local/share/ca-certificates"];

    let mut bundle = Vec::new();
    let paths = FOLDERS.iter().flat_map(|folder| tree.below(Path::new(folder)));
    for path in paths.filter(|path| path.extension().is_some_and(|it| it == "crt")) {
        if let Some(file) = tree.on_host(path) {
            bundle.extend(files::read(file)?.trim_ascii_end().iter().chain(b"\n"));
        }
    }
    if bundle.is_empty() || tree.get(BUNDLE.as_ref()).is_some() {
        return Ok(());
    }
    tree.put(BUNDLE.as_ref(), Node::File { contents: Contents::Made(bundle), mode: 0o644 })
}
