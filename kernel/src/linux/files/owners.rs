//! `SIGIO`: a file with `O_ASYNC` signals its owner when it has news.
//!
//! Files know nothing of that. A thread watches them as `poll` would, from the first time that a
//! process asks for it.

use super::poll::events_to;
use crate::linux::policy;
use crate::linux::process::{self, groups};
use crate::linux::signal::{self, Info, Signal};
use crate::sched::{Affinity, Shield, Watchers};
use crate::threads::app;
use crate::threads::sync::Mutex;
use crate::threads::thread::launch::{self, Plan};
use crate::unix::tether::Tether;
use crate::unix::wait::{self, Waiter};
use crate::unix::{Description, Errno, Events, Result};
use alloc::vec::Vec;
use linux_raw_sys::general::*;
use triomphe::Arc;

/// Each with the code of its signal.
const WATCHED: [(Events, u32); 4] = [
    (Events::READ, POLL_IN),
    (Events::FAILED, POLL_ERR),
    (Events::HUNG_UP, POLL_HUP),
    (Events::WRITE, POLL_OUT),
];

static OWNED: Mutex<Vec<Owned>> = Mutex::new(Vec::new());
static HAS_THREAD: Mutex<bool> = Mutex::new(false);
static CHANGES: Watchers = Watchers::new();

/// What has been asked for one opening.
#[derive(Clone, Copy, Default)]
pub struct Wishes {
    /// A process, or minus a group. 0 is no one.
    pub owner: i32,
    /// In place of a plain `SIGIO`.
    pub signal: Option<Signal>,
    /// The descriptor on which `O_ASYNC` was set, while it is.
    pub descriptor: Option<i32>,
}

struct Owned {
    serial: usize,
    file: Arc<Tether>,
    wishes: Wishes,
    last: Sight,
}

#[derive(Clone, Copy)]
struct Sight {
    ready: Events,
    unread: usize,
    uses: u32,
}

/// `None` if the file is closed.
fn look(file: &Tether, waiter: &Waiter) -> Option<Sight> {
    waiter.watch(&file.used, "a file");
    let (uses, wanted) = (file.used.count(), WATCHED.iter().map(|it| it.0).collect());
    file.with(|it| Sight {
        ready: it.readiness(wanted, waiter) & wanted,
        unread: it.unread().unwrap_or(0),
        uses,
    })
}

impl Owned {
    /// Returns whether the file is still open.
    fn follow(&mut self, waiter: &Waiter) -> bool {
        let Some(descriptor) = self.wishes.descriptor else { return self.is_open() };
        let Some(now) = look(&self.file, waiter) else { return false };
        let last = core::mem::replace(&mut self.last, now);
        // One that has been used may have been emptied and filled again, unseen.
        let has_more = now.unread > last.unread || now.uses != last.uses;
        let news = now.ready - if has_more { last.ready - Events::READ } else { last.ready };
        if let Some(&(_, code)) = WATCHED.iter().find(|it| news.contains(it.0)) {
            let band = events_to(news, u32::MAX);
            let detailed = |signal| Info::of_file(signal, code, band, descriptor);
            let plain = Info::from_kernel(Signal::IO);
            // As on Linux, that is what comes if the queue of signals is full.
            let _ =
                self.send(self.wishes.signal.map_or(plain, detailed)).or_else(|_| self.send(plain));
        }
        true
    }

    fn send(&self, info: Info) -> Result {
        match self.wishes.owner {
            0 => Ok(()),
            group @ ..0 => signal::send_to_group(-group, info),
            pid => process::find(pid).map_or(Ok(()), |it| signal::send(&it, info)),
        }
    }

    fn is_open(&self) -> bool {
        self.file.with(|_| ()).is_some()
    }
}

fn watch_all() {
    let _shield = Shield::raise();
    loop {
        let _ = wait::repeat(&mut |waiter| {
            waiter.watch(&CHANGES, "a file with O_ASYNC");
            OWNED.lock().retain_mut(|it| it.follow(waiter));
            Err(Errno::EAGAIN)
        });
    }
}

fn start_thread() -> Result {
    let mut has_thread = HAS_THREAD.lock();
    if !*has_thread {
        let (name, priority, affinity) = (Some("sigio"), policy::above_processes(), Affinity::ALL);
        let plan = Plan { app: app::NONE, name, priority, affinity, fifo: false, stack: None };
        launch::detached(plan, |_| (), watch_all).map_err(|_| Errno::ENOMEM)?;
        *has_thread = true;
    }
    Ok(())
}

pub fn wishes(description: &Description) -> Wishes {
    let owned = OWNED.lock();
    owned.iter().find(|it| it.serial == description.serial).map(|it| it.wishes).unwrap_or_default()
}

/// How the file is now is no news.
pub fn change(description: &Description, change: impl FnOnce(&mut Wishes)) -> Result {
    let (file, mut owned) = (description.tether()?, OWNED.lock());
    let mut sight = None;
    wait::repeat(&mut |waiter| Ok(sight.insert(look(file, waiter).ok_or(Errno::EBADF)?).unread))?;
    let last = sight.ok_or(Errno::EBADF)?;
    owned.retain(Owned::is_open);
    let place = owned.iter().position(|it| it.serial == description.serial).unwrap_or(owned.len());
    if place == owned.len() {
        owned.try_reserve(1)?;
        let (serial, file) = (description.serial, file.clone());
        owned.push(Owned { serial, file, wishes: Wishes::default(), last });
    }
    let entry = &mut owned[place];
    if entry.wishes.descriptor.is_none() {
        entry.last = last;
    }
    change(&mut entry.wishes);
    CHANGES.wake_all();
    Ok(())
}

pub fn set_owner(description: &Description, owner: i32) -> Result {
    let exists = match owner {
        0 => true,
        ..0 => groups::session_of_group(owner.checked_neg().ok_or(Errno::EINVAL)?).is_some(),
        _ => process::find(owner).is_some(),
    };
    if exists { change(description, |it| it.owner = owner) } else { Err(Errno::ESRCH) }
}

/// Turns `O_ASYNC` on or off. As on Linux, a file that never waits ignores it.
pub fn set_signalling(description: &Description, descriptor: i32, is_on: bool) -> Result {
    if description.file.has_position() || wishes(description).descriptor.is_some() == is_on {
        return Ok(());
    }
    start_thread()?;
    change(description, |it| it.descriptor = is_on.then_some(descriptor))
}
