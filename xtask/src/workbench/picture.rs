//! What a graphic display shows: as a line for tests, as text, and as a PNG file.

use super::png::{self, Format};
use anyhow::Result;
use crc::{CRC_32_ISO_HDLC, Crc};
use std::path::Path;

const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// Pixels that are lit or dark, in rows from the top.
#[derive(Debug, PartialEq)]
pub struct Picture(Vec<Vec<bool>>);

impl Picture {
    /// `is_lit` takes x and y. The width is a multiple of 8, and the height of 4.
    pub fn new(width: usize, height: usize, is_lit: impl Fn(usize, usize) -> bool) -> Self {
        Self((0..height).map(|y| (0..width).map(|x| is_lit(x, y)).collect()).collect())
    }

    /// The x and y of each lit pixel, row by row.
    pub fn lit(&self) -> impl Iterator<Item = (usize, usize)> {
        let rows = self.0.iter().enumerate();
        rows.flat_map(|(y, row)| (0..row.len()).filter(|&x| row[x]).map(move |x| (x, y)))
    }

    /// The corners of the smallest box around what is lit.
    fn corners(&self) -> Option<[(usize, usize); 2]> {
        let (xs, ys): (Vec<_>, Vec<_>) = self.lit().unzip();
        Some([(*xs.iter().min()?, *ys.first()?), (*xs.iter().max()?, *ys.last()?)])
    }

    pub fn summary(&self) -> String {
        let Some([(left, top), (right, bottom)]) = self.corners() else { return "dark".into() };
        let (count, checksum) = (self.lit().count(), CRC.checksum(&self.packed_rows().concat()));
        format!("{count} lit from {left},{top} to {right},{bottom}, checksum {checksum:08x}")
    }

    /// The box around what is lit, with a character for each pixel.
    pub fn sketch(&self) -> Vec<String> {
        let Some([(left, top), (right, bottom)]) = self.corners() else { return Vec::new() };
        let draw = |row: &[bool]| row.iter().map(|&lit| if lit { '#' } else { '.' }).collect();
        self.0[top..=bottom].iter().map(|row| draw(&row[left..=right])).collect()
    }

    /// All of it, with a character for two pixels by four.
    pub fn braille(&self) -> Vec<String> {
        const BLANK: u32 = 0x2800;
        /// Where in a character each bit of its code is.
        const DOTS: [(usize, usize); 8] =
            [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)];
        let draw = |rows: &[Vec<bool>]| {
            let character = |left: usize| {
                let dots = (0..).zip(DOTS).map(|(bit, (x, y))| u32::from(rows[y][left + x]) << bit);
                char::from_u32(BLANK + dots.sum::<u32>())
            };
            (0..rows[0].len()).step_by(2).filter_map(character).collect()
        };
        self.0.chunks(4).map(draw).collect()
    }

    /// Replaces an earlier picture in one step, but no other file.
    pub fn save(&self, path: &Path) -> Result<()> {
        png::save(path, &png::encode(self.0[0].len(), Format::LitOrDark, &self.packed_rows()))
    }

    /// Eight pixels to a byte, with the leftmost in bit 7.
    fn packed_rows(&self) -> Vec<Vec<u8>> {
        let pack = |pixels: &[bool]| pixels.iter().fold(0, |byte, &lit| byte << 1 | u8::from(lit));
        self.0.iter().map(|row| row.chunks(8).map(pack).collect()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::files::{self, test_dir};
    use miniz_oxide::inflate::decompress_to_vec_zlib;

    fn hook() -> Picture {
        Picture::new(8, 4, |x, y| [(1, 1), (2, 1), (3, 1), (3, 3)].contains(&(x, y)))
    }

    #[test]
    fn it_is_told_in_three_ways() {
        assert_eq!(hook().summary(), "4 lit from 1,1 to 3,3, checksum 6802a728");
        assert_eq!(hook().sketch(), ["###", "...", "..#"]);
        assert_eq!(hook().braille(), ["⠐⢒⠀⠀"]);
        assert_eq!(Picture::new(8, 4, |_, _| false).summary(), "dark");
    }

    #[test]
    fn it_replaces_only_a_picture() {
        /// All before the pixels and all after them, put together with Python's `zlib`.
        const START: &str = "89504e470d0a1a0a0000000d49484452000000080000000401000000009bb6435d";
        const END: &str = "0000000049454e44ae426082";
        let scratch = test_dir();
        let [path, notes] = ["new/oled.png", "notes.png"].map(|name| scratch.dir.join(name));
        Picture::new(8, 4, |_, _| true).save(&path).unwrap();
        hook().save(&path).unwrap();
        let saved = files::read(&path).unwrap();
        let hex: String = saved.iter().map(|byte| format!("{byte:02x}")).collect();
        assert!(hex.starts_with(START) && hex.ends_with(END), "{hex}");
        let rows = decompress_to_vec_zlib(&saved[START.len() / 2 + 8..]).unwrap();
        assert_eq!(rows, [0, 0, 0, 0x70, 0, 0, 0, 0x10]);

        files::update(&notes, "notes").unwrap();
        for other in [&notes, &scratch.dir] {
            assert!(hook().save(other).unwrap_err().to_string().contains("is not a PNG picture"));
        }
        assert_eq!(files::read(&notes).unwrap(), b"notes");
    }
}
