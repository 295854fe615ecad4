//! The shape of each character. Letters are from X11's fixed font, which is in the public domain.

use core::array::from_fn;
use embedded_graphics::image::GetPixel;
use embedded_graphics::mono_font::{MonoFont, iso_8859_1, iso_8859_7, iso_8859_15};
use embedded_graphics::prelude::{OriginDimensions, Point};

pub const WIDTH: usize = 9;
pub const HEIGHT: usize = 18;
pub const UNDERLINE: usize = 15;

/// A line of pixels for each number, with the leftmost in bit 0.
pub type Glyph = [u16; HEIGHT];

pub const WHOLE_LINE: u16 = (1 << WIDTH) - 1;
/// Where the lines of boxes meet.
const MIDDLE: (usize, usize) = (WIDTH / 2, HEIGHT / 2 - 1);
const REMEMBERED: usize = 256;

/// Those that were last used, plain and bold. Taking one from the font is slower than drawing it.
pub struct Glyphs([[(char, Glyph); REMEMBERED]; 2]);

impl Glyphs {
    pub const NONE: Self = Self([[('\0', [0; _]); _]; _]);

    pub fn forget(&mut self) {
        self.0.as_flattened_mut().iter_mut().for_each(|place| place.0 = '\0');
    }

    pub fn get(&mut self, character: char, is_bold: bool) -> Glyph {
        let place = &mut self.0[usize::from(is_bold)][character as usize % REMEMBERED];
        if place.0 != character {
            *place = (character, shape(character, is_bold));
        }
        place.1
    }
}

fn shape(character: char, is_bold: bool) -> Glyph {
    let letter = |fonts: &[MonoFont; 2]| from_font(&fonts[usize::from(is_bold)], character);
    let like = |other| shape(other, is_bold);
    let both = |one, other| {
        let (one, other): (Glyph, Glyph) = (like(one), like(other));
        from_fn(|y| one[y] | other[y])
    };
    let scan_line = |line| drawn(&|_, y| y == line);
    match character {
        ' '..='~' | '\u{a0}'..='ÿ' => letter(&[iso_8859_1::FONT_9X18, iso_8859_1::FONT_9X18_BOLD]),
        '€' | 'Š' | 'š' | 'Ž' | 'ž' | 'Œ' | 'œ' | 'Ÿ' => {
            letter(&[iso_8859_15::FONT_9X18, iso_8859_15::FONT_9X18_BOLD])
        }
        'π' | '‘' | '’' => from_font(&iso_8859_7::FONT_9X18, character),
        '“' | '”' => like('"'),
        '‐'..='—' | '−' => like('-'),
        '•' => like('·'),
        '≤' => both('<', '_'),
        '≥' => both('>', '_'),
        '≠' => both('=', '/'),
        '◆' => drawn(&|x, y| x.abs_diff(MIDDLE.0) + y.abs_diff(MIDDLE.1) < MIDDLE.0),
        '█' => drawn(&|_, _| true),
        '▀' => drawn(&|_, y| y < HEIGHT / 2),
        '▄' => drawn(&|_, y| y >= HEIGHT / 2),
        '░' => drawn(&|x, y| x % 2 == 0 && y % 2 == 0),
        '▒' => drawn(&|x, y| x % 2 == y % 2),
        '▓' => drawn(&|x, y| x % 2 == 0 || y % 2 == 0),
        '⎺' => scan_line(0),
        '⎻' => scan_line(HEIGHT / 4),
        '⎼' => scan_line(HEIGHT * 3 / 4),
        '⎽' => scan_line(HEIGHT - 1),
        _ => part_of_box(character).unwrap_or_else(stand_in),
    }
}

fn drawn(is_inked: &dyn Fn(usize, usize) -> bool) -> Glyph {
    from_fn(|y| (0..WIDTH).fold(0, |line, x| line | u16::from(is_inked(x, y)) << x))
}

fn from_font(font: &MonoFont, character: char) -> Glyph {
    let (index, across) = (font.glyph_mapping.index(character), font.image.size().width as usize);
    let (left, top) = (index * WIDTH % across, index * WIDTH / across * HEIGHT);
    drawn(&|x, y| {
        let point = Point::new((left + x) as i32, (top + y) as i32);
        font.image.pixel(point).is_some_and(|pixel| pixel.is_on())
    })
}

/// Heavy, double and rounded lines are drawn as light ones.
fn part_of_box(character: char) -> Option<Glyph> {
    const UP: &str = "│┃║└┗╚╰┘┛╝╯├┣╠┤┫╣┴┻╩┼╋╬";
    const DOWN: &str = "│┃║┌┏╔╭┐┓╗╮├┣╠┤┫╣┬┳╦┼╋╬";
    const LEFT: &str = "─━═┐┓╗╮┘┛╝╯┤┫╣┬┳╦┴┻╩┼╋╬";
    const RIGHT: &str = "─━═┌┏╔╭└┗╚╰├┣╠┬┳╦┴┻╩┼╋╬";
    let arms = [UP, DOWN, LEFT, RIGHT].map(|parts| parts.chars().any(|part| part == character));
    let ([up, down, left, right], (column, line)) = (arms, MIDDLE);
    arms.contains(&true).then(|| {
        drawn(&|x, y| {
            x == column && (up && y <= line || down && y >= line)
                || y == line && (left && x <= column || right && x >= column)
        })
    })
}

/// An empty box, as tall as a capital.
fn stand_in() -> Glyph {
    let (xs, ys) = (1..=WIDTH - 2, 4..=UNDERLINE - 2);
    drawn(&|x, y| {
        let is_on_edge =
            [*xs.start(), *xs.end()].contains(&x) || [*ys.start(), *ys.end()].contains(&y);
        xs.contains(&x) && ys.contains(&y) && is_on_edge
    })
}
