//! Tests the SSD1306.

use super::super::ssd1306::{Glass, Ssd1306};
use super::*;

struct Oled(Ssd1306);

impl Oled {
    /// Upright, cleared and on, with horizontal addressing.
    fn ready(glass: Glass) -> Self {
        let mut oled = Oled(Ssd1306::new(glass));
        if glass == Glass::Rows32 {
            oled.send(&[0xA8, 31, 0xDA, 0x02]).unwrap();
        }
        oled.send(&[0x20, 0, 0xA1, 0xC8, 0x8D, 0x14, 0xAF]).unwrap();
        oled.draw(&[0; 1024]).unwrap();
        oled
    }

    /// With one pixel lit, in column 5 of row 10.
    fn with_dot(glass: Glass) -> Self {
        let mut oled = Self::ready(glass);
        oled.send(&[0x21, 5, 127, 0x22, 1, 7]).and(oled.draw(&[1 << 2])).unwrap();
        oled
    }

    fn transfer(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        assert!(self.0.start(0));
        bytes.iter().try_for_each(|&byte| self.0.write(0, byte))
    }

    fn send(&mut self, commands: &[u8]) -> Result<(), Refusal> {
        self.transfer(&[&[0x00], commands].concat())
    }

    fn draw(&mut self, pixels: &[u8]) -> Result<(), Refusal> {
        self.transfer(&[&[0x40], pixels].concat())
    }

    fn lit_after(&mut self, commands: &[u8]) -> Vec<(usize, usize)> {
        self.send(commands).unwrap();
        self.0.picture().lit().collect()
    }
}

#[test]
fn each_addressing_mode_walks_its_window() {
    // The fifth byte replaces the first, and in page addressing the third does too.
    for (mode, lit) in [
        (0, &[(4, 17), (3, 20), (3, 26), (4, 27)][..]),
        (1, &[(4, 18), (3, 20), (3, 25), (4, 27)]),
        (2, &[(4, 19), (3, 20)]),
    ] {
        let mut oled = Oled::ready(Glass::Rows64);
        oled.send(&[0x21, 3, 4, 0x22, 2, 3, 0x20, mode]).unwrap();
        oled.draw(&[1, 2, 4, 8, 16]).unwrap();
        assert_eq!(oled.lit_after(&[]), lit, "mode {mode}");
    }
    let mut oled = Oled::ready(Glass::Rows64);
    oled.send(&[0x20, 2, 0xB7, 0x0F, 0x17]).and(oled.draw(&[0x80, 1])).unwrap();
    assert_eq!(oled.lit_after(&[]), [(0, 56), (127, 63)]);
}

#[test]
fn the_scan_moves_the_picture_at_once() {
    for (glass, commands, lit) in [
        (Glass::Rows64, &[][..], &[(5, 10)][..]),
        (Glass::Rows64, &[0xC0], &[(5, 53)]),
        (Glass::Rows64, &[0x40 + 12], &[(5, 62)]),
        (Glass::Rows64, &[0xD3, 4], &[(5, 6)]),
        (Glass::Rows64, &[0xC0, 0xD3, 4], &[(5, 57)]),
        (Glass::Rows64, &[0xA8, 47], &[(5, 26)]),
        (Glass::Rows64, &[0xA8, 15, 0x40 + 11], &[]),
        (Glass::Rows32, &[], &[(5, 10)]),
        (Glass::Rows32, &[0xC0], &[(5, 21)]),
        (Glass::Rows32, &[0x40 + 60], &[(5, 14)]),
        (Glass::Rows32, &[0x40 + 11], &[]),
    ] {
        assert_eq!(Oled::with_dot(glass).lit_after(commands), lit, "{commands:x?}");
    }
}

#[test]
fn the_remap_of_columns_moves_only_later_bytes() {
    let mut oled = Oled::with_dot(Glass::Rows64);
    oled.send(&[0xA0]).and(oled.draw(&[1])).unwrap();
    assert_eq!(oled.lit_after(&[]), [(121, 8), (5, 10)]);
}

#[test]
fn it_is_lit_only_while_it_is_on_and_pumping() {
    let mut oled = Oled::with_dot(Glass::Rows32);
    for (commands, count) in [
        (&[0xA7][..], 128 * 32 - 1),
        (&[0xA5], 128 * 32),
        (&[0xAE], 0),
        (&[0xA4, 0xA6, 0xAF], 1),
        (&[0x8D, 0x10], 0),
        (&[0x8D, 0x14, 0xAF], 1),
    ] {
        assert_eq!(oled.lit_after(commands).len(), count, "{commands:x?}");
        assert_eq!(oled.0.read(0), if count == 0 { 0x40 } else { 0 });
    }

    let mut fresh = Oled(Ssd1306::new(Glass::Rows64));
    assert_refused(fresh.send(&[0xAF]), "charge pump");
    assert_eq!(fresh.lit_after(&[]), []);
    let noise = fresh.lit_after(&[0x8D, 0x14, 0xAF]).len();
    assert!((3000..5000).contains(&noise), "{noise}");
}

