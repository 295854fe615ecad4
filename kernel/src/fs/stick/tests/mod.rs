//! The protocol against a device that has odd habits, fails, lies and vanishes.

mod device;

use super::unit::Unit;
use crate::fs::Error;
use crate::fs::disk::{Disk, SECTOR};
use device::{BUSY, CHANGED, Device, Habits, RESET, Random, Sectors, Slot, TIMEOUT};
use std::time::Duration;

const SIZE: u32 = 200;
const BYTES: [u8; SECTOR] = [7; SECTOR];

fn with(slots: impl Into<Vec<Slot>>, habits: Habits) -> Unit<Device> {
    Unit::new(Device::new(slots.into(), habits, 1))
}

fn started(habits: Habits) -> Unit<Device> {
    let mut unit = with([Slot::with(SIZE.into(), 1)], habits);
    assert_eq!(unit.start(), Ok(SIZE));
    unit
}

/// Of a device whose cache can be passed.
fn any_habits(random: &mut Random) -> Habits {
    let (has_cache, refuses_flush) = (random.flip(), random.flip());
    let must_tell = has_cache && refuses_flush;
    Habits {
        has_cache,
        refuses_flush,
        hides_cache: random.flip() && !must_tell,
        refuses_modes: random.flip() && !must_tell,
        writes_through: random.flip() || must_tell,
        has_false_residues: random.flip(),
        has_own_signature: false,
        ends_with_empty_packet: random.flip(),
        stalls_before_status: random.flip(),
        skips_data: random.flip(),
        tells_of_resets: random.flip(),
        ..Habits::default()
    }
}

/// Reads and writes until one fails, and returns how many did not. A read must give what was
/// written, and a write must be stored when it returns.
fn exercise(unit: &mut Unit<Device>, random: &mut Random, rounds: usize) -> usize {
    let mut model: Sectors = unit.wire().slots[0].stored.clone();
    for round in 0..rounds {
        let first = if random.below(8) == 0 { 0 } else { random.below(SIZE as usize) as u32 };
        let count = 1 + random.below((SIZE - first).min(80) as usize);
        let mut sectors: Vec<_> = (0..count).map(|_| [random.below(256) as u8; SECTOR]).collect();
        if random.flip() {
            let Ok(()) = unit.write(first, sectors.as_flattened()) else { return round };
            model.extend((first..).zip(sectors));
            assert!(unit.wire().slots[0].stored == model);
        } else {
            let Ok(()) = unit.read(first, sectors.as_flattened_mut()) else { return round };
            let expected = |number| model.get(&number).unwrap_or(&[0; SECTOR]);
            assert!((first..).zip(&sectors).all(|(number, it)| it == expected(number)));
        }
    }
    rounds
}

#[test]
fn habits_need_no_reset() {
    for seed in 0..200 {
        let random = &mut Random(seed);
        let habits = Habits { has_own_signature: random.flip(), ..any_habits(random) };
        let pending = [RESET, CHANGED, BUSY, BUSY, CHANGED].into();
        let slot = Slot { pending, is_stopped: random.flip(), ..Slot::with(SIZE.into(), 1) };
        let mut unit = Unit::new(Device::new(vec![slot], habits, seed));
        assert_eq!(unit.start(), Ok(SIZE), "{habits:?}");
        assert_eq!(exercise(&mut unit, random, 4), 4, "{habits:?}");
        assert_eq!((unit.wire().resets, unit.keeps_writes_back()), (0, false), "{habits:?}");
    }
}

#[test]
fn trouble_is_mostly_overcome_and_never_unnoticed() {
    let (mut done, mut resets) = (0, 0);
    for seed in 0..200 {
        let random = &mut Random(seed);
        let mut unit = started(any_habits(random));
        (unit.wire().trouble, unit.wire().random) = (Some(60), Random(!seed));
        done += exercise(&mut unit, random, 10);
        resets += unit.wire().resets;
    }
    assert!(done > 1900 && resets > 200, "{done} done, with {resets} resets");
}

#[test]
fn unplugging_at_any_moment_is_an_error() {
    for calls in 0..120 {
        let random = &mut Random(calls as u64);
        let mut unit = with([Slot::with(SIZE.into(), 1)], any_habits(random));
        unit.wire().calls_left = calls;
        assert!(unit.start().is_err() || exercise(&mut unit, random, 100) < 100);
        assert_eq!(unit.start(), Err(Error::CARD_FAILED));
        assert!(unit.wire().time < Duration::from_secs(1));
    }
}

#[test]
fn nonsense_causes_no_panic_and_no_loop() {
    for seed in 0..1000 {
        let mut unit = started(Habits::default());
        let device = unit.wire();
        (device.is_mad, device.trouble, device.random) = (true, Some(40), Random(seed));
        device.calls_left = 10_000;
        let _ = (unit.write(1, &BYTES), unit.read(1, &mut [0; SECTOR]), unit.check(), unit.start());
        assert!(unit.wire().calls_left > 0);
    }
}

#[test]
fn a_silent_device_is_waited_for_once() {
    let mut unit = started(Habits::default());
    unit.wire().is_silent = true;
    assert_eq!(unit.write(1, &BYTES), Err(Error::CARD_FAILED));
    assert_eq!(unit.start(), Err(Error::CARD_FAILED));
    assert_eq!(unit.wire().time, 3 * TIMEOUT);
}

