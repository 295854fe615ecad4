//! Addresses, and slots on a simulated line, whose thread is interrupted at seeded times.

use super::bus::TRIES;
use super::slots::{Fault, Slots, Wire};
use super::{Address, crc8};
use std::cell::Cell;
use std::ops::Range;

const US: u64 = 1000;

fn below(seed: &Cell<u64>, limit: u64) -> u64 {
    seed.update(|seed| seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    (seed.get() >> 33) % limit
}

/// What wakes an urgent thread.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Cause {
    Alarm,
    Device,
    /// The period is a mean, and the length a limit.
    Chance,
}

/// A cause, a period and a length, in microseconds.
type Load = (Cause, u64, u64);

/// One part, which keeps to the least that its data sheet promises.
struct Line {
    seed: Cell<u64>,
    time: Cell<u64>,
    /// Each with when it next comes.
    loads: Vec<(Load, Cell<u64>)>,
    rise: u64,
    fell: u64,
    released: u64,
    part_holds: Range<u64>,
    /// When it will hold the line: after the next fall, or after the next release.
    answer: Option<Range<u64>>,
    presence: Option<Range<u64>>,
}

impl Line {
    fn slots(seed: u64, loads: &[Load]) -> Slots<Self> {
        let seed = Cell::new(seed);
        let loads = loads.iter().map(|&it| (it, below(&seed, it.1 * US).into())).collect();
        let rise = below(&seed, 8 * US);
        let (time, part_holds, answer, presence) = (Cell::new(10 * US), 0..0, None, None);
        let (fell, released) = (0, 0);
        Slots::new(Self { seed, time, loads, rise, fell, released, part_holds, answer, presence })
    }

    /// Each access takes time, and may be interrupted first.
    fn step(&self) -> u64 {
        self.time.update(|time| time + 100 + below(&self.seed, 300));
        while let Some((load, next)) = self.loads.iter().find(|it| it.1.get() <= self.time.get()) {
            let (mut period, mut length) = (load.1 * US, load.2 * US);
            if load.0 == Cause::Chance {
                (period, length) = (below(&self.seed, 2 * period), below(&self.seed, length));
            }
            next.update(|next| next + period);
            self.time.update(|time| time + length);
        }
        self.time.get()
    }

    fn part_holds_after(&mut self, edge: u64, time: Option<Range<u64>>) {
        if let Some(time) = time {
            self.part_holds = edge + time.start..edge + time.end;
        }
    }
}

impl Wire for Line {
    fn pull_low(&mut self) {
        let (now, answer) = (self.step(), self.answer.take());
        assert!(self.fell == 0 || now >= (self.fell + 60 * US).max(self.released + self.rise + US));
        self.fell = now;
        self.part_holds_after(now, answer);
    }

    fn release(&mut self) {
        self.released = self.step();
        let presence = self.presence.take();
        self.part_holds_after(self.released, presence);
    }

    fn is_high(&self) -> bool {
        let now = self.step();
        now >= self.released + self.rise && !self.part_holds.contains(&now)
    }

    fn now(&self) -> u64 {
        self.step()
    }

    fn until_alarm(&self) -> Option<u64> {
        let now = self.step();
        self.loads.iter().filter(|it| it.0.0 == Cause::Alarm).map(|it| it.1.get() - now).min()
    }
}

/// Writes a 0 or a 1, or reads a 0. What is said to be good is checked against the line.
fn random_slot(slots: &mut Slots<Line>) -> Result<(), Fault> {
    let kind = below(&slots.wire.seed, 3);
    if kind == 0 {
        slots.write_zero()?;
        assert!((60 * US..=120 * US).contains(&(slots.wire.released - slots.wire.fell)));
        return Ok(());
    }
    let sent = kind == 1;
    slots.wire.answer = (!sent).then_some(0..15 * US);
    let bit = slots.read()?;
    let rise = if sent { slots.wire.rise } else { 0 };
    assert!((US..=15 * US - rise).contains(&(slots.wire.released - slots.wire.fell)));
    assert_ne!(bit, Some(!sent));
    bit.map(drop).ok_or(Fault::Stretched)
}

#[test]
fn a_slot_is_right_or_a_fault() {
    for (seed, length) in (0..).zip([4, 8, 15, 30, 70, 150, 700]) {
        let mut faults = 0;
        for seed in 20 * seed..20 * (seed + 1) {
            let mut slots = Line::slots(seed, &[(Cause::Chance, 2 * length, length)]);
            faults += (0..100).filter(|_| random_slot(&mut slots).is_err()).count();
        }
        assert!((1..1900).contains(&faults), "{faults} faults with up to {length} µs");
    }
}

#[test]
fn presence_is_right_or_a_fault() {
    let mut seen = Vec::new();
    for seed in 0..600 {
        let mut slots = Line::slots(seed, &[(Cause::Chance, 80, 50)]);
        let presence = [None, Some(15 * US..75 * US), Some(60 * US..300 * US)];
        slots.wire.presence = presence[seed as usize % 3].clone();
        let outcome = slots.end_reset();
        assert_ne!(outcome, Ok(seed % 3 == 0), "seed {seed}");
        seen.push(outcome);
    }
    assert!([Ok(true), Ok(false), Err(Fault::Stretched)].iter().all(|it| seen.contains(it)));
}

#[test]
fn a_search_finds_room_beside_steady_loads() {
    use Cause::{Alarm, Device};
    const SLOTS_OF_A_SEARCH: u32 = 200;
    let loads: [&[Load]; _] = [
        &[(Alarm, 1000, 700)],
        &[(Alarm, 100, 10)],
        &[(Alarm, 100, 70)],
        &[(Alarm, 1000, 200), (Alarm, 100, 20)],
        &[(Device, 1000, 700)],
        &[(Device, 100, 10)],
        &[(Device, 100, 70)],
        &[(Device, 1000, 200), (Device, 100, 20)],
        &[(Device, 1000, 200), (Alarm, 100, 20)],
    ];
    for load in loads {
        let tries = (0..10).map(|seed| {
            let mut slots = Line::slots(seed, load);
            (1..=TRIES).find(|_| (0..SLOTS_OF_A_SEARCH).all(|_| random_slot(&mut slots).is_ok()))
        });
        let tries: Vec<_> = tries.collect();
        println!("{load:?}: {tries:?}");
        assert!(tries.iter().all(|it| it.is_some_and(|it| it <= TRIES / 4)), "{load:?}: {tries:?}");
    }
}

#[test]
fn an_address_prints_its_family_and_serial_number() {
    let address = Address(0xa200_0000_01b8_1c02);
    assert_eq!(address.to_string(), "02-00000001b81c");
    assert_eq!(crc8(&address.0.to_le_bytes()), 0);
}
