//! After each change to the tables, all that any core can find is what the change asked for.

use crate::arch::PAGE_SIZE;
use crate::arch::model::paging::{self as model, CORES, DEVICES, Machine, Site};
use crate::memory::paging::*;
use core::ops::Range;
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard};

const SPACES_AT_ONCE: usize = 3;
/// The pages lie on both sides of these: the ends of a hardware table, of a frame of four, and of
/// a group of entries.
const EDGES: [usize; 3] = [0x0010_0000, 0x0040_0000, END - 0x2_0000];
const PAGES_AT_AN_EDGE: usize = 4;
const PAGES: usize = EDGES.len() * PAGES_AT_AN_EDGE;

fn address(page: usize) -> usize {
    let first = EDGES[page / PAGES_AT_AN_EDGE] - PAGES_AT_AN_EDGE / 2 * PAGE_SIZE;
    first + page % PAGES_AT_AN_EDGE * PAGE_SIZE
}

#[derive(Clone, Debug)]
enum Step {
    Map(usize, Rights),
    /// The one frame of a page cache.
    MapClean(usize),
    /// A new frame, and that of the cache for the next page, where there are none.
    MapMissing(usize, Rights),
    /// As a store and its fault do, with the rights of the region.
    Write(usize, Rights),
    Protect(Range<usize>, Rights),
    Unmap(Range<usize>),
    UnmapClean,
    /// The pages at one edge go to the next.
    Shift(usize),
    /// The next space ends, and a copy takes its place.
    Fork,
    Clear,
    /// Takes all frames but so many, until the next such step.
    LeaveFree(usize),
}

fn step() -> impl Strategy<Value = Step> {
    let rights = || prop::sample::select(&[0, 1, 3, 5, 7][..]).prop_map(Rights::from_bits_retain);
    let range = || {
        let pages = prop_oneof![1..3usize, 1..PAGES];
        (0..PAGES, pages).prop_map(|(first, count)| {
            address(first)..address((first + count).min(PAGES) - 1) + PAGE_SIZE
        })
    };
    prop_oneof![
        8 => (0..PAGES, rights()).prop_map(|(page, rights)| Step::Map(address(page), rights)),
        2 => (0..PAGES).prop_map(|page| Step::MapClean(address(page))),
        4 => (0..PAGES / 2, rights())
            .prop_map(|(pair, rights)| Step::MapMissing(address(2 * pair), rights - Rights::WRITE)),
        6 => (0..PAGES, rights()).prop_map(|(page, rights)| Step::Write(address(page), rights)),
        3 => (range(), rights()).prop_map(|(range, rights)| Step::Protect(range, rights)),
        2 => range().prop_map(Step::Unmap),
        1 => Just(Step::UnmapClean),
        1 => (0..EDGES.len()).prop_map(Step::Shift),
        2 => Just(Step::Fork),
        1 => Just(Step::Clear),
        1 => prop_oneof![0..3usize, Just(usize::MAX)].prop_map(Step::LeaveFree),
    ]
}

/// With the space that takes each step, and the core on which it does.
type Script = Vec<(usize, usize, Step)>;

fn script() -> impl Strategy<Value = Script> {
    prop::collection::vec((0..SPACES_AT_ONCE, 0..CORES, step()), 20..60)
}

/// A page's first word, which no other store has written, and its rights.
type Expected = BTreeMap<usize, (u32, Rights)>;
const CLEAN_WORD: u32 = 1;

struct World {
    spaces: Vec<(Tables, Expected)>,
    clean: Frame,
    hoard: Vec<Frame>,
    last_word: u32,
}

fn new_space() -> (Tables, Expected) {
    let tables = Tables::new().unwrap();
    model::with(|it| {
        it.tables.insert(tables.number() as u8 + 1, first_level_table(tables.number()))
    });
    (tables, Expected::new())
}

fn frame_with(word: u32) -> Option<Frame> {
    Frame::zeroed().inspect(|frame| frame.write(0, &word.to_ne_bytes()))
}

