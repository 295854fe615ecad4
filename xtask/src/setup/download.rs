//! Fetches files, and hashes them.

use super::packages::CURL;
use crate::host::process;
use anyhow::Result;
use std::path::Path;
use std::process::Command;

/// When a release's support ends, its files move from the first to the second.
pub const MIRRORS: [&str; 2] = ["http://deb.debian.org/debian", "http://archive.debian.org/debian"];

/// Mirrors drop a file that an update replaces. This has the archive as it was at each moment.
pub const SNAPSHOTS: &str = "http://snapshot.debian.org/archive/debian";
/// A moment when it had each such file that the tool pins.
pub const PINNED_AT: &str = "20261122T000000Z";

pub fn download(url: &str, file: &Path) -> Result<()> {
    let mut curl = Command::new(CURL.program);
    curl.args(["--fail", "--silent", "--show-error", "--location", "--globoff", "--retry", "2"]);
    // A slow line may take its time, and a dead one may not.
    curl.args(["--connect-timeout", "20", "--speed-time", "30"]);
    process::run(curl.arg("--output").arg(file).arg(url)).map(drop)
}

pub fn sha256(file: &Path) -> Result<String> {
    Ok(sha256_of_each(&[file])?.concat())
}

pub fn sha256_of_each(files: &[&Path]) -> Result<Vec<String>> {
    /// So many paths fit on any command line.
    const AT_ONCE: usize = 200;
    // macOS has only the second.
    let (program, options): (_, &[&str]) = match process::find("sha256sum") {
        Some(_) => ("sha256sum", &[]),
        None => ("shasum", &["-a", "256"]),
    };
    let mut hashes = Vec::new();
    for files in files.chunks(AT_ONCE) {
        let printed = process::run(Command::new(program).args(options).arg("--").args(files))?;
        // A backslash in front says that the file's name is escaped.
        let lines = printed.lines().map(|line| line.trim_start_matches('\\'));
        hashes.extend(lines.filter_map(|line| line.split(' ').next()).map(String::from));
    }
    Ok(hashes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::files;

    #[test]
    fn the_hash_is_sha256() {
        let scratch = files::test_dir();
        let file = scratch.dir.join("a \\ b");
        files::update(&file, "abc").unwrap();
        let expected = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        assert_eq!(sha256(&file).unwrap(), expected);
    }
}
