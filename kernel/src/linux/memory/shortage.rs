//! What happens when no frame is free: clean pages go, and then the largest process.
//!
//! That process may need a lock that the searcher holds, so nothing depends on its ending. Its
//! space is stripped of its frames at once, and its threads then find out that they are to die.

use super::region::Traits;
use super::space::{self, State};
use super::{END, Space, pages};
use crate::arch::PAGE_SIZE;
use crate::linux::{process, signal::Signal, task::Task};
use crate::memory::paging::{Frame, frames_in_all, frames_in_use};
use crate::sched::{self, THREAD_COUNT, locked};
use crate::threads::sync::Mutex;
use crate::threads::thread;
use crate::unix::{Errno, Result};
use core::sync::atomic::{AtomicU8, Ordering::SeqCst};
use core::time::Duration;

/// A stripped space frees its shared memory only as it ends. Before another is stripped, it is
/// given this many pauses to do so.
const PATIENCE: u8 = 100;
const PAUSE: Duration = Duration::from_millis(2);

/// What a stripped space has left.
pub(super) struct Sentence {
    /// The bytes that it had, until that has been said.
    untold: Option<usize>,
    patience: u8,
}

/// One thread searches at a time, and the rest use what it finds.
static SEARCH: Mutex<()> = Mutex::new(());

/// By the slot of a thread, the number of the space in which it last ran.
static HOMES: [AtomicU8; THREAD_COUNT] = [const { AtomicU8::new(0) }; _];

/// How many frames a search must find. With fewer to pass round, processes would do nothing but
/// take each other's code away.
pub(super) fn margin() -> usize {
    (frames_in_all() / 64).clamp(128, 1024)
}

pub(super) fn zeroed_frame() -> Result<Frame> {
    loop {
        match Frame::zeroed() {
            Some(frame) => return Ok(frame),
            None => relieve()?,
        }
    }
}

/// Makes it worth trying again for a frame. `ENOMEM` if the caller is to die, or no one else can.
pub(super) fn relieve() -> Result {
    relieve_for(1)
}

/// Likewise for work that needs `needed` frames at once.
#[cold]
pub(super) fn relieve_for(needed: usize) -> Result {
    let (_alone, wanted) = (SEARCH.lock(), margin() + needed);
    let is_free = |count| frames_in_all() - frames_in_use() >= count;
    // The search before this one may have found enough.
    if is_free(wanted - margin() / 2) {
        return Ok(());
    }
    let mut freed = pages::drop_clean(wanted);
    if freed < wanted {
        space::for_each(&mut State::unmap_clean);
        freed += pages::drop_clean(wanted - freed);
    }
    if freed == wanted || is_free(wanted) { Ok(()) } else { strip_the_largest() }
}

fn strip_the_largest() -> Result {
    let caller = sched::current();
    let own = caller.is_process().then(|| usize::from(HOMES[caller.slot()].load(SeqCst)));
    let (mut most, mut largest, mut is_doomed, mut waits) = (0, None, false, false);
    space::for_each(&mut |state| {
        if let Some(sentence) = &mut state.sentence {
            is_doomed |= own == Some(state.tables.number());
            waits |= sentence.patience > 0;
            sentence.patience = sentence.patience.saturating_sub(1);
        }
        if state.tables.frames() > most {
            (most, largest) = (state.tables.frames(), Some(state.tables.number()));
        }
    });
    if waits && !is_doomed {
        thread::sleep(PAUSE);
        return Ok(());
    }
    let largest = largest.filter(|_| !is_doomed).ok_or(Errno::ENOMEM)?;
    let mut is_stripped = false;
    space::for_each(&mut |state| {
        // If it has ended or shrunk meanwhile, the caller tries again.
        if state.tables.number() == largest && state.tables.frames() >= most {
            state.strip();
            is_stripped = true;
        }
    });
    for (slot, home) in HOMES.iter().enumerate() {
        if is_stripped && usize::from(home.load(SeqCst)) == largest {
            let thread = sched::thread(slot);
            sched::user::interrupt(thread, locked(|_| thread.id.get()));
        }
    }
    Ok(())
}

impl State {
    fn unmap_clean(&mut self) {
        self.note_peak();
        for (range, region) in self.regions.within(0..END) {
            if region.file_at(range.start).is_some() && !region.is(Traits::LOCKED) {
                self.tables.unmap_if(range, Frame::is_clean);
            }
        }
    }

    fn strip(&mut self) {
        self.note_peak();
        let untold = Some(self.tables.frames() * PAGE_SIZE);
        self.sentence = Some(Sentence { untold, patience: PATIENCE });
        self.tables.clear();
    }
}

impl Space {
    /// Says that the running thread runs in it from now on.
    pub fn enter(&self) {
        HOMES[sched::current().slot()].store(self.lock().tables.number() as u8, SeqCst);
    }
}

/// Kills the caller's process, and says why, if its space has been stripped. Returns whether it has.
pub fn obey_sentence(task: &mut Task) -> bool {
    let sentence = task.space.lock().sentence.as_mut().map(|sentence| sentence.untold.take());
    let Some(untold) = sentence else { return false };
    if let Some(bytes) = untold {
        let _room = crate::linux::terminal::await_room();
        let (name, pid) = (task.process.name(), task.process.pid);
        crate::println!(
            "Pepita: out of memory, so the largest process is killed: {} (pid {pid}), with {} KB. \
             `[linux] memory` sets how much there is.",
            name.as_bytes().escape_ascii(),
            bytes / 1024,
        );
    }
    process::exit_group(task, Signal::KILL.number() as i32);
    true
}