impl World {
    fn take(&mut self, who: usize, step: &Step) -> Option<()> {
        self.last_word += 1;
        let (word, pair) = (self.last_word, [who, (who + 1) % SPACES_AT_ONCE]);
        let [(tables, expected), next] = self.spaces.get_disjoint_mut(pair).unwrap();
        match step.clone() {
            Step::Map(page, rights) => {
                tables.map(page, frame_with(word)?, rights).ok()?;
                expected.insert(page, (word, rights));
            }
            Step::MapClean(page) => {
                let rights = Rights::READ | Rights::EXECUTE;
                tables.map(page, self.clean.clone(), rights).ok()?;
                expected.insert(page, (CLEAN_WORD, rights));
            }
            Step::MapMissing(page, rights) => {
                let frames = [Some(frame_with(word)?), Some(self.clean.clone())];
                tables.map_missing(page, &frames, rights).ok()?;
                expected.entry(page).or_insert((word, rights));
                expected.entry(page + PAGE_SIZE).or_insert((CLEAN_WORD, rights));
            }
            Step::Write(page, rights) => {
                let rights = rights | Rights::READ | Rights::WRITE;
                if tables.page(page)?.is_sole() {
                    tables.change_rights(page..page + PAGE_SIZE, |_| rights);
                } else {
                    tables.map(page, tables.page(page)?.copy()?, rights).unwrap();
                }
                tables.reach(page, Rights::WRITE).unwrap().write(0, &word.to_ne_bytes());
                if rights.contains(Rights::EXECUTE) {
                    tables.publish_code(page..page + size_of_val(&word));
                }
                expected.insert(page, (word, rights));
            }
            Step::Protect(range, rights) => {
                let choose = |writes| if writes { rights } else { rights - Rights::WRITE };
                tables.change_rights(range.clone(), choose);
                let pages = expected.range_mut(range).map(|(_, (_, rights))| rights);
                pages.for_each(|rights| *rights = choose(rights.contains(Rights::WRITE)));
            }
            Step::Unmap(range) => {
                tables.unmap(range.clone());
                expected.retain(|page, _| !range.contains(page));
            }
            Step::UnmapClean => {
                tables.unmap_if(0..END, Frame::is_clean);
                expected.retain(|_, (word, _)| *word != CLEAN_WORD);
            }
            Step::Shift(edge) => {
                let [from, to] = [edge, (edge + 1) % EDGES.len()].map(|edge| {
                    let start = address(edge * PAGES_AT_AN_EDGE);
                    start..start + PAGES_AT_AN_EDGE * PAGE_SIZE
                });
                tables.unmap(to.clone());
                expected.retain(|page, _| !to.contains(page));
                tables.shift(from.clone(), to.start).ok()?;
                let moved =
                    |page| if from.contains(&page) { page - from.start + to.start } else { page };
                *expected = expected.iter().map(|(page, it)| (moved(*page), *it)).collect();
            }
            Step::Fork => {
                *next = new_space();
                let outcome = tables.share(&mut next.0, &mut [(0..END, true)].into_iter());
                let is_shared = |page: usize| outcome.is_ok() || next.0.page(page).is_some();
                for (_, (_, rights)) in expected.iter_mut().filter(|it| is_shared(*it.0)) {
                    *rights -= Rights::WRITE;
                }
                match outcome {
                    Ok(()) => next.1 = expected.clone(),
                    Err(_) => next.0.clear(),
                }
            }
            Step::Clear => {
                tables.clear();
                expected.clear();
            }
            Step::LeaveFree(count) => {
                self.hoard.clear();
                while frames_in_all() - frames_in_use() > count {
                    self.hoard.push(Frame::zeroed().unwrap());
                }
            }
        }
        Some(())
    }

    fn check(&self, machine: &mut Machine) {
        for ((asid, page), entries) in machine.outcomes() {
            let space = self.spaces.iter().find(|it| it.0.number() + 1 == usize::from(asid));
            let expected = space.and_then(|it| it.1.get(&page)).map(|&(word, rights)| {
                (word, [Rights::READ, Rights::WRITE, Rights::EXECUTE].map(|it| rights.contains(it)))
            });
            for entry in entries {
                let (frame, rights) = (model::frame_of(entry), model::rights_of(entry));
                let found = (entry != 0).then(|| (model::word(frame), rights));
                if found != expected || rights[2] && machine.has_old_code(frame) {
                    machine.faults.push(format!("{asid} {page:#x}: {found:?}, not {expected:?}"));
                }
            }
        }
        self.spaces
            .iter()
            .for_each(|(tables, expected)| assert_eq!(tables.pages(), expected.len()));
        for (tables, expected) in self.spaces.iter().filter(|_| machine.faults.is_empty()) {
            for page in (0..PAGES).map(address) {
                for right in [Rights::READ, Rights::WRITE] {
                    let has_it = expected.get(&page).is_some_and(|it| it.1.contains(right));
                    assert_eq!(tables.view().seems_to_allow(page, right), has_it);
                }
            }
        }
    }
}

/// The frames are static.
fn alone() -> MutexGuard<'static, ()> {
    static POOL: Mutex<()> = Mutex::new(());
    POOL.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

