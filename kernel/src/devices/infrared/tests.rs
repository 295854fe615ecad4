//! The decoder, against remotes and sensors as bad as real ones, and against noise.

use super::Protocol::{self, *};
use super::decoder::Decoder;
use super::key::Key;
use crate::drivers::cir::{PIECE, Piece, Run, SAMPLE_MICROS};

/// Microseconds of light, and below zero of darkness.
type Wave = Vec<i32>;

const NEC_AGAIN: [i32; 3] = [9000, -2250, 562];

fn by_distance(unit: i32, bits: u32, count: u32) -> Wave {
    (0..count)
        .flat_map(|bit| [unit, if bits >> bit & 1 == 1 { -3 * unit } else { -unit }])
        .collect()
}

/// A one starts with `half`.
fn by_phase(half: i32, bits: u32, count: u32) -> Wave {
    let halves = |bit| if bits >> bit & 1 == 1u32 { [half, -half] } else { [-half, half] };
    (0..count).rev().flat_map(halves).collect()
}

fn nec(leader: i32, bits: u32) -> Wave {
    [vec![leader, -4500], by_distance(562, bits, 32), vec![562]].concat()
}

fn rc6(mode: u32, toggle: u32, bits: u32, count: u32) -> Wave {
    let header = [vec![2666, -889], by_phase(444, 8 | mode, 4), by_phase(889, toggle, 1)];
    [header.concat(), by_phase(444, bits, count)].concat()
}

fn wave(Key { protocol, address, command, .. }: Key, toggle: u32) -> Wave {
    let (address, command) = (u32::from(address), u32::from(command));
    let twice = command | (command ^ 0xff) << 8;
    match protocol {
        Nec => nec(9000, address | (address ^ 0xff) << 8 | twice << 16),
        NecExtended => nec(9000, address | twice << 16),
        Samsung => nec(4500, address | address << 8 | twice << 16),
        Apple => {
            let bits = 0x87ee | command << 17 | address << 24;
            nec(9000, bits | (!bits.count_ones() & 1) << 16)
        }
        SamsungDisc => {
            let (first, second) = (by_distance(500, address, 16), by_distance(500, twice << 4, 20));
            [vec![4500, -4500], first, vec![500, -4500], second, vec![500]].concat()
        }
        Rc5 => {
            let start = if command < 64 { 3 } else { 2 };
            by_phase(-889, start << 12 | toggle << 11 | address << 6 | command & 63, 14)
        }
        Rc6 => rc6(0, toggle, address << 8 | command, 16),
    }
}

fn key(protocol: Protocol, address: u16, command: u8) -> Key {
    Key { protocol, address, command, is_repeat: false }
}

/// A remote, the sensor and the controller, before a decoder.
struct Room {
    decoder: Decoder,
    millis: u64,
    seed: u64,
    percent: i32,
    stretch: i32,
    jitter: i32,
}

impl Room {
    fn new() -> Self {
        Self { decoder: Decoder::new(), millis: 0, seed: 1, percent: 100, stretch: 0, jitter: 0 }
    }

    fn random(&mut self, least: i32, most: i32) -> i32 {
        self.seed = self.seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        least + (self.seed >> 33) as i32 % (most - least + 1)
    }

    fn pieces(&mut self, wave: &[i32]) -> Vec<Piece> {
        let mut runs = Vec::new();
        for level in wave.chunk_by(|a, b| a.signum() == b.signum()) {
            let sent = level.iter().sum::<i32>() * self.percent / 100;
            let seen = (sent + self.stretch + self.random(-self.jitter, self.jitter)).abs();
            let (samples, lit) = (seen / i32::from(SAMPLE_MICROS), u8::from(sent > 0) * Run::LIT);
            let lengths = (1..=samples).rev().step_by(128).map(|left| left.min(128));
            runs.extend(lengths.map(|length| Run(lit | (length - 1) as u8)));
        }
        let piece = |runs: &[Run]| {
            let mut piece = Piece { length: runs.len() as u8, ..Piece::EMPTY };
            piece.runs[..runs.len()].copy_from_slice(runs);
            piece
        };
        runs.chunks(PIECE).map(piece).chain([Piece { is_last: true, ..Piece::EMPTY }]).collect()
    }

    fn take(&mut self, pieces: &[Piece]) -> Vec<Key> {
        pieces.iter().filter_map(|it| self.decoder.take(it, self.millis * 1_000_000)).collect()
    }

    fn after(&mut self, millis: u64, wave: &[i32]) -> Vec<Key> {
        self.millis += millis;
        let pieces = self.pieces(wave);
        self.take(&pieces)
    }

    fn any_key(&mut self, protocol: Protocol) -> Key {
        let (most_address, most_command) = match protocol {
            Rc5 => (31, 127),
            Apple => (255, 127),
            NecExtended | SamsungDisc => (0xffff, 255),
            _ => (255, 255),
        };
        let (address, command) = (self.random(0, most_address), self.random(0, most_command));
        let is_plain = protocol == NecExtended && (address >> 8) + (address & 255) == 255;
        key(protocol, address as u16 ^ u16::from(is_plain), command as u8)
    }
}

