//! The life of a process, from `fork` until its parent has learnt how it ended.
//!
//! | module | job |
//! |---|---|
//! | `table`, `slots` | ids, and who is whose child |
//! | `groups` | process groups and sessions |
//! | `start`, `fork` | a new process: from a file, or as a copy |
//! | `renew` | what `execve` changes in it |
//! | `exit`, `wait` | its end, and the news of it |
//! | `futex` | waiting for a word of memory to change |
//! | `limits`, `usage` | what it may use, and what it has used |
//! | `users`, `control`, `system` | what it asks about itself and the machine |
//!
//! Process 1 is the kernel, and is not in the table. It is the parent of orphans and of the
//! processes that applications start, and reaps them at once.

pub mod control;
pub mod exit;
pub mod fork;
pub mod futex;
pub mod groups;
pub mod limits;
pub mod renew;
mod slots;
pub mod start;
pub mod system;
mod table;
pub mod usage;
pub mod users;
pub mod wait;

pub use exit::{exit_group, finish};
pub use groups::{is_orphaned_group, session_of_group};
pub use limits::Limits;
pub use table::{
    ID_LIMIT, census, find, find_thread, for_each_process, for_each_thread, next_after,
    ready_threads, running,
};
pub use wait::note_change;

use super::exec::Image;
use super::files::Descriptors;
use super::memory::Space;
use super::policy::Share;
use super::signal::{ProcessSignals, ThreadSignals};
use super::time::Timers;
use super::tree::Folders;
use crate::sched::Watchers;
use crate::threads::sync::KernelMutex;
use crate::unix::{Result, fallible};
use core::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, AtomicUsize, Ordering::SeqCst};
use triomphe::Arc;

/// The id of the kernel, as a parent.
pub const KERNEL: i32 = 1;

pub struct Process {
    pub pid: i32,
    /// The application that it, or the first of its ancestors, was started by. It ends with that.
    pub app: u16,
    /// In nanoseconds since boot.
    pub started: u64,
    pub descriptors: Descriptors,
    pub folders: Folders,
    pub signals: ProcessSignals,
    pub timers: Timers,
    pub limits: Limits,
    pub has_left_terminal: AtomicBool,
    // These three change only under the table's lock.
    parent: AtomicI32,
    group: AtomicI32,
    session: AtomicI32,
    personality: AtomicU32,
    /// `None` once it has ended.
    image: KernelMutex<Option<Image>>,
    name: KernelMutex<Name>,
    /// As `wait4` gives it.
    status: spin::Once<i32>,
    /// Told when a child has news, and when it has ended itself.
    pub news: Watchers,
    /// Told only of its own end, so that a linked thread does not wake for each of its children.
    end: Watchers,
}

impl Process {
    pub fn parent(&self) -> i32 {
        self.parent.load(SeqCst)
    }

    pub fn group(&self) -> i32 {
        self.group.load(SeqCst)
    }

    pub fn session(&self) -> i32 {
        self.session.load(SeqCst)
    }

    pub fn name(&self) -> Name {
        *self.name.lock_forever()
    }

    /// What it is running. A zombie has nothing.
    pub fn image(&self) -> Option<Image> {
        self.image.lock_forever().clone()
    }

    pub fn space(&self) -> Option<Arc<Space>> {
        self.image.lock_forever().as_ref().map(|image| image.space.clone())
    }

    pub fn personality(&self) -> u32 {
        self.personality.load(SeqCst)
    }

    /// How it ended, as `wait4` gives it. With one it is a zombie, or has been reaped.
    pub fn status(&self) -> Option<i32> {
        self.status.get().copied()
    }
}

/// What others see of one thread.
pub struct Member {
    pub tid: i32,
    pub share: Share,
    pub signals: ThreadSignals,
    /// The word to clear when the thread ends, or 0.
    tid_address: AtomicUsize,
    /// Where it lists the locks that it holds, or 0.
    robust_list: AtomicUsize,
    /// The process ends with it, if this is its last thread and none has ordered another.
    status: AtomicI32,
    is_dismissed: AtomicBool,
    /// Without one it goes by its process's, which is also the first thread's.
    name: KernelMutex<Option<Name>>,
}

impl Member {
    fn new(tid: i32, share: Share, signals: ThreadSignals) -> Result<Arc<Self>> {
        let member = Self {
            tid,
            share,
            signals,
            tid_address: 0.into(),
            robust_list: 0.into(),
            status: 0.into(),
            is_dismissed: false.into(),
            name: KernelMutex::new(None),
        };
        fallible::shared(member)
    }

    pub fn name(&self, process: &Process) -> Name {
        let own = *self.name.lock_forever();
        own.unwrap_or_else(|| process.name())
    }

    /// Whether it is to end, because another thread of its process starts a new program.
    pub fn is_dismissed(&self) -> bool {
        self.is_dismissed.load(SeqCst)
    }
}

/// What `ps` shows in brackets: up to 15 bytes, and then zeros.
#[derive(Clone, Copy)]
#[repr(align(4))]
pub struct Name([u8; 16]);

impl Name {
    pub fn new(text: &[u8]) -> Self {
        let mut name = Self([0; _]);
        let [room @ .., _] = &mut name.0;
        room.iter_mut().zip(text).for_each(|(to, from)| *to = *from);
        name
    }

    pub fn of_path(path: &[u8]) -> Self {
        Self::new(path.rsplit(|&byte| byte == b'/').next().unwrap_or_default())
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.split(|&byte| byte == 0).next().unwrap_or_default()
    }
}
