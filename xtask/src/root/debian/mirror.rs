//! Takes files from Debian's mirrors, and trusts none of them.

use crate::host::process;
use crate::setup::{self, GPGV, XZ};
use anyhow::{Context, Result, bail, ensure};
use std::fs;
use std::path::Path;
use std::process::Command;

pub const SUITE: &str = "trixie";

/// Their addresses, in the order that they are tried.
#[derive(Clone)]
pub struct Mirrors(pub Vec<String>);

impl Mirrors {
    /// Makes `file` a copy of `path`.
    pub fn fetch_checked(&self, path: &str, sha256: &str, file: &Path) -> Result<()> {
        self.first_to_give(path, |mirror| {
            download_checked(&format!("{mirror}/{path}"), sha256, file)
        })
    }

    /// The list of packages, as a key in `keyring` has signed it. A first paragraph is added, with
    /// the moment of a snapshot that has them.
    pub fn fetch_index(
        &self,
        architecture: &str,
        keyring: &Path,
        scratch: &Path,
    ) -> Result<String> {
        let path = format!("main/binary-{architecture}/Packages.xz");
        let (release, index) = (scratch.join("InRelease"), scratch.join("Packages.xz"));
        self.first_to_give("the list of Debian's packages", |mirror| {
            setup::download(&format!("{mirror}/dists/{SUITE}/InRelease"), &release)?;
            let signed = signed_text(&release, keyring, scratch)?;
            let sha256 = hash_of(&path, &signed)?;
            download_checked(&format!("{mirror}/dists/{SUITE}/{path}"), sha256, &index)?;
            let snapshot = end_of_day(&signed).context("its InRelease has no date")?;
            let list = process::run(Command::new(XZ.program).arg("-dc").arg(&index))?;
            Ok(format!("Snapshot: {snapshot}\n\n{list}"))
        })
    }

    fn first_to_give<T>(&self, what: &str, fetch: impl Fn(&str) -> Result<T>) -> Result<T> {
        let mut failures = String::new();
        for mirror in &self.0 {
            match fetch(mirror) {
                Ok(fetched) => return Ok(fetched),
                Err(cause) => failures += &format!("\n  {mirror}: {cause:#}").replace(":\n", ": "),
            }
        }
        bail!(
            "cannot fetch {what}:{failures}\n  \
             = help: this needs the network once; behind a proxy, set `http_proxy`"
        )
    }
}

fn download_checked(url: &str, sha256: &str, file: &Path) -> Result<()> {
    setup::download(url, file)?;
    let found = setup::sha256(file)?;
    ensure!(found == sha256, "its file has SHA-256 {found}, not {sha256}");
    Ok(())
}

/// Only the part of `release` that the signature covers.
fn signed_text(release: &Path, keyring: &Path, scratch: &Path) -> Result<String> {
    let text = scratch.join("Release");
    let _ = fs::remove_file(&text);
    let mut gpgv = Command::new(GPGV.program);
    gpgv.args(["--status-fd", "1", "--homedir"]).arg(scratch).arg("--keyring").arg(keyring);
    let output = process::output(gpgv.arg("--output").arg(&text).arg(release))?;
    // A release has several signatures, and gpgv fails if one is by a key that came later.
    let status = String::from_utf8_lossy(&output.stdout);
    let count = |word| status.lines().filter(|it| it.split(' ').nth(1) == Some(word)).count();
    ensure!(
        count("GOODSIG") > 0 && count("BADSIG") == 0 && count("PLAINTEXT") <= 1,
        "its InRelease does not have Debian's signature"
    );
    Ok(fs::read_to_string(text)?)
}

/// Turns `Date: Sat, 21 Nov 2026 09:15:44 UTC` into `20261121T235959Z`.
fn end_of_day(release: &str) -> Option<String> {
    const MONTHS: &str = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec";
    let date = release.lines().find_map(|line| line.strip_prefix("Date: "))?;
    let [_, day, month, year, ..] = date.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let month = MONTHS.split(' ').position(|it| it == month)? + 1;
    Some(format!("{year}{month:02}{day:0>2}T235959Z"))
}

fn hash_of<'a>(path: &str, release: &'a str) -> Result<&'a str> {
    let is_ours = release.lines().any(|line| line.strip_prefix("Codename: ") == Some(SUITE));
    ensure!(is_ours, "its InRelease is not that of {SUITE}");
    let hashes = release.lines().skip_while(|line| *line != "SHA256:").skip(1);
    let mut hashes = hashes.map_while(|line| line.strip_prefix(' ')?.split_once(' '));
    let found = hashes.find(|(_, rest)| rest.split_whitespace().nth(1) == Some(path));
    Ok(found.with_context(|| format!("its InRelease does not list {path}"))?.0)
}
