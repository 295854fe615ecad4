//! Time slots at standard speed, with interrupts on.
//!
//! The clock is read before and after each edge and sample, so a slot is known to have kept the
//! data sheet's limits, or is a [`Fault`]. The line may rest between slots for any time, so each
//! waits for an interruption that is about to come.

use super::rhythm::{LONGEST_PERIOD_NS, Rhythm};

/// The pulse that starts a slot: at least 1 µs.
const START_NS: u64 = 2_000;
/// From the fall, a part's answer is good for 15 µs, and a 1 must be there. Less a clock's tick.
const VALID_NS: u64 = 14_900;
/// A slot, and the pulse of a 0: 60 to 120 µs.
const SLOT_NS: u64 = 61_000;
const LONGEST_ZERO_NS: u64 = 119_900;
/// What the resistor gets to raise the line, as in Linux. It is enough for ten metres of cable.
const RISE_NS: u64 = 9_000;
/// A short line is high by then, and the sooner a 1 is seen, the less can get in its way.
const QUICK_RISE_NS: u64 = 1_500;
/// After a reset, every part's answer covers 60 to 75 µs.
const PRESENCE_NS: core::ops::Range<u64> = 60_500..74_900;

/// For the accesses to the pin, and for an interrupt to arrive.
const MARGIN_NS: u64 = 3_000;
/// If there is no room after so many interruptions, just after one is the best time left.
const MOST_WAITS: u32 = 6;

/// The pin and the clock, in nanoseconds.
pub trait Wire {
    fn pull_low(&mut self);
    fn release(&mut self);
    fn is_high(&self) -> bool;
    /// A time by which earlier accesses to the pin are done.
    fn now(&self) -> u64;
    /// How long it is until the kernel wakes a sleeper.
    fn until_alarm(&self) -> Option<u64>;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// A part may have taken another bit, or a reset, or have sent a bit that was missed.
    Stretched,
    HeldLow,
}

pub struct Slots<W> {
    pub wire: W,
    /// The last reading of the clock.
    seen: u64,
    /// Of the interruptions that can spoil a short pulse, and of those that can spoil a 0 too.
    rhythms: [Rhythm; 2],
}

/// An edge came between these times.
struct Edge {
    earliest: u64,
    latest: u64,
}

impl<W: Wire> Slots<W> {
    pub fn new(wire: W) -> Self {
        let harmless = [MARGIN_NS, LONGEST_ZERO_NS - SLOT_NS - MARGIN_NS];
        Self { wire, seen: 0, rhythms: harmless.map(Rhythm::longer_than) }
    }

    /// Ends a reset's pulse, and tells whether a part answers.
    pub fn end_reset(&mut self) -> Result<bool, Fault> {
        self.seen = self.wire.now();
        let release = self.edge(W::release);
        self.spin_until(release.latest + PRESENCE_NS.start);
        let is_present = !self.wire.is_high();
        let is_on_time = self.now() - release.earliest <= PRESENCE_NS.end;
        if is_present || is_on_time { Ok(is_present) } else { Err(Fault::Stretched) }
    }

    pub fn write_zero(&mut self) -> Result<(), Fault> {
        self.await_room(SLOT_NS, LONGEST_ZERO_NS - SLOT_NS)?;
        let (fall, release) = self.pulse(SLOT_NS);
        self.spin_until(release.latest + RISE_NS);
        let is_on_time = release.latest - fall.earliest <= LONGEST_ZERO_NS;
        if is_on_time { Ok(()) } else { Err(Fault::Stretched) }
    }

    /// Reads a bit, which to a part that listens is a 1. With `None`, the parts saw a good slot
    /// and their answer was missed.
    pub fn read(&mut self) -> Result<Option<bool>, Fault> {
        self.await_room(VALID_NS, MARGIN_NS)?;
        let (fall, release) = self.pulse(START_NS);
        let is_high = [QUICK_RISE_NS, RISE_NS].into_iter().any(|rise| {
            self.spin_until(release.latest + rise);
            self.wire.is_high()
        });
        // However late it is, only a part keeps the line low.
        let bit = (!is_high || self.now() - fall.earliest <= VALID_NS).then_some(is_high);
        self.spin_until(release.latest.max(fall.latest + SLOT_NS) + RISE_NS);
        // Where the line was not seen to be high in time, it must have had the time to rise.
        let longest = if bit.is_some() { VALID_NS } else { VALID_NS - RISE_NS };
        if release.latest - fall.earliest <= longest { Ok(bit) } else { Err(Fault::Stretched) }
    }

    /// Waits until `needed` nanoseconds look free of interruptions that are longer than `slack`.
    fn await_room(&mut self, needed: u64, slack: u64) -> Result<(), Fault> {
        let needed = needed + MARGIN_NS;
        for waits in 0.. {
            // A part would see no edge.
            if !self.wire.is_high() {
                return Err(Fault::HeldLow);
            }
            self.seen = self.wire.now();
            let end = self.seen + needed;
            let is_threat = |it: &Rhythm| it.harmless_ns + MARGIN_NS >= slack && it.is_due_by(end);
            if waits == MOST_WAITS {
                break;
            } else if let Some(left) = self.wire.until_alarm().filter(|&left| left < needed) {
                self.spin_until(self.seen + left + MARGIN_NS);
            } else if let Some(index) = self.rhythms.iter().position(is_threat) {
                self.await_interruption(index);
            } else {
                break;
            }
        }
        Ok(())
    }

    fn await_interruption(&mut self, index: usize) {
        let (before, end) = (self.rhythms[index].latest, self.seen + LONGEST_PERIOD_NS);
        while self.rhythms[index].latest == before {
            if self.seen > end {
                return self.rhythms[index].forget();
            }
            self.now();
        }
    }

    fn pulse(&mut self, nanos: u64) -> (Edge, Edge) {
        let fall = self.edge(W::pull_low);
        self.spin_until(fall.latest + nanos);
        (fall, self.edge(W::release))
    }

    fn edge(&mut self, make: impl FnOnce(&mut W)) -> Edge {
        let earliest = self.now();
        make(&mut self.wire);
        Edge { earliest, latest: self.now() }
    }

    fn spin_until(&mut self, end: u64) {
        while self.now() < end {}
    }

    fn now(&mut self) -> u64 {
        let now = self.wire.now();
        let before = core::mem::replace(&mut self.seen, now);
        self.rhythms.iter_mut().for_each(|rhythm| rhythm.note(before, now));
        now
    }
}
