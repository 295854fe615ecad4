//! Colours and emphasis, and the sequence that selects them.

/// Red, green and blue.
pub type Colour = [u8; 3];

pub const BLACK: Colour = [0; 3];
const GREY: Colour = PALETTE[7];
const DARK_GREY: Colour = PALETTE[8];
/// A PC's text mode, but with a yellow for its brown and a blue that can be read on black.
const PALETTE: [Colour; 16] = [
    BLACK,
    [0xcc, 0x00, 0x00],
    [0x00, 0xcc, 0x00],
    [0xcc, 0xcc, 0x00],
    [0x33, 0x66, 0xee],
    [0xcc, 0x00, 0xcc],
    [0x00, 0xcc, 0xcc],
    [0xcc, 0xcc, 0xcc],
    [0x77, 0x77, 0x77],
    [0xff, 0x55, 0x55],
    [0x55, 0xff, 0x55],
    [0xff, 0xff, 0x55],
    [0x77, 0x99, 0xff],
    [0xff, 0x55, 0xff],
    [0x55, 0xff, 0xff],
    [0xff, 0xff, 0xff],
];

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Emphasis: u8 {
        const BOLD = 1 << 0;
        const FAINT = 1 << 1;
        const UNDERLINE = 1 << 2;
        const REVERSE = 1 << 3;
        const HIDDEN = 1 << 4;
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub ink: Colour,
    pub paper: Colour,
    pub emphasis: Emphasis,
}

impl Style {
    pub const PLAIN: Self = Self { ink: GREY, paper: BLACK, emphasis: Emphasis::empty() };

    /// The ink and the paper as they show.
    pub fn colours(self) -> (Colour, Colour) {
        let is = |emphasis| self.emphasis.contains(emphasis);
        // With eight colours, that is how a program asks for dark grey.
        let ink = if is(Emphasis::BOLD) && self.ink == BLACK { DARK_GREY } else { self.ink };
        let ink = if is(Emphasis::FAINT) { ink.map(|it| it - it / 3) } else { ink };
        let (ink, paper) =
            if is(Emphasis::REVERSE) { (self.paper, ink) } else { (ink, self.paper) };
        (if is(Emphasis::HIDDEN) { paper } else { ink }, paper)
    }

    /// `CSI ... m`. Each parameter comes with those that follow it after colons.
    pub fn select<'it>(&mut self, mut parameters: impl Iterator<Item = &'it [u16]>) {
        while let Some(parameter) = parameters.next() {
            match *parameter {
                [0] => *self = Self::PLAIN,
                [1] => self.emphasis |= Emphasis::BOLD,
                [2] => self.emphasis |= Emphasis::FAINT,
                [24] | [4, 0] => self.emphasis -= Emphasis::UNDERLINE,
                [4, ..] | [21] => self.emphasis |= Emphasis::UNDERLINE,
                [7] => self.emphasis |= Emphasis::REVERSE,
                [8] => self.emphasis |= Emphasis::HIDDEN,
                [22] => self.emphasis -= Emphasis::BOLD | Emphasis::FAINT,
                [27] => self.emphasis -= Emphasis::REVERSE,
                [28] => self.emphasis -= Emphasis::HIDDEN,
                [code @ 30..=37] => self.ink = indexed(code as u8 - 30),
                [code @ 40..=47] => self.paper = indexed(code as u8 - 40),
                [code @ 90..=97] => self.ink = indexed(code as u8 - 90 + 8),
                [code @ 100..=107] => self.paper = indexed(code as u8 - 100 + 8),
                [39] => self.ink = Self::PLAIN.ink,
                [49] => self.paper = Self::PLAIN.paper,
                // The last is the underline's, whose numbers must not pass for other codes.
                [code @ (38 | 48 | 58), ref rest @ ..] => {
                    let colour = match *rest {
                        [] => spelled(parameters.by_ref().map(|it| it[0])),
                        [2, _space, red, green, blue, ..] => spelled([2, red, green, blue]),
                        _ => spelled(rest.iter().copied()),
                    };
                    match (code, colour) {
                        (38, Some(colour)) => self.ink = colour,
                        (48, Some(colour)) => self.paper = colour,
                        _ => {}
                    }
                }
                _ => {}
            }
        }
    }
}

/// 5 and an index, or 2 and three levels.
fn spelled(numbers: impl IntoIterator<Item = u16>) -> Option<Colour> {
    let mut numbers = numbers.into_iter();
    let mut next = || u8::try_from(numbers.next()?).ok();
    match next()? {
        5 => next().map(indexed),
        2 => {
            let (red, green, blue) = (next(), next(), next());
            Some([red?, green?, blue?])
        }
        _ => None,
    }
}

/// After the palette come a cube with six levels a side, and 24 greys.
fn indexed(index: u8) -> Colour {
    let level = |step: u8| if step == 0 { 0 } else { 55 + 40 * step };
    match index {
        0..16 => PALETTE[usize::from(index)],
        16..232 => [36, 6, 1].map(|weight| level((index - 16) / weight % 6)),
        232.. => [8 + 10 * (index - 232); 3],
    }
}
