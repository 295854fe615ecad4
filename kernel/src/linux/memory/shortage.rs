//! What happens when no frame is free: clean pages go, and then the largest process.
//!
//! No one waits for that process to end, since it may need a lock that the waiter holds. Its frames
//! are taken at once, and its threads find out that they are to die.

use super::region::Traits;
use super::space::{self, State};
use super::{END, Space, pages};
use crate::arch::PAGE_SIZE;
use crate::linux::{process, signal::Signal, task::Task};
use crate::memory::paging::{Frame, frames_in_all, frames_in_use};
use crate::sched::{self, THREAD_COUNT, locked};
use crate::threads::sync::Mutex;
use crate::unix::{Errno, Result};
use core::sync::atomic::{AtomicU8, Ordering::SeqCst};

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

/// Frees some frames, perhaps the caller's own. `ENOMEM` if no process has any.
#[cold]
pub(super) fn relieve() -> Result {
    let _alone = SEARCH.lock();
    let is_free = |wanted| frames_in_all() - frames_in_use() >= wanted;
    // Enough for a new space's tables, or `fork` would try for ever.
    if is_free(margin() / 2) {
        return Ok(());
    }
    let mut freed = pages::drop_clean(margin());
    if freed < margin() {
        space::for_each(&mut State::unmap_clean);
        freed += pages::drop_clean(margin() - freed);
    }
    if freed == margin() || is_free(margin()) { Ok(()) } else { strip_the_largest() }
}

fn strip_the_largest() -> Result {
    let (mut most, mut largest) = (0, None);
    space::for_each(&mut |state| {
        if state.tables.frames() > most {
            (most, largest) = (state.tables.frames(), Some(state.tables.number()));
        }
    });
    let largest = largest.ok_or(Errno::ENOMEM)?;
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
        self.sentence = Some(self.tables.frames() * PAGE_SIZE);
        self.tables.clear();
        for (range, region) in self.regions.within(0..END) {
            if let Some((file, _)) = region.file_at(range.start) {
                let mut index = file.pages.index();
                // Shared memory that no other space or region has.
                if index.is_anonymous && file.is_unique() {
                    index.remove(0, &mut |_| true);
                }
            }
        }
    }
}

impl Space {
    /// Says that the running thread runs in it from now on.
    pub fn enter(&self) {
        HOMES[sched::current().slot()].store(self.lock().tables.number() as u8, SeqCst);
    }
}

/// Kills the caller's process, and says why, if its space has been stripped.
pub fn obey_sentence(task: &mut Task) {
    let mut state = task.space.lock();
    let Some(bytes) = state.sentence else { return };
    state.sentence = Some(0);
    drop(state);
    if bytes != 0 {
        let (name, pid) = (task.process.name(), task.process.pid);
        crate::println!(
            "Pepita: out of memory, so the largest process is killed: {} (pid {pid}), with {} KB. \
             `[linux] memory` sets how much there is.",
            name.as_bytes().escape_ascii(),
            bytes / 1024,
        );
    }
    process::exit_group(task, Signal::KILL.number() as i32);
}
