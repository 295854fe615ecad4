//! The files that a thread last read and wrote, which it uses again without their table.
//!
//! Holding one keeps it open. So only the sole thread of a process has any, and it forgets them
//! before it closes a descriptor or starts another thread.

use crate::unix::Description;
use triomphe::Arc;

type Kept = Option<(i32, Arc<Description>)>;

pub struct Recent {
    /// It may be read, and is no terminal.
    source: Kept,
    /// It may be written, is no terminal, and has no position.
    sink: Kept,
    is_alone: bool,
}

#[inline(always)]
fn if_named(kept: &Kept, descriptor: i32) -> Option<&Description> {
    kept.as_ref().filter(|it| it.0 == descriptor).map(|it| &*it.1)
}

impl Recent {
    /// `is_alone` if the process has no other thread.
    pub fn new(is_alone: bool) -> Self {
        Self { source: None, sink: None, is_alone }
    }

    #[inline(always)]
    pub(super) fn source(&self, descriptor: i32) -> Option<&Description> {
        if_named(&self.source, descriptor)
    }

    #[inline(always)]
    pub(super) fn sink(&self, descriptor: i32) -> Option<&Description> {
        if_named(&self.sink, descriptor)
    }

    #[inline(always)]
    pub(super) fn note_read(&mut self, descriptor: i32, description: Arc<Description>) {
        if self.is_alone {
            self.source = Some((descriptor, description));
        }
    }

    #[inline(always)]
    pub(super) fn note_write(&mut self, descriptor: i32, description: Arc<Description>) {
        if self.is_alone {
            self.sink = Some((descriptor, description));
        }
    }

    /// Call it before a descriptor is closed or replaced, or a thread is started.
    #[inline(always)]
    pub fn forget(&mut self) {
        if self.source.is_some() || self.sink.is_some() {
            (self.source, self.sink) = (None, None);
        }
    }
}
