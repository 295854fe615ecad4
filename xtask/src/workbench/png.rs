//! Writes PNG files.

use crate::host::{crc32, files};
use anyhow::{Result, ensure};
use miniz_oxide::deflate::compress_to_vec_zlib;
use std::path::Path;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
const UNFILTERED: &[u8] = &[0];
const EFFORT: u8 = 4;

pub enum Format {
    /// Eight pixels to a byte, with the leftmost in bit 7.
    LitOrDark,
    /// A byte each of red, green and blue.
    Colour,
}

pub fn encode(width: usize, format: Format, rows: &[Vec<u8>]) -> Vec<u8> {
    // The bits of a sample, whether it has colours, and three methods that have no rival.
    let format = match format {
        Format::LitOrDark => [1, 0, 0, 0, 0],
        Format::Colour => [8, 2, 0, 0, 0],
    };
    let size = [width, rows.len()].map(|side| (side as u32).to_be_bytes());
    let rows = Vec::from_iter(rows.iter().flat_map(|row| [UNFILTERED, row]));
    let header = chunk(b"IHDR", &[size.as_flattened(), &format].concat());
    let pixels = chunk(b"IDAT", &compress_to_vec_zlib(&rows.concat(), EFFORT));
    [SIGNATURE, &header, &pixels, &chunk(b"IEND", &[])].concat()
}

fn chunk(kind: &[u8], data: &[u8]) -> Vec<u8> {
    let body = [kind, data].concat();
    [&(data.len() as u32).to_be_bytes()[..], &body, &crc32(&body).to_be_bytes()].concat()
}

/// Fails if `path` is something that a picture must not replace.
pub fn check_place(path: &Path) -> Result<()> {
    ensure!(
        !path.exists() || path.is_file() && files::is_empty_or_starts_with(path, SIGNATURE),
        "{} exists and is not a PNG picture\n  = help: name another file, or remove this one",
        path.display()
    );
    Ok(())
}

/// Replaces an earlier picture in one step, but no other file.
pub fn save(path: &Path, png: &[u8]) -> Result<()> {
    check_place(path)?;
    files::update(&path.canonicalize().unwrap_or(path.into()), png).map(drop)
}