const ALL: [Protocol; 7] = [Nec, NecExtended, Samsung, SamsungDisc, Apple, Rc5, Rc6];

#[test]
fn each_key_comes_once_from_a_remote_that_is_off_and_a_sensor_that_stretches() {
    let mut room = Room { jitter: 60, ..Room::new() };
    for percent in [92, 95, 99, 100, 103, 108] {
        for stretch in [-100, -30, 0, 75, 130, 200] {
            (room.percent, room.stretch) = (percent, stretch);
            for (protocol, toggle) in ALL.into_iter().flat_map(|it| [0, 1, 0, 1].map(|n| (it, n))) {
                let key = room.any_key(protocol);
                assert_eq!(room.after(1000, &wave(key, toggle)), [key], "{percent}%, {stretch} µs");
            }
        }
    }
    assert_eq!(room.decoder.unknown_pulses, 0);
}

#[test]
fn a_held_key_is_told_from_a_second_press() {
    let mut room = Room { stretch: 120, ..Room::new() };
    for protocol in ALL {
        let key = room.any_key(protocol);
        let (first, held) = (wave(key, 0), Key { is_repeat: true, ..key });
        let has_sign = matches!(protocol, Nec | NecExtended | Apple);
        let again = if has_sign { &NEC_AGAIN[..] } else { &first };
        assert_eq!(room.after(110, &first), [key]);
        (0..5).for_each(|_| assert_eq!(room.after(110, again), [held]));
        let pause = if matches!(protocol, Rc5 | Rc6) { 110 } else { 200 };
        assert_eq!(room.after(pause, &wave(key, 1)), [key]);
        assert_eq!(room.after(300, &wave(key, 1)), [key]);
    }
}

#[test]
fn the_sign_of_a_held_key_counts_only_just_after_that_key() {
    let (room, whole) = (&mut Room::new(), wave(key(Nec, 1, 2), 0));
    assert_eq!(room.after(0, &NEC_AGAIN), []);
    let cases = [(&[200][..], 216, 1), (&[200], 400, 0), (&whole[..41], 108, 0)];
    for (between, millis, keys) in cases {
        assert_eq!(room.after(1000, &whole).len(), 1);
        assert_eq!(room.after(0, between), []);
        assert_eq!(room.after(millis, &NEC_AGAIN).len(), keys);
    }
    assert_eq!(room.after(1000, &wave(key(Rc5, 1, 2), 0)).len(), 1);
    assert_eq!(room.after(108, &NEC_AGAIN), []);
}

#[test]
fn a_frame_that_is_cut_or_too_long_or_wrong_or_foreign_is_no_key() {
    let room = &mut Room::new();
    for protocol in ALL {
        let whole = wave(room.any_key(protocol), 0);
        for cut in 3..whole.len() {
            assert_eq!(room.after(1000, &whole[..whole.len() - cut]), [], "{protocol}");
            assert_eq!(room.after(1000, &whole[cut..]), [], "{protocol}");
        }
        assert_eq!(room.after(1000, &[&whole[..], &whole[whole.len() - 4..]].concat()), []);
    }
    for bit in 16..32 {
        assert_eq!(room.after(1000, &nec(9000, 0xba45_ff00 ^ 1 << bit)), []);
        assert_eq!(room.after(1000, &nec(4500, 0xfd02_0707 ^ 1 << bit)), []);
    }
    assert_eq!(room.after(1000, &rc6(6, 0, 0x800f_040c, 32)), [], "a Media Center's");
    for bits in 0..1 << 12 {
        let data = (0..12).flat_map(|bit| [-600, 600 << (bits >> bit & 1)]);
        room.decoder.unknown_pulses = 0;
        assert_eq!(room.after(45, &Vec::from_iter([2400].into_iter().chain(data))), [], "Sony's");
        assert_eq!(room.decoder.unknown_pulses, 13);
    }
}

#[test]
fn noise_is_no_key_and_hides_none_that_stands_clear_of_it() {
    let room = &mut Room::new();
    for (least, most) in [(16, 400), (300, 1500), (600, 2100), (16, 12_000)] {
        for _ in 0..3000 {
            let signs = [1, -1].into_iter().cycle().take(room.random(1, 90) as usize);
            let noise = Vec::from_iter(signs.map(|sign| sign * room.random(least, most)));
            assert_eq!(room.after(50, &noise), [], "{noise:?}");
        }
    }
    for protocol in ALL {
        let key = room.any_key(protocol);
        let amid = [vec![150, -7000], wave(key, 0), vec![-7000, 90]].concat();
        assert_eq!(room.after(1000, &amid), [key]);
    }
}

#[test]
fn a_frame_with_a_loss_is_dropped_and_the_next_is_read() {
    let (room, key) = (&mut Room::new(), key(Rc6, 4, 12));
    let pieces = room.pieces(&wave(key, 0));
    for index in 0..pieces.len() {
        let mut damaged = pieces.clone();
        damaged[index].has_lost = true;
        assert_eq!(room.take(&damaged), []);
        assert_eq!(room.after(1000, &wave(key, 0)), [key]);
    }
}
