//! What sequences do to the cells, and cells to the pixels.

use super::style::{Colour, Emphasis, Style};
use super::*;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use embedded_graphics::mock_display::MockDisplay;
use embedded_graphics::mono_font::{MonoFont, MonoTextStyle, iso_8859_1, iso_8859_15};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{Drawable, Point};
use embedded_graphics::text::{Baseline, Text};
use std::collections::HashSet;

const UNTOUCHED: u32 = 0xdead_beef;

fn terminal(rows: usize, columns: usize) -> Terminal<'static> {
    Terminal::new(rows, columns, Box::leak(Box::new([Grid::UNUSED; 2])))
}

/// `^` stands for ESC, and a line feed comes with its carriage return.
fn send(terminal: &mut Terminal, text: &str) {
    text.replace('^', "\x1b").replace('\n', "\r\n").bytes().for_each(|byte| terminal.take(byte));
}

/// The rows without their last spaces, with `|` between them.
fn text(terminal: &Terminal) -> String {
    let row =
        |row| String::from_iter(terminal.state.grid().row(row).0.iter().map(|it| it.character));
    Vec::from_iter((0..terminal.state.rows).map(|it| row(it).trim_end().to_owned())).join("|")
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (sent, shown) in cases {
        let mut terminal = terminal(4, 10);
        send(&mut terminal, sent);
        assert_eq!(text(&terminal), *shown, "after {sent:?}");
    }
}

#[test]
fn text_wraps_late_and_scrolls() {
    check(&[
        ("0123456789\nab", "0123456789|ab||"),
        ("0123456789ab", "0123456789|ab||"),
        ("0123456789\rx", "x123456789|||"),
        ("0123456789\x08x", "01234567x9|||"),
        ("0123456789^[1mx", "0123456789|x||"),
        ("^[4;1H0123456789", "|||0123456789"),
        ("^[?7l0123456789ab", "012345678b|||"),
        ("a\nb\nc\nd\ne\nf", "c|d|e|f"),
        ("a\x0bb^Dc^Ed", "a| b|  c|d"),
        ("^[20ha\x0bb", "a|b||"),
    ]);
}

#[test]
fn the_cursor_moves_and_stops_at_the_edges() {
    check(&[
        ("^[2;3Ha^[Hb^[;5fc", "b   c|  a||"),
        ("^[999;999Ha^[2Ab^[3Dc^[Bd", "|      c  b|       d|         a"),
        ("^[9A^[9Da^[0Cb^[99Cc", "a b      c|||"),
        ("^[3d^[4Ga^[Fb^[2Ec", "|b|   a|c"),
        ("ab^7^[3;1Hc^8d", "abd||c|"),
        ("ab^[s^[3;1Hc^[ud", "abd||c|"),
        ("a\tb\tc", "a       bc|||"),
        ("^[3g^[4G^H\ra\tb^[Zc", "a  c|||"),
        ("^[9G^[g\r\ta", "         a|||"),
    ]);
}

#[test]
fn erasing_inserting_and_deleting() {
    let after =
        |edit: &str, shown| check(&[(&format!("abcd\nefgh\nijkl\nmnop^[2;2H{edit}"), shown)]);
    after("^[K", "abcd|e|ijkl|mnop");
    after("^[1K", "abcd|  gh|ijkl|mnop");
    after("^[2K", "abcd||ijkl|mnop");
    after("^[J", "abcd|e||");
    after("^[1J", "|  gh|ijkl|mnop");
    after("^[2Jx", "| x||");
    after("^[3J", "abcd|efgh|ijkl|mnop");
    after("^[2X", "abcd|e  h|ijkl|mnop");
    after("^[2P", "abcd|eh|ijkl|mnop");
    after("^[7@", "abcd|e       fg|ijkl|mnop");
    after("^[4hxy^[4lz", "abcd|exyzgh|ijkl|mnop");
    after("^[Lx", "abcd|x|efgh|ijkl");
    after("^[2M", "abcd|mnop||");
    after("^[S", "efgh|ijkl|mnop|");
    after("^[2T", "||abcd|efgh");
    after("^[65535@^[65535P^[65535X", "abcd|e|ijkl|mnop");
    after("^[99999999L", "abcd|||");
    after("^cx", "x|||");
}

#[test]
fn what_terminfo_sends_to_linux_s_console_hides_no_text() {
    check(&[
        ("a^]Rb^]P1ff8000c^c^]Rd^]P7aaaaaae", "de|||"),
        ("a^]0;Rb]R\x07c^]P1^[Cd", "ac d|||"),
        ("^[?25l^[?1ca^[?25h^[?0cb^[11mc^[10m", "abc|||"),
        ("^)0^[0;10;1m\x0elqk^[m\x0fq", "┌─┐q|||"),
    ]);
    let mut terminal = terminal(4, 10);
    send(&mut terminal, "^[1m^[30m");
    assert_eq!(terminal.state.cursor.style.colours(), ([0x77; 3], [0; 3]));
}

