//! The set of an `epoll`, and finding which of it are ready.
//!
//! Files keep no list of sets: each look asks every file, as `poll` does. An edge is a file that
//! is ready, and of which there has been news since it was last reported.

use crate::linux::arguments::plain;
use crate::linux::files::poll::{events_from, events_to};
use crate::unix::tether::Tether;
use crate::unix::wait::Waiter;
use crate::unix::{Errno, Events, Result};
use alloc::vec::Vec;
use linux_raw_sys::general::{EPOLLET, EPOLLEXCLUSIVE, EPOLLONESHOT};
use triomphe::Arc;

/// Linux's `struct epoll_event`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Event {
    pub events: u32,
    gap: u32,
    data: u64,
}
plain!(Event { events, gap, data });

/// A file may be in a set once under each of its descriptors.
pub struct Key<'call>(pub i32, pub &'call Arc<Tether>);

struct Interest {
    descriptor: i32,
    file: Arc<Tether>,
    /// `None` once it has had its one shot.
    wanted: Option<Event>,
    last: Option<Sight>,
}

/// What a look at a file found.
#[derive(Clone, Copy)]
struct Sight {
    ready: Events,
    news: u32,
}

#[derive(Default)]
pub struct Interests {
    all: Vec<Interest>,
    /// Where the next look starts, so that a short list of events passes over none for ever.
    next: usize,
}

impl Interest {
    fn is_open(&self) -> bool {
        self.file.with(|_| ()).is_some()
    }

    /// With what to report, if anything.
    fn look(&self, waiter: &Waiter) -> Option<(Sight, Option<Event>)> {
        let wanted = self.wanted?;
        let (asked, has_edges) = (
            events_from(wanted.events) | Events::FAILED | Events::HUNG_UP,
            wanted.events & EPOLLET != 0,
        );
        let (ready, news) = waiter.counting_news(|| {
            if has_edges {
                waiter.watch(&self.file.used, "a file");
            }
            self.file.with(|file| file.readiness(asked, waiter) & asked)
        });
        let ready = ready?;
        let is_stale =
            has_edges && self.last.is_some_and(|it| it.news == news && it.ready.contains(ready));
        let event = Event { events: events_to(ready, wanted.events), gap: 0, data: wanted.data };
        Some((Sight { ready, news }, (!ready.is_empty() && !is_stale).then_some(event)))
    }
}

impl Interests {
    fn position(&self, Key(descriptor, file): &Key) -> Result<usize> {
        let is_it = |it: &Interest| it.descriptor == *descriptor && Arc::ptr_eq(&it.file, file);
        self.all.iter().position(is_it).ok_or(Errno::ENOENT)
    }

    pub fn add(&mut self, key: Key, wanted: Event) -> Result {
        if self.position(&key).is_ok() {
            return Err(Errno::EEXIST);
        }
        // Those that were closed make room first.
        if self.all.len() == self.all.capacity() {
            self.all.retain(Interest::is_open);
        }
        self.all.try_reserve(1)?;
        self.all.push(Interest {
            descriptor: key.0,
            file: key.1.clone(),
            wanted: Some(wanted),
            last: None,
        });
        Ok(())
    }

    pub fn modify(&mut self, key: Key, wanted: Event) -> Result {
        let position = self.position(&key)?;
        let interest = &mut self.all[position];
        if interest.wanted.is_some_and(|it| it.events & EPOLLEXCLUSIVE != 0) {
            return Err(Errno::EINVAL);
        }
        (interest.wanted, interest.last) = (Some(wanted), None);
        Ok(())
    }

    pub fn remove(&mut self, key: Key) -> Result {
        self.all.remove(self.position(&key)?);
        Ok(())
    }

    /// Whether [`report`](Self::report) would find any.
    pub fn has_any(&self, waiter: &Waiter) -> bool {
        // All are looked at, or news of the later ones would be missed.
        self.all.iter().filter_map(|interest| interest.look(waiter)?.1).count() > 0
    }

    /// Gives `give` up to `most` events, each with its number. One that it refuses is not lost.
    pub fn report(
        &mut self,
        waiter: &Waiter,
        most: usize,
        mut give: impl FnMut(usize, &Event) -> Result,
    ) -> Result<usize> {
        let (mut count, length) = (0, self.all.len());
        let first = self.next.min(length);
        for position in (first..length).chain(0..first) {
            let interest = &mut self.all[position];
            let Some((sight, event)) = interest.look(waiter) else { continue };
            if let Some(event) = event {
                if let Err(errno) = give(count, &event) {
                    return if count > 0 { Ok(count) } else { Err(errno) };
                }
                count += 1;
                interest.wanted.take_if(|wanted| wanted.events & EPOLLONESHOT != 0);
            }
            interest.last = Some(sight);
            if count == most {
                self.next = position + 1;
                break;
            }
        }
        Ok(count)
    }
}
