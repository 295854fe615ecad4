//! The table of threads, for an application to show.

use crate::config::MAX_THREADS;
use crate::sched::{self, Snapshot};
use crate::threads::app;
use alloc::string::String;
use alloc::vec::Vec;

/// A thread, as it was when [`list`] looked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// Its slot, by which the shell and crash reports name it.
    pub slot: usize,
    /// `None` for one of the kernel's.
    pub application: Option<&'static str>,
    /// The start of its name.
    pub name: Option<String>,
    /// `running`, `ready`, `blocked`, `suspended` or `ended`.
    pub state: &'static str,
    /// With what it has inherited.
    pub priority: u8,
}

/// The threads of all applications.
///
/// ```
/// let threads = pepita::thread::list();
/// assert!(threads.iter().any(|thread| thread.state == "running"));
/// ```
pub fn list() -> Vec<Info> {
    let describe = |thread: Snapshot| Info {
        slot: thread.slot,
        application: app::name_of(thread.app),
        name: thread.name,
        state: thread.state,
        priority: thread.priority.number(),
    };
    (0..MAX_THREADS).map(sched::thread).filter_map(Snapshot::of).map(describe).collect()
}
