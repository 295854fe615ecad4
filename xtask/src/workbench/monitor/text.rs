//! Reads the console's text back from the pixels. It shares only the font with the kernel.

use super::{Frame, Mode};
use embedded_graphics::image::GetPixel;
use embedded_graphics::mono_font::{MonoFont, iso_8859_1, iso_8859_15};
use embedded_graphics::prelude::{OriginDimensions, Point};
use std::array::from_fn;
use std::collections::HashMap;
use std::sync::LazyLock;

const WIDTH: usize = 9;
const HEIGHT: usize = 18;
const UNDERLINE: usize = 15;
const WHOLE_LINE: u16 = (1 << WIDTH) - 1;
const PLAIN: Style = Style { ink: 0xcc_cc_cc, paper: 0, is_bold: false, is_underlined: false };
const UNKNOWN: (char, Style) = (char::REPLACEMENT_CHARACTER, PLAIN);

/// A line of pixels for each number, with the leftmost in bit 0.
type Shape = [u16; HEIGHT];

#[derive(Clone, Copy, PartialEq)]
struct Style {
    ink: u32,
    paper: u32,
    is_bold: bool,
    is_underlined: bool,
}

/// Each with its character, and whether it is bold and underlined. Of equals, the plainest counts.
static SHAPES: LazyLock<HashMap<Shape, (char, bool, bool)>> = LazyLock::new(|| {
    let latin_1 = [iso_8859_1::FONT_9X18, iso_8859_1::FONT_9X18_BOLD];
    let latin_9 = [iso_8859_15::FONT_9X18, iso_8859_15::FONT_9X18_BOLD];
    let letters = (' '..='~').chain('¡'..='ÿ').map(|letter| (letter, &latin_1));
    let letters = letters.chain("€ŠšŽžŒœŸ".chars().map(|letter| (letter, &latin_9)));
    let mut shapes = HashMap::new();
    for (letter, fonts) in letters {
        for (font, is_bold) in fonts.iter().zip([false, true]) {
            let mut shape = shape_in(font, letter);
            shapes.entry(shape).or_insert((letter, is_bold, false));
            shape[UNDERLINE] = WHOLE_LINE;
            shapes.entry(shape).or_insert((letter, is_bold, true));
        }
    }
    shapes
});

fn shape_in(font: &MonoFont, letter: char) -> Shape {
    let across = font.image.size().width as usize / WIDTH;
    let index = font.glyph_mapping.index(letter);
    let corner = Point::new((index % across * WIDTH) as i32, (index / across * HEIGHT) as i32);
    let is_on = |x, y| font.image.pixel(corner + Point::new(x, y)).is_some_and(|it| it.is_on());
    from_fn(|y| (0..WIDTH as i32).map(|x| u16::from(is_on(x, y as i32)) << x).sum())
}

impl Mode {
    /// The font is enlarged as far as leaves 30 rows of 100.
    fn scale(self) -> usize {
        (self.height as usize / HEIGHT / 30).min(self.width as usize / WIDTH / 100).max(1)
    }

    /// The rows and columns that fit.
    pub fn console(self) -> (usize, usize) {
        (self.height as usize / HEIGHT / self.scale(), self.width as usize / WIDTH / self.scale())
    }
}

impl Frame {
    /// The rows without their last spaces, and then a line for each stretch that is not plain.
    /// A cell that shows no letter of the font is `�`.
    pub fn text(&self) -> String {
        let mode = Mode { width: self.width as u32, height: self.height as u32 };
        let (rows, columns) = mode.console();
        let (mut text, mut styles) = (String::new(), String::new());
        for row in 0..rows {
            let mut cells = Vec::from_iter((0..columns).map(|it| self.cell(row, it, mode.scale())));
            // A space shows no ink, so on coloured paper it joins the stretch before it.
            for column in 1..columns {
                let (before, (letter, style)) = (cells[column - 1].1, &mut cells[column]);
                if *letter == ' ' && style.paper == before.paper && style.paper != PLAIN.paper {
                    *style = Style { is_underlined: style.is_underlined, ..before };
                }
            }
            let words = |cells: &[(char, Style)]| String::from_iter(cells.iter().map(|it| it.0));
            text.extend([words(&cells).trim_end(), "\n"]);
            for stretch in cells.chunk_by(|one, next| one.1 == next.1).filter(|it| it[0].1 != PLAIN)
            {
                let Style { ink, paper, is_bold, is_underlined } = stretch[0].1;
                let bold = if is_bold { ", bold" } else { "" };
                let underlined = if is_underlined { ", underlined" } else { "" };
                let (row, words) = (row + 1, words(stretch));
                styles += &format!(
                    "row {row} \"{words}\": #{ink:06x} on #{paper:06x}{bold}{underlined}\n"
                );
            }
        }
        format!("{}\n{styles}", text.trim_end())
    }

    fn cell(&self, row: usize, column: usize, scale: usize) -> (char, Style) {
        let (left, top) = (column * WIDTH * scale, row * HEIGHT * scale);
        // No letter reaches the last corner.
        let paper = self.pixel(left + WIDTH * scale - 1, top + HEIGHT * scale - 1);
        let (mut shape, mut ink) = ([0; HEIGHT], None);
        for (y, line) in shape.iter_mut().enumerate() {
            for x in 0..WIDTH {
                let pixel = self.pixel(left + x * scale, top + y * scale);
                if pixel != paper {
                    *line |= 1 << x;
                    if *ink.get_or_insert(pixel) != pixel {
                        return UNKNOWN;
                    }
                }
            }
        }
        let Some(&(letter, is_bold, is_underlined)) = SHAPES.get(&shape) else { return UNKNOWN };
        (letter, Style { ink: ink.unwrap_or(PLAIN.ink), paper, is_bold, is_underlined })
    }
}