#[test]
fn control_bytes_mix_commands_and_pixels_and_arguments_may_come_later() {
    let mut oled = Oled::ready(Glass::Rows64);
    [0x21, 9, 127].iter().for_each(|&byte| oled.send(&[byte]).unwrap());
    oled.transfer(&[0xC0, 1, 0x80, 0xB1, 0x40, 1, 2]).unwrap();
    assert_eq!(oled.lit_after(&[]), [(9, 0), (10, 8), (11, 9)]);
}

#[test]
fn it_takes_the_commands_of_linux_each_byte_in_a_transfer() {
    let mut oled = Oled(Ssd1306::new(Glass::Rows64));
    let set_up = [0x81, 127, 0xA1, 0xC8, 0xA8, 63, 0xD3, 0, 0xD5, 0x80, 0xD9, 0x22, 0xDA, 0x12];
    let rest = [0xDB, 0x20, 0x8D, 0x14, 0x20, 0, 0x21, 0, 127, 0x22, 0, 7];
    set_up.iter().chain(&rest).for_each(|&byte| oled.transfer(&[0x80, byte]).unwrap());
    let mut frame = [0; 1024];
    (frame[0], frame[1023]) = (1, 0x80);
    // Linux sends a window only if it changes, so a whole frame must end where it began.
    oled.draw(&[0xFF; 1024]).and(oled.draw(&frame)).unwrap();
    assert_eq!(oled.lit_after(&[0xAF]), [(0, 0), (127, 63)]);
}

#[test]
fn it_scrolls_by_frames() {
    // 54 clocks for each of 64 lines, at 370 kHz, make a frame of 9.34 ms. A step takes two.
    for (commands, lit) in [
        (&[0x26, 0, 1, 7, 1, 0, 0xFF][..], (15, 10)),
        (&[0x27, 0, 0, 7, 7, 0, 0xFF], (123, 10)),
        (&[0x26, 0, 2, 7, 7, 0, 0xFF], (5, 10)),
        (&[0xD5, 0x81, 0x26, 0, 1, 7, 1, 0, 0xFF], (10, 10)),
        (&[0xA3, 8, 16, 0x29, 0, 0, 7, 7, 1], (15, 16)),
    ] {
        let mut oled = Oled::with_dot(Glass::Rows64);
        oled.send(commands).and(oled.send(&[0x2F])).unwrap();
        oled.0.advance(190 * MILLISECOND);
        assert_eq!(oled.lit_after(&[]), [lit], "{commands:x?}");
        assert_refused(oled.draw(&[0]), "data came while it scrolls");
        assert_refused(oled.send(&[0xA3, 0, 64]), "set up while it scrolls");
        assert_eq!(oled.lit_after(&[0x2E]), [(lit.0, 10)]);
        assert_eq!(oled.0.scrolls_at(), None);
    }
}

#[test]
fn mistakes_are_named() {
    for (transfer, cause) in [
        (&[0xAF][..], "control byte is missing"),
        (&[0x00, 0xFF], "no command 0xff"),
        (&[0x00, 0x20, 3], "no addressing mode 3"),
        (&[0x00, 0xA8, 14], "cannot scan 15 lines"),
        (&[0x00, 0xD9, 0xF0], "precharge"),
        (&[0x00, 0xDA, 0x02], "it is 128x64"),
        (&[0x00, 0xAE, 0xDA, 0x32, 0xAF], "send 0xda 0x12"),
        (&[0x00, 0x2F], "not set up"),
        (&[0x00, 0x26, 0, 3, 0, 2, 0, 0xFF], "before the first"),
        (&[0x00, 0xA3, 1, 64], "ends below"),
        (&[0x00, 0xA3, 0, 8, 0x29, 0, 0, 0, 7, 8, 0x2F], "step of 8"),
        (&[0x00, 0xA3, 0, 8, 0x48, 0x29, 0, 0, 0, 7, 1, 0x2F], "start line of 8"),
        (&[0x00, 0x23, 0x20], "not modelled"),
        (&[0x00, 0xD6, 1], "not modelled"),
        (&[0x80, 0x81, 0x40, 0x7F], "0x81 lacked an argument"),
        (&[0x80, 0x20, 0x80, 2, 0x80, 0x22, 0x80, 0, 0x80, 7, 0x40, 0], "stays in one"),
    ] {
        assert_refused(Oled::ready(Glass::Rows64).transfer(transfer), cause);
    }
}
