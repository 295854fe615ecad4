//! `Ranges` does what an array with a value for each address does.

use core::ops::Range;
use proptest::prelude::*;
use std::rc::Rc;

type Ranges<T> = crate::memory::paging::Ranges<T, 1>;

const SIZE: usize = 200;

fn range(longest: usize) -> impl Strategy<Value = Range<usize>> {
    (0..SIZE, 1..=longest).prop_map(|(start, length)| start..(start + length).min(SIZE))
}

fn runs(array: &[Option<u8>]) -> Vec<(Range<usize>, u8)> {
    let mut end = 0;
    let runs = array.chunk_by(PartialEq::eq).filter_map(|run| {
        end += run.len();
        Some((end - run.len()..end, run[0]?))
    });
    runs.collect()
}

proptest! {
    #![proptest_config(super::seeded(100))]

    #[test]
    fn ranges_do_what_an_array_does(
        steps in prop::collection::vec(
            (prop_oneof![9 => range(4), 1 => range(60)], prop::option::of(0..4u8), range(SIZE), 1..9usize),
            1..200,
        ),
        // So that they lie close together, and also all over the trie.
        scale in prop::sample::select(&[1, 7, 64, 1309][..]),
    ) {
        let (mut ranges, mut array) = (Ranges::new(), [None; SIZE]);
        let scaled = |range: &Range<usize>| range.start * scale..range.end * scale;
        for (range, value, bounds, length) in steps {
            array[range.clone()].fill(value);
            match value {
                Some(value) => ranges.set(scaled(&range), value).unwrap(),
                None => ranges.clear(scaled(&range)).unwrap(),
            }
            if length % 2 == 0 {
                while ranges.take_removed().is_some() {}
                ranges = ranges.try_clone().unwrap();
            }
            let all = ranges.within(0..usize::MAX).map(|(a, b)| (a, *b));
            let expected = runs(&array).into_iter().map(|(a, b)| (scaled(&a), b));
            prop_assert_eq!(Vec::from_iter(all), Vec::from_iter(expected));
            prop_assert_eq!(ranges.total(), array.iter().flatten().count() * scale);
            prop_assert_eq!(ranges.at(bounds.start * scale).map(|it| *it.1), array[bounds.start]);
            prop_assert!(ranges.at_or_after(usize::MAX).is_none());
            let is_free = |part: &[Option<u8>]| part.iter().all(Option::is_none);
            prop_assert_eq!(ranges.is_free(scaled(&bounds)), is_free(&array[bounds.clone()]));
            let gap = array[bounds.clone()].windows(length).rposition(is_free);
            let gap = gap.map(|it| (it + bounds.start) * scale);
            prop_assert_eq!(ranges.highest_gap(length * scale, scaled(&bounds)), gap);
        }
    }
}

#[test]
fn a_full_one_changes_nothing_that_needs_room_and_an_empty_one_keeps_no_branch() {
    const LIMIT: usize = Ranges::<u8>::LIMIT;
    let (mut ranges, place) = (Ranges::new(), |number| number * 4..number * 4 + 3);
    let count = (0..).take_while(|number| ranges.set(place(*number), 0).is_ok()).count();
    assert_eq!(count, LIMIT - 1);
    ranges.clear(1..2).unwrap();
    assert!(ranges.clear(5..6).is_err());
    assert_eq!(ranges.at(5), Some((4..7, &0)));
    assert_eq!(ranges.total(), count * 3 - 1);

    for number in (0..count).filter(|number| !number.is_power_of_two()) {
        ranges.clear(place(number)).unwrap();
    }
    while ranges.take_removed().is_some() {}
    ranges.clear(5..6).unwrap();
    ranges.clear(0..usize::MAX).unwrap();
    assert_eq!((ranges.total(), ranges.branches()), (0, 1));
}

#[test]
fn a_removed_value_lives_until_it_is_taken() {
    let (mut ranges, value) = (Ranges::new(), Rc::new(0));
    ranges.set(1..3, value.clone()).unwrap();
    ranges.set(0..4, Rc::new(1)).unwrap();
    ranges.set(8..9, Rc::new(2)).unwrap();
    assert_eq!(Rc::strong_count(&value), 2);
    assert!(Rc::ptr_eq(&ranges.take_removed().unwrap(), &value));
    assert_eq!((Rc::strong_count(&value), ranges.take_removed()), (1, None));
}

#[test]
fn cutting_the_end_off_a_range_takes_no_memory() {
    // The new end shares no branch but the root with the old.
    const LONG: Range<usize> = 0..1 << 17;
    let mut ranges = Ranges::<usize>::new();
    ranges.set(LONG, 0).unwrap();
    for number in 1..200 {
        let start = LONG.end + number * number;
        ranges.set(start..start + 1, number).unwrap();
        ranges.set(LONG, 0).unwrap();
        // A neighbour keeps the old end's branches in use.
        ranges.set(LONG.end - 1..LONG.end, 1).unwrap();
        for ranges in [&mut ranges.try_clone().unwrap(), &mut ranges] {
            let (room, branches) = (ranges.room_for_branches(), ranges.branches());
            // The later cuts find all the branches that they need.
            for length in (1..8).rev() {
                ranges.clear(length..LONG.end - 1).unwrap();
                assert_eq!(ranges.at(0).unwrap().0, 0..length);
            }
            assert_eq!((ranges.room_for_branches(), ranges.branches()), (room, branches + 5));
        }
    }
}
