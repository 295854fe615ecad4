//! Keys and mice, from their reports on.

use super::format::{Format, Report};
use super::keys::{Console, Keys, Locks};
use super::track::Track;
use super::{Buttons, Layout, Mouse};
use core::time::Duration;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

const CTRL: u8 = 0x01;
const SHIFT: u8 = 0x02;
const ALT: u8 = 0x04;
const RIGHT_SHIFT: u8 = 0x20;
const ALT_GR: u8 = 0x40;
const A: u8 = 0x04;
const B: u8 = 0x05;
const E: u8 = 0x08;
const U: u8 = 0x18;
const ACUTE: u8 = 0x34;
const GRAVE: u8 = 0x2f;
const SPACE: u8 = 0x2c;
const CAPS: u8 = 0x39;
const NUM: u8 = 0x53;

struct Typist {
    keys: Keys,
    locks: Locks,
}

impl Typist {
    fn on(layout: &'static Layout) -> Self {
        Self { keys: Keys::new(layout), locks: Locks::empty() }
    }

    fn with(&mut self, work: impl FnOnce(&mut Keys, &mut Console)) -> String {
        let mut sent = Vec::new();
        let press = &mut |bytes: &[u8]| sent.extend(bytes);
        let mut console = Console { locks: self.locks, has_application_keys: false, press };
        work(&mut self.keys, &mut console);
        self.locks = console.locks;
        String::from_utf8(sent).unwrap()
    }

    fn report(&mut self, millis: u64, modifiers: u8, down: &[u8]) -> String {
        let report = [&[modifiers, 0], down].concat();
        self.with(|keys, console| keys.accept(&report, Duration::from_millis(millis), console))
    }

    fn wait_until(&mut self, millis: u64) -> String {
        self.with(|keys, console| _ = keys.repeat(Duration::from_millis(millis), console))
    }

    fn press(&mut self, chords: &[(u8, u8)]) -> String {
        let press =
            |&(modifiers, key): &_| self.report(0, modifiers, &[key]) + &self.report(0, 0, &[]);
        chords.iter().map(press).collect()
    }

    fn press_each(&mut self, modifiers: u8, keys: impl IntoIterator<Item = u8>) -> String {
        self.press(&Vec::from_iter(keys.into_iter().map(|key| (modifiers, key))))
    }
}

/// The keys of the top row and the marks of the others, as they lie on the keyboard.
fn marks() -> impl Iterator<Item = u8> {
    [0x35]
        .into_iter()
        .chain(0x1e..=0x27)
        .chain([0x2d, 0x2e, 0x30, 0x33, 0x31, 0x32, 0x64, 0x36, 0x37, 0x38])
}

#[test]
fn each_layout_has_what_its_keys_show() {
    let us = &mut Typist::on(&Layout::US);
    assert_eq!(us.press_each(0, A..=0x1d), "abcdefghijklmnopqrstuvwxyz");
    assert_eq!(us.press_each(0, marks().chain([GRAVE, ACUTE])), "`1234567890-=];\\\\<,./['");
    assert_eq!(
        us.press_each(RIGHT_SHIFT, marks().chain([GRAVE, ACUTE])),
        "~!@#$%^&*()_+}:||><>?{\""
    );
    let es = &mut Typist::on(&Layout::ES);
    assert_eq!(es.press_each(0, marks()), "º1234567890'¡+ñçç<,.-");
    assert_eq!(es.press_each(SHIFT, marks()), "ª!\"·$%&/()=?¿*ÑÇÇ>;:_");
    assert_eq!(
        es.press_each(ALT_GR, [0x35, 0x1e, 0x1f, 0x20, 0x21, 0x23, E, GRAVE, 0x30, ACUTE, 0x32, A]),
        "\\|@#~¬€[]{}a"
    );
}

#[test]
fn a_dead_key_waits_for_its_letter() {
    let es = &mut Typist::on(&Layout::ES);
    for (chords, text) in [
        (&[(0, ACUTE), (0, E), (0, ACUTE), (SHIFT, A)][..], "éÁ"),
        (&[(SHIFT, ACUTE), (0, U), (0, GRAVE), (0, A), (SHIFT, GRAVE), (0, E)], "üàê"),
        (&[(SHIFT, GRAVE), (0, SPACE), (0, GRAVE), (0, GRAVE)], "^`"),
        (&[(0, ACUTE), (0, B), (0, ACUTE), (0, GRAVE), (0, E)], "´b´è"),
        (&[(0, ACUTE), (0, 0x2a), (0, E), (0, ACUTE), (CTRL, 0x06), (0, E)], "e\x03e"),
    ] {
        assert_eq!(es.press(chords), text);
    }
}

