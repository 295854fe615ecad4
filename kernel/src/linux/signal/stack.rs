//! The alternate stack, on which a handler can run when the usual one is full.

use crate::arch::user::Registers;
use crate::linux::arguments::{Pointer, plain};
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::{MINSIGSTKSZ, SS_AUTODISARM, SS_DISABLE, SS_ONSTACK};

/// Linux's `stack_t`. As a thread keeps it, a size of 0 is none, and the only flag is
/// `SS_AUTODISARM`: there is then none while a handler runs.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Alternate {
    start: usize,
    flags: u32,
    size: usize,
}
plain!(Alternate { start, flags, size });

impl Alternate {
    pub(super) fn disarms(&self) -> bool {
        self.flags & SS_AUTODISARM != 0
    }

    fn holds(&self, sp: usize) -> bool {
        sp > self.start && sp - self.start <= self.size
    }

    fn is_in_use(&self, sp: usize) -> bool {
        !self.disarms() && self.holds(sp)
    }

    /// Where a frame of `size` bytes goes. As an error, it would overflow this stack.
    pub(super) fn place(
        &self,
        sp: usize,
        size: usize,
        is_wanted: bool,
    ) -> core::result::Result<usize, usize> {
        const ALIGNMENT: usize = 8;
        let enters = is_wanted && self.size > 0 && !self.is_in_use(sp);
        let top = if enters { self.start.wrapping_add(self.size) } else { sp };
        let address = top.wrapping_sub(size) & !(ALIGNMENT - 1);
        if self.is_in_use(top) && !self.holds(address) { Err(address) } else { Ok(address) }
    }

    /// As a program is told of it.
    pub(super) fn seen_from(&self, sp: usize) -> Self {
        let state = match self.size {
            0 => SS_DISABLE,
            _ if self.is_in_use(sp) => SS_ONSTACK,
            _ => 0,
        };
        Self { flags: self.flags | state, ..*self }
    }

    pub(super) fn replace(&mut self, new: Self, sp: usize) -> Result {
        if self.is_in_use(sp) {
            return Err(Errno::EPERM);
        }
        let flags = new.flags & SS_AUTODISARM;
        *self = match new.flags & !SS_AUTODISARM {
            SS_DISABLE => Self { start: 0, flags, size: 0 },
            0 | SS_ONSTACK if new.size < MINSIGSTKSZ as usize => return Err(Errno::ENOMEM),
            0 | SS_ONSTACK => Self { flags, ..new },
            _ => return Err(Errno::EINVAL),
        };
        Ok(())
    }
}

pub fn sigaltstack(task: &mut Task, new: Pointer<Alternate>, old: Pointer<Alternate>) -> Result {
    let (new, sp) = (new.read_unless_null(task)?, task.registers.r[Registers::SP]);
    let before = task.member.signals.own.lock().alternate.seen_from(sp);
    if let Some(new) = new {
        task.member.signals.own.lock().alternate.replace(new, sp)?;
    }
    old.write_unless_null(task, &before)
}
