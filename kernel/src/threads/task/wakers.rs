//! The tasks that wait for one thing: for futures, what a wait queue is for threads.
//!
//! A future may be forgotten, and an application's end drops none. So its place in a list is not
//! in the future, but in a pool that is never freed. Each hold of the lock takes one step, and no
//! waker is cloned, called or dropped in one.

use super::Alarm;
use crate::sched::{self, Deadline, Locked, Priority, Protected, Shield, in_handler, locked};
use crate::threads::Cleanup;
use alloc::boxed::Box;
use core::cell::Cell;
use core::future::poll_fn;
use core::task::{Context, Poll, Waker};

/// Who can end a wait. While the world outside can, the system is not deadlocked.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Threads,
    Outside,
}

type Link = Cell<Option<&'static Place>>;

struct Place {
    state: Protected<State>,
    /// Chains all that were ever made.
    older: Protected<Link>,
}

#[derive(Default)]
struct State {
    list: Cell<Option<&'static Wakers>>,
    previous: Link,
    /// In its list, or among the spare ones.
    next: Link,
    waker: Cell<Option<Waker>>,
    is_outside: Cell<bool>,
    app: Cell<u16>,
    /// That of its list when it joined.
    round: Cell<u32>,
}

static NEWEST: Protected<Link> = Protected::new(Cell::new(None));
static SPARE: Protected<Link> = Protected::new(Cell::new(None));
static CLEANUP: Cleanup = Cleanup::new(|app| {
    let mut link = &NEWEST;
    while let Some(place) = locked(|kernel| link.get(kernel).get()) {
        wake(|kernel| Some(place).filter(|place| place.state.get(kernel).app.get() == app));
        link = &place.older;
    }
});

impl Place {
    fn take() -> &'static Self {
        let spare = locked(|kernel| {
            let spare = SPARE.get(kernel);
            spare.get().inspect(|place| spare.set(place.state.get(kernel).next.get()))
        });
        spare.unwrap_or_else(|| {
            let (state, older) =
                (Protected::new(State::default()), Protected::new(Cell::new(None)));
            let place: &Self = Box::leak(Box::new(Self { state, older }));
            locked(|kernel| {
                CLEANUP.enlist(kernel);
                place.older.get(kernel).set(NEWEST.get(kernel).replace(Some(place)));
            });
            place
        })
    }

    fn join(&'static self, kernel: Locked, wakers: &'static Wakers, waker: Waker, source: Source) {
        let (state, list) = (self.state.get(kernel), wakers.0.get(kernel));
        let last = list.last.replace(Some(self));
        last.map_or(&list.first, |last| &last.state.get(kernel).next).set(Some(self));
        state.list.set(Some(wakers));
        state.previous.set(last);
        state.next.set(None);
        state.waker.set(Some(waker));
        state.is_outside.set(source == Source::Outside);
        state.app.set(sched::current().app.get());
        state.round.set(list.round.get());
        let others = last.and(list.most_urgent.get());
        list.most_urgent.set(others.max(Some(sched::current().priority())));
        kernel.count_wakers(state.is_outside.get().into());
    }

    /// Returns its waker, and what it has added to the count of wakers.
    fn leave(&self, kernel: Locked) -> Option<(Waker, i32)> {
        let state = self.state.get(kernel);
        let list = state.list.take()?.0.get(kernel);
        let (previous, next) = (state.previous.get(), state.next.get());
        previous.map_or(&list.first, |it| &it.state.get(kernel).next).set(next);
        next.map_or(&list.last, |it| &it.state.get(kernel).previous).set(previous);
        Some((state.waker.take()?, state.is_outside.get().into()))
    }

    /// For its owner, who is awake.
    fn withdraw(&self, kernel: Locked) -> Option<Waker> {
        let (waker, counted) = self.leave(kernel)?;
        kernel.count_wakers(-counted);
        Some(waker)
    }
}