#[test]
fn other_keys_are_as_on_linux_s_console() {
    let us = &mut Typist::on(&Layout::US);
    let shown = |text: String| text.replace('\x1b', "E");
    assert_eq!(us.press_each(0, 0x28..=SPACE), "\r\x1b\x7f\t ");
    assert_eq!(shown(us.press_each(0, 0x49..=0x52)), "E[2~E[1~E[5~E[3~E[4~E[6~E[CE[DE[BE[A");
    assert_eq!(
        shown(us.press_each(0, [0x3a, 0x3e, 0x3f, 0x43, 0x44, 0x45])),
        "E[[AE[[EE[17~E[21~E[23~E[24~"
    );
    assert_eq!(
        us.press_each(CTRL, [0x06, 0x1d, 0x31, GRAVE, SPACE, 0x23, 0x2a]),
        "\x03\x1a\x1c\x1b\0\x1e\x08"
    );
    assert_eq!(
        shown(us.press(&[(ALT, B), (ALT_GR, B), (ALT | CTRL, A), (SHIFT, 0x2b)])),
        "EbEbE\x01E\t"
    );
    let arrow = us.with(|keys, console| {
        console.has_application_keys = true;
        keys.accept(&[0, 0, 0x52, 0x4a], Duration::ZERO, console);
    });
    assert_eq!(shown(arrow), "EOAE[1~");
}

#[test]
fn the_locks_change_letters_and_the_keypad() {
    let es = &mut Typist::on(&Layout::ES);
    assert_eq!(
        es.press(&[
            (0, CAPS),
            (0, A),
            (SHIFT, A),
            (0, 0x33),
            (0, 0x1e),
            (0, 0x35),
            (0, ACUTE),
            (0, E)
        ]),
        "AaÑ1ºÉ"
    );
    assert_eq!(es.press_each(0, [0x54, 0x58, 0x59, 0x60, 0x63]), "/\r\x1b[4~\x1b[A\x1b[3~");
    assert_eq!(es.press_each(0, NUM..=0x63), "/*-+\r1234567890.");
    assert_eq!(es.locks.bits(), 3);
    assert_eq!(es.press(&[(0, CAPS), (0, A)]), "a");
}

#[test]
fn the_last_key_repeats_until_it_comes_up() {
    let us = &mut Typist::on(&Layout::US);
    assert_eq!(us.report(0, 0, &[A]) + &us.wait_until(249), "a");
    assert_eq!(
        [250, 282, 283, 5000, 5001].map(|time| us.wait_until(time)),
        ["a", "", "a", "a", ""]
    );
    assert_eq!(us.report(5010, SHIFT, &[A]) + &us.wait_until(5040), "A");
    assert_eq!(us.report(5050, 0, &[B, A]) + &us.wait_until(5299), "b");
    assert_eq!(us.report(5299, 0, &[B]) + &us.wait_until(5300), "b");
    assert_eq!(us.report(5310, 0, &[]) + &us.wait_until(9000), "");
    assert_eq!(us.report(9000, 0, &[CAPS]) + &us.wait_until(9900), "");
    assert_eq!(us.locks, Locks::CAPS);
}

#[test]
fn reports_that_are_read_late_repeat_no_key() {
    let us = &mut Typist::on(&Layout::US);
    assert_eq!(us.report(0, SHIFT, &[A]), "A");
    assert_eq!(us.report(400, 0, &[A]) + &us.wait_until(400), "");
    assert_eq!(us.report(410, 0, &[]) + &us.wait_until(900), "");
    // Some keyboards send the same report again and again.
    assert_eq!(us.report(1000, 0, &[B]) + &us.report(1250, 0, &[B]) + &us.wait_until(1250), "bb");
}

#[test]
fn a_modifier_may_be_listed_as_a_key() {
    let us = &mut Typist::on(&Layout::US);
    assert_eq!(us.report(0, 0, &[0xe5, A]) + &us.report(10, 0, &[B]), "Ab");
}

#[test]
fn too_many_keys_and_odd_reports_press_none_twice() {
    let us = &mut Typist::on(&Layout::US);
    assert_eq!(us.report(0, 0, &[A, B, A]), "ab");
    assert_eq!(us.report(10, 0, &[1; 6]) + &us.wait_until(1000), "");
    us.with(|keys, console| keys.accept(&[], Duration::ZERO, console));
    assert_eq!(us.report(1010, 0, &[B, E, A, 0, 0, 0, U]), "e");
    for layout in [&Layout::US, &Layout::ES] {
        let typist = &mut Typist::on(layout);
        for (modifiers, key) in (0..=u8::MAX).flat_map(|it| (0..=u8::MAX).map(move |key| (it, key)))
        {
            assert!(typist.press(&[(0, ACUTE), (modifiers, key)]).len() <= 8);
        }
    }
}

