//! Cuts what the controller measured into frames, and tells a new press from a held key.

use super::protocols::{self, Message};
use super::timing::LONGEST;
use super::{Key, Protocol};
use crate::drivers::cir::{Piece, Run};

/// A pause this long ends a frame. The longest within one is 4.5 ms.
const GAP_MICROS: u16 = 6000;
/// A held key is sent every 108 to 137 ms.
const NEXT_NANOS: u64 = 160_000_000;
/// Where a frame itself shows that it repeats, the one before it may have been missed.
const NEXT_BUT_ONE_NANOS: u64 = 270_000_000;
/// Fewer pulses than this are a flicker, and not a key that was misread.
const FEWEST_PULSES: usize = 7;

pub struct Decoder {
    /// The microseconds of a pulse, a pause, and so on.
    frame: [u16; LONGEST],
    /// How many of those have ended. It goes on counting where they no longer fit.
    length: usize,
    /// The one that is under way.
    micros: u16,
    is_damaged: bool,
    held: Option<Held>,
    pub unknown_pulses: usize,
}

#[derive(Clone, Copy)]
struct Held {
    key: Key,
    toggle: Option<bool>,
    seen_at: u64,
}

impl Decoder {
    pub const fn new() -> Self {
        Self {
            frame: [0; _],
            length: 0,
            micros: 0,
            is_damaged: false,
            held: None,
            unknown_pulses: 0,
        }
    }

    /// `time` is when the piece arrived, in nanoseconds. It is too short to end two keys.
    pub fn take(&mut self, piece: &Piece, time: u64) -> Option<Key> {
        let mut key = None;
        for &run in piece.runs.iter().take(piece.length.into()) {
            self.is_damaged |= piece.has_lost;
            key = key.or(self.add(run, time));
        }
        self.is_damaged |= piece.has_lost;
        if piece.is_last { key.or(self.end_frame(time)) } else { key }
    }

    fn is_lit(&self) -> bool {
        self.length.is_multiple_of(2) && self.micros > 0
    }

    fn add(&mut self, run: Run, time: u64) -> Option<Key> {
        if self.micros > 0 && run.is_lit() != self.is_lit() {
            self.end_level();
        } else if self.micros == 0 && !run.is_lit() {
            return None;
        }
        self.micros = self.micros.saturating_add(run.micros());
        if !run.is_lit() && self.micros >= GAP_MICROS { self.end_frame(time) } else { None }
    }

    fn end_level(&mut self) {
        if let Some(place) = self.frame.get_mut(self.length) {
            *place = self.micros;
        }
        (self.length, self.micros) = (self.length.wrapping_add(1), 0);
    }

    fn end_frame(&mut self, time: u64) -> Option<Key> {
        if self.is_lit() {
            self.end_level();
        }
        let (length, is_damaged) = (self.length, self.is_damaged);
        (self.length, self.micros, self.is_damaged) = (0, 0, false);
        let frame = self.frame.get(..length).filter(|frame| !frame.is_empty() && !is_damaged);
        let Some(message) = frame.and_then(protocols::read) else {
            let pulses = length.div_ceil(2);
            self.unknown_pulses = self.unknown_pulses.saturating_add(pulses);
            // It may have been another key, and NEC's next sign would then be for that one.
            if is_damaged || pulses >= FEWEST_PULSES {
                self.held.take_if(|held| has_sign(held.key.protocol));
            }
            return None;
        };
        self.report(message, time)
    }

    fn report(&mut self, message: Message, time: u64) -> Option<Key> {
        let within = |nanos| self.held.filter(|held| time.saturating_sub(held.seen_at) <= nanos);
        let (key, toggle, is_repeat) = match message {
            Message::Again => {
                let held = within(NEXT_BUT_ONE_NANOS).filter(|held| has_sign(held.key.protocol))?;
                (held.key, None, true)
            }
            Message::Key(key, toggle) => {
                let held = within(if toggle.is_some() { NEXT_BUT_ONE_NANOS } else { NEXT_NANOS });
                (key, toggle, held.is_some_and(|held| (held.key, held.toggle) == (key, toggle)))
            }
        };
        self.held = Some(Held { key, toggle, seen_at: time });
        Some(Key { is_repeat, ..key })
    }
}

/// Whether a held key is sent as [`Message::Again`].
fn has_sign(protocol: Protocol) -> bool {
    matches!(protocol, Protocol::Nec | Protocol::NecExtended | Protocol::Apple)
}