/// Wakes the task whose place `choose` gives, and returns whether there was one.
fn wake(choose: impl FnOnce(Locked) -> Option<&'static Place>) -> bool {
    let Some((waker, counted)) = locked(|kernel| choose(kernel)?.leave(kernel)) else {
        return false;
    };
    waker.wake();
    // Only now, or another core could find the system stuck in between.
    locked(|kernel| kernel.count_wakers(-counted));
    true
}

pub struct Wakers(Protected<List>);

struct List {
    first: Link,
    last: Link,
    /// Counts the calls of `wake_all`, so that none wakes a task twice.
    round: Cell<u32>,
    /// Of the threads that have joined since it was last empty.
    most_urgent: Cell<Option<Priority>>,
}

impl Wakers {
    pub const fn new() -> Self {
        Self(Protected::new(List {
            first: Cell::new(None),
            last: Cell::new(None),
            round: Cell::new(0),
            most_urgent: Cell::new(None),
        }))
    }

    /// Wakes every task that is listening now. A handler may call it, but not under the lock.
    #[inline(never)]
    pub fn wake_all(&self) {
        let begun = locked(|kernel| {
            let list = self.0.get(kernel);
            let floor = list.first.get().and(list.most_urgent.get())?;
            list.round.update(|round| round.wrapping_add(1));
            Some((list.round.get(), floor, kernel.floor()))
        });
        let Some((round, floor, earlier)) = begun else { return };
        let _shield = Shield::raise();
        // Or one executor would run first, and hold up the news for a more urgent one.
        set_floor(floor.max(earlier));
        let is_older = |place: &Place, kernel: Locked| {
            place.state.get(kernel).round.get().wrapping_sub(round).cast_signed() < 0
        };
        while wake(|kernel| self.0.get(kernel).first.get().filter(|it| is_older(it, kernel))) {}
        set_floor(earlier);
    }

    /// Repeats `attempt` at each `wake_all`, until it gives something.
    pub async fn whenever<T>(
        &'static self,
        source: Source,
        mut attempt: impl FnMut() -> Option<T>,
    ) -> T {
        let mut listener = Listener::new();
        poll_fn(|context| listener.poll(self, source, context, &mut attempt)).await
    }

    /// The same, until `deadline` at most.
    pub async fn until<T>(
        &'static self,
        source: Source,
        deadline: Deadline,
        mut attempt: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        let (mut listener, mut alarm) = (Listener::new(), Alarm::new());
        poll_fn(|context| match listener.poll(self, source, context, &mut attempt) {
            Poll::Pending => alarm.poll(deadline, context).map(|()| None),
            ready => ready.map(Some),
        })
        .await
    }
}

fn set_floor(floor: Priority) {
    if !in_handler() {
        locked(|kernel| {
            kernel.set_floor(floor);
            kernel.reschedule_shared();
        });
    }
}

/// A future's place among some [`Wakers`], which it gives up when this is dropped.
pub struct Listener(Option<&'static Place>);

impl Listener {
    pub const fn new() -> Self {
        Self(None)
    }

    fn poll<T>(
        &mut self,
        wakers: &'static Wakers,
        source: Source,
        context: &Context,
        mut attempt: impl FnMut() -> Option<T>,
    ) -> Poll<T> {
        // The second is for a change just before it listened.
        let outcome = attempt().or_else(|| {
            self.listen(wakers, source, context);
            attempt()
        });
        outcome.map_or(Poll::Pending, Poll::Ready)
    }

    /// Has the task woken by the next `wake_all` of `wakers`, and by no other.
    pub fn listen(&mut self, wakers: &'static Wakers, source: Source, context: &Context) {
        let (place, waker) = (*self.0.get_or_insert_with(Place::take), context.waker().clone());
        let _replaced = locked(|kernel| {
            let earlier = place.withdraw(kernel);
            place.join(kernel, wakers, waker, source);
            earlier
        });
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let Some(place) = self.0 else { return };
        let _waker = locked(|kernel| {
            let waker = place.withdraw(kernel);
            place.state.get(kernel).next.set(SPARE.get(kernel).replace(Some(place)));
            waker
        });
    }
}
