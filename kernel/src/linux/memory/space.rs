//! An address space from its making to its end, and the list of them all.

use super::region::{Content, Region, Traits};
use super::shortage::{self, Sentence};
use super::{END, Rights, VDSO, vdso};
use crate::arch::user::Translation;
use crate::memory::paging::{Ranges, SPACES, Tables, View};
use crate::threads::sync::{Mutex, MutexGuard};
use crate::unix::{Errno, Result, fallible};
use core::ops::Range;
use triomphe::Arc;

/// In bytes: `RLIMIT_STACK`, `RLIMIT_DATA` and `RLIMIT_AS`.
#[derive(Clone, Copy)]
pub struct Limits {
    pub stack: usize,
    pub data: usize,
    pub size: usize,
}

/// A page in `tables` is always one of a region, with no more than the region's rights.
pub(super) struct State {
    pub tables: Tables,
    pub regions: Ranges<Region>,
    pub limits: Limits,
    /// From where the break started to where it is.
    pub heap: Range<usize>,
    pub reading_executes: bool,
    /// Set by `mlockall`: whether new mappings get their pages at once.
    pub locks_future: Option<bool>,
    /// It has been stripped, for want of memory.
    pub sentence: Option<Sentence>,
    /// The most pages that it had before any were last removed.
    pub peak: usize,
    pub faults: usize,
    pub major_faults: usize,
}

/// The caller of any method has a `Shield` up.
pub struct Space {
    state: Arc<Mutex<State>>,
    translation: Translation,
    pub(super) view: View,
}

/// By the numbers of their tables. No other lock is taken under this one.
static ALL: Mutex<[Option<Arc<Mutex<State>>>; SPACES]> = Mutex::new([const { None }; _]);

/// Held by each fork, and to keep pages from passing to a space that [`for_each`] has left.
pub(super) static FORKS: Mutex<()> = Mutex::new(());

/// Locks each in turn.
pub(super) fn for_each(visit: &mut dyn FnMut(&mut State)) {
    let mut next = 0;
    while let Some(state) = {
        let all = ALL.lock();
        next += all.iter().skip(next).take_while(|it| it.is_none()).count() + 1;
        all.get(next - 1).cloned().flatten()
    } {
        visit(&mut state.lock());
    }
}

impl State {
    fn new(regions: Ranges<Region>) -> Result<Self> {
        Ok(Self {
            tables: Tables::new().ok_or(Errno::EAGAIN)?,
            regions,
            limits: Limits { stack: usize::MAX, data: usize::MAX, size: usize::MAX },
            heap: 0..0,
            reading_executes: false,
            locks_future: None,
            sentence: None,
            peak: 0,
            faults: 0,
            major_faults: 0,
        })
    }

    /// Call it before pages are removed.
    pub fn note_peak(&mut self) {
        self.peak = self.peak.max(self.tables.pages());
    }
}

impl Space {
    /// It has only the vDSO.
    pub fn new() -> Result<Arc<Self>> {
        vdso::prepare()?;
        let mut regions = Ranges::new();
        let code = Region::zeros(Rights::READ | Rights::EXECUTE);
        regions.set(VDSO..END, Region { content: Content::Vdso, ..code })?;
        Self::enlist(State::new(regions)?)
    }

    fn enlist(state: State) -> Result<Arc<Self>> {
        let (number, translation) = (state.tables.number(), state.tables.translation());
        let view = state.tables.view();
        let state = fallible::shared(Mutex::new(state))?;
        ALL.lock()[number] = Some(state.clone());
        fallible::shared(Self { state, translation, view })
    }

    #[inline(always)]
    pub fn translation(&self) -> &Translation {
        &self.translation
    }

    #[inline(always)]
    pub(super) fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    /// For work that may remove regions. Their files are closed without the lock.
    #[inline(always)]
    pub(super) fn change<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.lock();
        let outcome = work(&mut state);
        self.drop_removed(state);
        outcome
    }

    fn drop_removed<'space>(&'space self, mut state: MutexGuard<'space, State>) {
        while let Some(region) = state.regions.take_removed() {
            if let Content::File(file, _) = region.content {
                drop(state);
                drop(file);
                state = self.lock();
            }
        }
    }

    pub fn set_limits(&self, limits: Limits) {
        self.lock().limits = limits;
    }

    /// For a program from before pages could forbid running them: `READ_IMPLIES_EXEC`.
    pub fn let_reading_execute(&self) {
        self.lock().reading_executes = true;
    }

    /// A copy, whose private pages are shared until either side writes to them.
    pub fn fork(&self) -> Result<Arc<Self>> {
        loop {
            let child = Self::enlist(State::new(Ranges::new())?)?;
            let forking = FORKS.lock();
            // Only this takes two spaces' locks, and the child is no one's parent yet.
            let outcome = self.lock().copy_to(&mut child.lock());
            drop(forking);
            child.drop_removed(child.lock());
            if outcome? {
                return Ok(child);
            }
            drop(child);
            let tables = self.lock().tables.tables();
            shortage::relieve_for(tables)?;
        }
    }
}

impl State {
    /// Returns whether there were frames enough.
    fn copy_to(&mut self, child: &mut Self) -> Result<bool> {
        if self.sentence.is_some() {
            return Err(Errno::ENOMEM);
        }
        child.regions = self.regions.try_clone()?;
        (child.limits, child.heap) = (self.limits, self.heap.clone());
        child.reading_executes = self.reading_executes;
        let mut outcome = Ok(());
        let mut inherited = self.regions.within(0..END).filter_map(|(range, region)| {
            if region.is(Traits::NOT_INHERITED) {
                outcome = child.regions.clear(range).and(outcome);
                return None;
            }
            if region.is(Traits::LOCKED) {
                let unlocked = Region { traits: region.traits - Traits::LOCKED, ..region.clone() };
                outcome = child.regions.set(range.clone(), unlocked).and(outcome);
            }
            (!region.is(Traits::WIPED_BY_FORK)).then_some((range, !region.is(Traits::SHARED)))
        });
        let had_frames = self.tables.share(&mut child.tables, &mut inherited).is_ok();
        outcome?;
        Ok(had_frames)
    }
}

impl Drop for Space {
    fn drop(&mut self) {
        let mut state = self.lock();
        state.tables.clear();
        let regions = core::mem::replace(&mut state.regions, Ranges::new());
        let number = state.tables.number();
        drop(state);
        drop(regions);
        // Last, so that a search for memory waits for all that it had.
        ALL.lock()[number] = None;
    }
}
