//! One moment's picture on the monitor, and its forms as a file.

use super::PIXEL;
use crate::workbench::png::{self, Format};
use anyhow::Result;
use std::path::Path;

pub struct Frame {
    pub width: usize,
    pub height: usize,
    /// Rows from the top, with blue, green, red and a spare byte for each pixel.
    pub(super) bytes: Vec<u8>,
}

impl Frame {
    /// As `0xRRGGBB`. It must be in the picture.
    pub fn pixel(&self, x: usize, y: usize) -> u32 {
        assert!(x < self.width && y < self.height);
        let [blue, green, red, _] = self.bytes.as_chunks().0[y * self.width + x];
        u32::from_le_bytes([blue, green, red, 0])
    }

    /// How many pixels have `colour`, and the corners of the smallest box around them.
    pub fn find(&self, colour: u32) -> Option<(usize, [(usize, usize); 2])> {
        let [blue, green, red, _] = colour.to_le_bytes();
        let (mut count, mut first, mut last) = (0, (usize::MAX, usize::MAX), (0, 0));
        for (index, pixel) in self.bytes.as_chunks::<{ PIXEL as usize }>().0.iter().enumerate() {
            if pixel[0] == blue && pixel[1] == green && pixel[2] == red {
                let (x, y) = (index % self.width, index / self.width);
                (count, first, last) =
                    (count + 1, (first.0.min(x), first.1.min(y)), (last.0.max(x), y));
            }
        }
        (count > 0).then_some((count, [first, last]))
    }

    /// As a PNG file.
    pub fn save(&self, path: &Path) -> Result<()> {
        let rows = self.bytes.chunks(self.width * PIXEL as usize).map(|row| {
            let mut colours = Vec::with_capacity(row.len());
            for &[blue, green, red, _] in row.as_chunks().0 {
                colours.extend_from_slice(&[red, green, blue]);
            }
            colours
        });
        png::save(path, &png::encode(self.width, Format::Colour, &Vec::from_iter(rows)))
    }

    /// What makes the bytes a BMP file, which a browser shows with no work of ours.
    pub(super) fn bmp_header(&self) -> Vec<u8> {
        const HEADERS: u32 = 54;
        const INFO_HEADER: u32 = 40;
        const ONE_PLANE_OF_32_BITS: u32 = 32 << 16 | 1;
        let (size, from_the_top) =
            (HEADERS + self.bytes.len() as u32, (self.height as u32).wrapping_neg());
        let words =
            [size, 0, HEADERS, INFO_HEADER, self.width as u32, from_the_top, ONE_PLANE_OF_32_BITS];
        let mut header = [b"BM", words.map(u32::to_le_bytes).as_flattened()].concat();
        header.resize(HEADERS as usize, 0);
        header
    }
}