/// A receiver's: volume keys as report 3, then as report 2 a mouse with 16 buttons and motion of 12 bits.
const RECEIVER: &[u8] = &[
    0x05, 0x0c, 0x09, 0x01, 0xa1, 0x01, 0x85, 0x03, 0x75, 0x10, 0x95, 0x02, 0x19, 0x01, 0x2a, 0xff,
    0x02, 0x81, 0x00, 0xc0, 0x05, 0x01, 0x09, 0x02, 0xa1, 0x01, 0x85, 0x02, 0x09, 0x01, 0xa1, 0x00,
    0x05, 0x09, 0x19, 0x01, 0x29, 0x10, 0x95, 0x10, 0x75, 0x01, 0x81, 0x02, 0x05, 0x01, 0x16, 0x01,
    0xf8, 0x26, 0xff, 0x07, 0x75, 0x0c, 0x95, 0x02, 0x09, 0x30, 0x09, 0x31, 0x81, 0x06, 0x75, 0x08,
    0x95, 0x01, 0x09, 0x38, 0x81, 0x06, 0x05, 0x0c, 0x0a, 0x38, 0x02, 0x81, 0x06, 0xc0, 0xc0,
];

#[test]
fn a_mouse_is_read_as_it_describes_itself() {
    let format = Format::parse(RECEIVER).unwrap();
    let report = [2, 0x31, 0, 0x2c, 0xe1, 0xff, 0xff, 5];
    assert_eq!(format.read(&report), Some(Report { buttons: 0x11, motion: [300, -2, -1] }));
    assert_eq!(format.read(&[3, 1, 0, 0, 0, 0, 0, 0]), None);
    assert_eq!(format.read(&report[..5]), None);
    assert_eq!(Format::parse(&RECEIVER[..44]), None);
    assert_eq!(
        Format::BOOT.read(&[0xfa, 1, 0xff]),
        Some(Report { buttons: 2, motion: [1, -1, 0] })
    );
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::with_cases(3000) })]

    #[test]
    fn no_description_of_a_mouse_does_harm(
        changes in vec((0..RECEIVER.len(), any::<u8>() , select(&[0, 0xff, 0x77, 0x97, 0x2b, 32][..]), any::<bool>()), 1..6),
        report in vec(any::<u8>(), 0..64),
    ) {
        let mut descriptor = RECEIVER.to_vec();
        for (place, any, extreme, is_extreme) in changes {
            descriptor[place] = if is_extreme { extreme } else { any };
        }
        let report = [&[2], &report[..]].concat();
        let report = Format::parse(&descriptor).and_then(|format| format.read(&report));
        prop_assert!(report.is_none_or(|report| Buttons::from_bits(report.buttons).is_some()));
    }
}

fn events(track: &Track, reader: &mut Mouse) -> Vec<(i32, u8, u8)> {
    let all = core::iter::from_fn(|| track.follow(reader));
    all.map(|event| (event.dx, event.pressed.bits(), event.released.bits())).collect()
}

#[test]
fn motion_adds_up_between_clicks_and_two_mice_share_a_button() {
    let (mut track, mut reader) = (Track::new(), Mouse::SINCE_BOOT);
    for (dx, before, after) in [(1, 0, 0), (2, 0, 1), (3, 0, 1), (4, 1, 0), (0, 1, 0), (5, 0, 0)] {
        track.add([dx, 0, 0], before, after);
    }
    assert_eq!(
        events(&track, &mut reader),
        [(3, 0, 0), (0, 1, 0), (7, 0, 0), (0, 0, 1), (5, 0, 0)]
    );
    track.add([-1, 0, 0], 0, 0);
    assert_eq!(events(&track, &mut reader), [(-1, 0, 0)]);
}

#[test]
fn a_slow_reader_loses_old_clicks_but_no_motion() {
    let (mut track, mut reader) = (Track::new(), Mouse::SINCE_BOOT);
    (0..1000).for_each(|step| track.add([1, 0, 0], step as u8 & 1, !step as u8 & 1));
    let events = events(&track, &mut reader);
    assert_eq!(events.iter().map(|event| event.0).sum::<i32>(), 1000);
    assert_eq!(events.iter().filter(|event| event.1 == 1).count(), 32);
    assert_eq!(events.last(), Some(&(0, 0, 1)));
}