#[test]
fn only_the_region_scrolls() {
    let after = |edit: &str, shown| check(&[(&format!("a\nb\nc\nd^[2;3r{edit}"), shown)]);
    after("x", "x|b|c|d");
    after("^[3H\nx", "a|c|x|d");
    after("^[2H^Mx", "a|x|b|d");
    after("^[4H\nx", "a|b|c|x");
    after("^Mx", "x|b|c|d");
    after("^[2H^[M", "a|c||d");
    after("^[4H^[L", "a|b|c|d");
    after("^[2H^[9Bx^[9Ay", "a|by|x|d");
    after("^[?6hx^[9;2Hy", "a|x|cy|d");
    after("^[r^[4H\nx", "b|c|d|x");
    after("^[3;2r^[3H\nx", "a|c|x|d");
}

#[test]
fn the_main_screen_comes_back_as_it_was() {
    check(&[
        ("ab^[?1049h^[Hcd", "cd|||"),
        ("ab^[?1049h^[3Hcd^7^[?1049le", "abe|||"),
        ("^[?1049hab^[?1049l^[?1049h", "|||"),
        ("ab^[?1049lc", "abc|||"),
        ("a^[?47hb^[?47lc^[?47h", " b|||"),
    ]);
}

#[test]
fn characters_take_their_width() {
    check(&[
        ("añÉ€", "añÉ€|||"),
        ("日本x", "日 本 x|||"),
        ("012345678日", "012345678|日||"),
        ("e\u{301}\x7f\u{9b}x", "ex|||"),
        ("^(0lqk^(Bq", "┌─┐q|||"),
        ("^)0x\x0ex~\x0fx", "x│·x|||"),
    ]);
    let mut terminal = terminal(1, 10);
    b"a\xe9b\xffc".iter().for_each(|&byte| terminal.take(byte));
    assert_eq!(text(&terminal), "a\u{fffd}b\u{fffd}c");
}

#[test]
fn what_is_not_understood_shows_nothing_and_hides_little() {
    check(&[
        ("a^]0;title\x07b^P1$q^\\c^[?2004h^[>4;2m^[1 q^=d", "abcd|||"),
        ("a^]stray\nb^_stray\nc", "a|b|c|"),
        ("ab^[2;3r^[2;2H^(0^[4h^[12\x18^[!pq\n\n\nq", " q|||q"),
    ]);
}

#[test]
fn it_answers_only_its_own_query() {
    let mut terminal = terminal(4, 10);
    send(&mut terminal, "^[2;3H^[6n");
    assert_eq!(terminal.take_report(), None);
    send(&mut terminal, "^[60nabc");
    assert_eq!([terminal.take_report(), terminal.take_report()], [Some((2, 3)), None]);
    send(&mut terminal, "^[999;999H^[60n");
    assert_eq!(terminal.take_report(), Some((4, 10)));
}

#[test]
fn colours_and_emphasis() {
    let style = |codes: &str| {
        let mut terminal = terminal(1, 4);
        send(&mut terminal, &format!("^[{codes}mx"));
        terminal.state.grid().row(0).0[0].style
    };
    let (grey, black): (Colour, Colour) = ([0xcc; 3], [0; 3]);
    for (codes, ink, paper) in [
        ("31;42", [0xcc, 0, 0], [0, 0xcc, 0]),
        ("91;107", [0xff, 0x55, 0x55], [0xff; 3]),
        ("31;42;39;49", grey, black),
        ("31;42;", grey, black),
        ("38;5;208;48;5;232", [0xff, 0x87, 0], [8; 3]),
        ("38;2;1;2;3;48:2::4:5:6", [1, 2, 3], [4, 5, 6]),
        ("38:2:1:2:3;48:5:255", [1, 2, 3], [0xee; 3]),
        ("38;2;999;7;31;58;5;31;48;5", grey, black),
        ("7", black, grey),
        ("8;44", [0x33, 0x66, 0xee], [0x33, 0x66, 0xee]),
        ("2", [0x88; 3], black),
    ] {
        assert_eq!(style(codes).colours(), (ink, paper), "{codes}");
    }
    assert_eq!(style("1;4").emphasis, Emphasis::BOLD | Emphasis::UNDERLINE);
    assert_eq!(style("1;2;4;7;8;22;24;27;28"), Style::PLAIN);
}

struct Bench {
    terminal: Terminal<'static>,
    painter: Box<Painter>,
    picture: Picture,
}

struct Picture(Vec<AtomicU32>, usize);

impl Canvas for Picture {
    fn line(&self, y: usize) -> &[AtomicU32] {
        &self.0[y * self.1..][..self.1]
    }

    fn blacken(&self, lines: core::ops::Range<usize>) {
        lines.flat_map(|y| self.line(y)).for_each(|pixel| pixel.store(0, Relaxed));
    }
}

impl Bench {
    fn new(width: usize, height: usize) -> Self {
        let layout = Layout::of(width, height).unwrap();
        let picture = Picture(Vec::from_iter((0..width * height).map(|_| UNTOUCHED.into())), width);
        let mut painter = Box::new(Painter::UNUSED);
        painter.reset(layout);
        Self { terminal: terminal(layout.rows, layout.columns), painter, picture }
    }

