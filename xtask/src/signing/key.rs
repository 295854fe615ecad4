//! The key's file: an Ed25519 seed in hexadecimal, which only its owner can read.

use super::format::SIGNATURE;
use crate::host::files::{self, Draft};
use crate::host::{progress, say};
use anyhow::{Context, Result};
use ed25519_compact::{KeyPair, Seed};
use std::fs::{self, File, Permissions};
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Beside `config.toml`. It has a folder of its own, which can keep itself out of Git without a
/// change to any file of the user's.
pub const DEFAULT_PLACE: &str = "update-key/secret.key";
const COMMENT: &str = "# Whoever has this key can update your Pepita boards.";
const OWNER_ONLY: u32 = 0o600;
const OTHERS: u32 = 0o077;

pub struct Key(KeyPair);

impl Key {
    /// Reads it, having made it if this is its first use.
    pub fn open(path: &Path) -> Result<Key> {
        let shown = files::from_here(path).display();
        if !path.exists() && !path.is_symlink() {
            create(path).with_context(|| format!("cannot make the key {shown}"))?;
        }
        let seed = parse(&files::read_at_most(path, 1)?).with_context(|| {
            format!(
                "{shown} is no key for updates, which has 64 hexadecimal digits\n  \
                 = help: restore it from your backup; with a new one, each card must be written again"
            )
        })?;
        Ok(Key(KeyPair::try_from_seed(seed).with_context(|| format!("{shown} is no sound key"))?))
    }

    /// For a key that has been copied back from a backup.
    pub fn warn_if_exposed(path: &Path) {
        if fs::metadata(path).is_ok_and(|it| it.permissions().mode() & OTHERS != 0) {
            let shown = files::from_here(path).display();
            say(format!("warning: others can read the key\n  = help: run `chmod 600 {shown}`"));
        }
    }

    pub fn public(&self) -> [u8; 32] {
        *self.0.pk
    }

    pub(super) fn sign(&self, message: &[u8]) -> [u8; SIGNATURE] {
        *self.0.sk.sign(message, None)
    }
}

fn create(path: &Path) -> Result<()> {
    let folder = path.parent().context("it has no folder")?;
    // Two first builds at once must end up with one key.
    let _turn = files::lock(folder)?;
    if path.exists() {
        return Ok(());
    }
    files::update(&folder.join(".gitignore"), "*\n")?;
    let mut seed = [0; Seed::BYTES];
    File::open("/dev/urandom")?.read_exact(&mut seed)?;
    let mut draft = Draft::new(path)?;
    draft.file.set_permissions(Permissions::from_mode(OWNER_ONLY))?;
    writeln!(draft.file, "{COMMENT}\n{}", seed.map(|byte| format!("{byte:02x}")).concat())?;
    draft.file.sync_all()?;
    draft.publish()?;
    progress::undisturbed(|| {
        say(format_args!(
            "Made the key {}, which signs updates and stays out of version control.\n\
             Back it up: without it, a board can be updated only by writing its card.",
            files::from_here(path).display()
        ));
    });
    Ok(())
}

/// As an editor or a password manager may have saved it.
fn parse(bytes: &[u8]) -> Option<Seed> {
    let text = str::from_utf8(bytes).ok()?.trim_start_matches('\u{feff}');
    let lines = text.split(['\r', '\n']).filter(|line| !line.trim_start().starts_with('#'));
    let letters = lines.flat_map(str::chars).filter(|letter| !letter.is_whitespace());
    let digits: Vec<_> = letters.map(|letter| letter.to_digit(16)).collect::<Option<_>>()?;
    let (pairs, []) = digits.as_chunks() else { return None };
    Seed::from_slice(&Vec::from_iter(pairs.iter().map(|[high, low]| (high << 4 | low) as u8))).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_made_once_and_a_damaged_one_is_never_replaced() {
        let scratch = files::test_dir();
        let path = scratch.dir.join(DEFAULT_PLACE);
        let public = Key::open(&path).unwrap().public();
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, OWNER_ONLY);
        let text = fs::read_to_string(&path).unwrap();
        fs::write(&path, format!("\u{feff}{}", text.to_uppercase().replace('\n', " \r\n")))
            .unwrap();
        assert_eq!(Key::open(&path).unwrap().public(), public);
        assert_ne!(Key::open(&scratch.dir.join("other/key")).unwrap().public(), public);
        for damaged in ["", &text[..text.len() - 2], &(text.clone() + "0"), &"0".repeat(64)] {
            fs::write(&path, damaged).unwrap();
            assert!(Key::open(&path).is_err_and(|error| error.to_string().contains("is no")));
            assert_eq!(fs::read_to_string(&path).unwrap(), damaged);
        }
    }
}