#[test]
fn one_that_stays_busy_is_waited_for_ten_seconds_and_not_passed_over() {
    let slot = Slot { pending: vec![BUSY; 1000].into(), ..Slot::with(SIZE.into(), 1) };
    let mut unit = with([slot, Slot::with(70, 2)], Habits::default());
    assert_eq!(unit.start(), Err(Error::CARD_FAILED));
    assert_eq!(unit.wire().time, Duration::from_secs(10));
}

#[test]
fn a_reader_gives_its_first_slot_with_a_card() {
    let cd = Slot { is_cd: true, ..Slot::with(50, 1) };
    let mut unit = with([cd, Slot::default(), Slot::default()], Habits::default());
    assert_eq!((unit.start(), unit.wire().time), (Err(Error::NO_CARD), Duration::ZERO));
    unit.wire().slots[2] = Slot { pending: [CHANGED].into(), ..Slot::with(70, 2) };
    assert_eq!((unit.start(), unit.write(5, &BYTES)), (Ok(70), Ok(())));
    assert_eq!(unit.wire().slots[2].stored[&5], BYTES);
}

#[test]
fn no_write_reaches_a_swapped_card_even_if_the_news_is_lost() {
    for seed in 0..300 {
        let mut unit = started(any_habits(&mut Random(seed)));
        let (device, other) = (unit.wire(), Slot::with(SIZE.into(), 2));
        device.slots[0] = Slot { pending: [CHANGED].into(), ..other.clone() };
        (device.trouble, device.random) = (Some(4), Random(seed));
        assert_eq!(unit.write(5, &BYTES), Err(Error::CARD_FAILED));
        let slot = &unit.wire().slots[0];
        assert!(slot.stored == other.stored && slot.cached.is_empty());
    }
}

#[test]
fn a_check_finds_a_swap_that_the_reader_does_not_tell_of() {
    let mut unit = started(Habits::default());
    assert_eq!((unit.write(0, &BYTES), unit.check()), (Ok(()), Ok(())));
    unit.wire().slots[0] = Slot::with(SIZE.into(), 2);
    assert_eq!(unit.check(), Err(Error::CARD_FAILED));
}

#[test]
fn cards_with_one_table_are_told_apart_by_what_was_last_used() {
    for (first, is_read) in [(8, true), (30, true), (40, false)] {
        let mut unit = started(Habits::default());
        let mut sector = [0; SECTOR];
        unit.read(8, &mut sector).and(unit.read(30, &mut sector)).unwrap();
        assert_eq!((unit.write(40, &BYTES), unit.check()), (Ok(()), Ok(())));
        unit.wire().slots[0].stored.insert(first, [if is_read { 9 } else { 0 }; SECTOR]);
        assert_eq!(unit.check(), Err(Error::CARD_FAILED));
    }
}

#[test]
fn a_reset_that_was_not_ours_counts_as_a_swap() {
    let mut unit = started(Habits::default());
    unit.wire().slots[0].pending = [RESET].into();
    assert_eq!(unit.write(5, &BYTES), Err(Error::CARD_FAILED));
}

#[test]
fn one_that_hangs_on_an_optional_command_is_asked_once() {
    for (code, tells_of_resets) in [(0x1a, false), (0x1a, true), (0x35, false), (0x35, true)] {
        let habits = Habits { hides_cache: true, tells_of_resets, ..Habits::default() };
        let mut unit = started(Habits { hangs_on: Some(code), ..habits });
        assert_eq!((unit.start(), unit.write(1, &BYTES)), (Ok(SIZE), Ok(())));
        assert!(unit.wire().time < 2 * TIMEOUT);
    }
}

#[test]
fn protection_is_known_from_the_start_or_from_the_first_write() {
    for refuses_modes in [false, true] {
        let slot = Slot { is_protected: true, ..Slot::with(SIZE.into(), 1) };
        let mut unit = with([slot], Habits { refuses_modes, ..Habits::default() });
        assert_eq!((unit.start(), unit.is_protected()), (Ok(SIZE), !refuses_modes));
        assert!(unit.write(1, &BYTES).is_err());
        assert_eq!((unit.start(), unit.write(1, &BYTES)), (Ok(SIZE), Err(Error::PROTECTED)));
        unit.wire().slots[0] = Slot { pending: [CHANGED].into(), ..Slot::with(70, 2) };
        assert_eq!((unit.start(), unit.write(1, &BYTES)), (Ok(70), Ok(())));
    }
}

#[test]
fn only_a_cache_is_flushed_and_one_that_cannot_be_is_known() {
    let mut unit = started(Habits::default());
    assert_eq!((unit.write(1, &BYTES), unit.wire().flushes), (Ok(()), 0));
    let stubborn = Habits { has_cache: true, refuses_flush: true, ..Habits::default() };
    assert!(started(stubborn).keeps_writes_back());
}

#[test]
fn large_sectors_and_huge_disks_are_refused_by_name() {
    let large = Habits { has_large_sectors: true, ..Habits::default() };
    assert_eq!(with([Slot::with(100, 1)], large).start(), Err(Error::LARGE_SECTORS));
    let start = |size| with([Slot::with(size, 1)], Habits::default()).start();
    assert_eq!(start(u32::MAX.into()), Ok(u32::MAX));
    assert_eq!(start(1 << 33), Err(Error::HUGE_DISK));
}