    fn show(&mut self, text: &str) -> Vec<u32> {
        send(&mut self.terminal, text);
        (0..self.terminal.state.rows)
            .for_each(|row| self.painter.paint(&self.terminal, row, &self.picture));
        Vec::from_iter(self.picture.0.iter().map(|pixel| pixel.load(Relaxed)))
    }
}

#[test]
fn monitors_get_a_size_that_can_be_read() {
    let size = |width, height| Layout::of(width, height).map(|it| (it.columns, it.rows));
    assert_eq!(size(800, 480), Some((88, 26)));
    assert_eq!(size(1280, 720), Some((142, 40)));
    assert_eq!(size(1920, 1080), Some((106, 30)));
    assert_eq!(size(3840, 2160), Some((106, 30)));
    assert_eq!(size(4096, 1000), Some((256, 48)));
    assert_eq!([size(8, 100), size(100, 17)], [None; 2]);
}

#[test]
fn letters_look_as_the_font_s_own_crate_draws_them() {
    let mut bench = Bench::new(9, 18);
    let mut check = |font: &MonoFont, codes: &str, letter: char| {
        let (mut display, style) = (MockDisplay::new(), MonoTextStyle::new(font, BinaryColor::On));
        let letter = letter.to_string();
        Text::with_baseline(&letter, Point::zero(), style, Baseline::Top)
            .draw(&mut display)
            .unwrap();
        let at =
            |index| display.get_pixel(Point::new(index % 9, index / 9)).map_or(0, |_| 0xcccccc);
        let shown = bench.show(&format!("^[?25l\r^[{codes}m{letter}"));
        assert_eq!(shown, Vec::from_iter((0..9 * 18).map(at)), "{letter}");
    };
    "Ag~ñÁü¿½ÿ".chars().for_each(|letter| check(&iso_8859_1::FONT_9X18, "0", letter));
    "Añ".chars().for_each(|letter| check(&iso_8859_1::FONT_9X18_BOLD, "1", letter));
    // The first shares its place among those remembered with `¬`.
    "€œ".chars().for_each(|letter| check(&iso_8859_15::FONT_9X18, "0", letter));
    check(&iso_8859_1::FONT_9X18, "0", '¬');
}

#[test]
fn each_graphic_and_the_stand_in_have_a_shape_of_their_own() {
    let mut bench = Bench::new(9, 18);
    let all = " ?Ж◆▒°±┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·█▀▄░▓";
    let shapes: HashSet<_> = all.chars().map(|it| bench.show(&format!("^[?25l\r{it}"))).collect();
    assert_eq!(shapes.len(), all.chars().count());
    let corner = bench.show("\r┌");
    assert_eq!(
        [4, 8 * 9, 8 * 9 + 8, 17 * 9 + 4].map(|at| corner[at] != 0),
        [false, false, true, true]
    );
    assert_eq!(bench.show("\r^[4m ")[15 * 9..16 * 9], [0xcccccc; 9]);
    assert_eq!(bench.show("\r^[m^[44m^[K"), [0x3366ee; 9 * 18]);
    assert_eq!(bench.show("^[m^[K^[?25h"), [0xcccccc; 9 * 18]);
}

#[test]
fn a_scroll_draws_only_the_cells_that_differ() {
    let mut bench = Bench::new(90, 54);
    bench.show("^[?25lline 1\nline 2\nline 3");
    bench.picture.0.iter().for_each(|pixel| pixel.store(UNTOUCHED, Relaxed));
    let drawn = bench.show("\nline 4\nline 5").into_iter().filter(|&pixel| pixel != UNTOUCHED);
    assert_eq!(drawn.count(), 3 * 9 * 18);
}

#[test]
fn any_bytes_leave_the_picture_that_one_painting_would() {
    let words = "^[ ^[ ^[ ^[? ^ ^( ^] ; ; : 0 1 2 3 4 5 6 7 25 38 47 48 60 1047 1049 65535 99999999 \
                 A B C D E F G H I J K L M P S T X Z @ c d g h l m n r s u !p 8 \t \n \r \x08 \x0e ñ 日";
    let words = Vec::from_iter(words.replace('^', "\x1b").split(' ').map(String::from));
    for seed in 1..=100_u32 {
        let mut state = seed.wrapping_mul(0x9e37_79b9);
        let mut random = |below: usize| {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 8) as usize % below
        };
        let (width, height) = (9 + random(90), 18 + random(90));
        let (mut stepped, mut at_once) = (Bench::new(width, height), Bench::new(width, height));
        for step in 0..2000 {
            let (word, noise) = (words[random(words.len())].as_bytes(), [random(256) as u8]);
            for &byte in if random(20) == 0 { &noise } else { word } {
                stepped.terminal.take(byte);
                at_once.terminal.take(byte);
            }
            let State { cursor, rows, columns, .. } = stepped.terminal.state;
            assert!(cursor.row < rows && cursor.column < columns, "seed {seed}");
            if step % 500 == 0 {
                stepped.show("");
            }
        }
        let picture = stepped.show("");
        assert!(picture == at_once.show("") && !picture.contains(&UNTOUCHED), "seed {seed}");
    }
}