/// Stops at the first step that goes wrong.
fn run(script: &Script, omitted: Option<Site>) -> Machine {
    let _alone = alone();
    model::with(|machine| *machine = Machine::default());
    // First-level tables are set up once, so that must not depend on which test comes first.
    drop([(); SPACES_AT_ONCE + 1].map(|()| Tables::new()));
    model::with(|it| (it.pages, it.omitted) = ((0..PAGES).map(address).collect(), omitted));
    model::with(|machine| machine.sites.clear());
    let mut clean = frame_with(CLEAN_WORD).unwrap();
    clean.mark_clean();
    let spaces = (0..SPACES_AT_ONCE).map(|_| new_space()).collect();
    let mut world = World { spaces, clean, hoard: Vec::new(), last_word: CLEAN_WORD };
    for (who, core, step) in script {
        if model::with(|machine| machine.faults.is_empty()) {
            model::with(|machine| machine.core = *core);
            world.take(*who, step);
            model::with(|machine| world.check(machine));
        }
    }
    drop(world);
    assert_eq!(frames_in_use(), 0);
    model::with(std::mem::take)
}

proptest! {
    #![proptest_config(super::seeded(40))]

    #[test]
    fn no_core_keeps_what_is_gone(script in script()) {
        prop_assert_eq!(run(&script, None).faults, [""; 0]);
    }
}

#[test]
fn each_barrier_and_each_invalidation_is_needed() {
    let (page, all, code) = (address(0), Rights::all(), Rights::READ | Rights::EXECUTE);
    let steps = [
        Step::Map(page, Rights::READ),
        Step::Map(page + PAGE_SIZE, Rights::READ),
        Step::Write(page, Rights::READ),
        Step::Protect(page..page + PAGE_SIZE, code),
        Step::Fork,
        Step::Write(page, all),
        Step::Clear,
    ];
    let script = steps.map(|step| (0, 0, step)).to_vec();
    let Machine { sites, faults, .. } = run(&script, None);
    assert_eq!(faults, [""; 0]);
    assert!(sites.len() >= 14, "{sites:#?}");
    let needless = sites.into_iter().filter(|site| run(&script, Some(site)).faults.is_empty());
    assert_eq!(needless.collect::<BTreeSet<_>>(), BTreeSet::new());
}

#[test]
fn entries_keep_the_kernel_and_the_devices_apart_from_a_process() {
    let _alone = alone();
    let mut tables = Tables::new().unwrap();
    let table = first_level_table(tables.number());
    for address in [DEVICES.start, DEVICES.end - 1, END, usize::MAX] {
        assert!(tables.map(address, Frame::zeroed().unwrap(), Rights::all()).is_err());
        assert!(tables.reach(address, Rights::READ).is_none());
        assert!(!tables.view().seems_to_allow(address, Rights::READ));
    }
    tables.map(0x8000, Frame::zeroed().unwrap(), Rights::READ).unwrap();
    let link = model::word(table);
    assert_eq!(link & 0x3ff, 0b00_0010_0101, "a table, PXN, in domain 1");
    let entry = model::word((link & !0x3ff) as usize + 8 * 4);
    assert_eq!(
        entry & 0xfff,
        0b1110_0111_1111,
        "not global, shared, cached as the kernel's RAM is"
    );
    tables.clear();
    assert!((0..1024).all(|it| model::word(table + it * 4) == model::kernel_entry(it)));
}

#[test]
fn every_asid_is_given_once() {
    let _alone = alone();
    let all: Vec<_> = core::iter::from_fn(Tables::new).collect();
    assert!(all.iter().map(Tables::number).eq(0..SPACES));
}

#[test]
fn threads_never_get_one_frame_together_or_see_what_it_held() {
    let _alone = alone();
    let churn = |mark: u8| {
        for _ in 0..50 {
            let mut mine: Vec<_> = core::iter::from_fn(Frame::zeroed).take(100).collect();
            for bytes in mine.iter_mut().map(|frame| frame.get_mut().unwrap()) {
                assert!(*bytes == [0; PAGE_SIZE]);
                bytes.fill(mark);
            }
            assert!(mine.iter_mut().all(|frame| *frame.get_mut().unwrap() == [mark; PAGE_SIZE]));
        }
    };
    std::thread::scope(|scope| (1..=4).for_each(|mark| drop(scope.spawn(move || churn(mark)))));
    let all: Vec<_> = core::iter::from_fn(Frame::zeroed).collect();
    assert_eq!(BTreeSet::from_iter(all.iter().map(Frame::address)).len(), frames_in_all());
}
