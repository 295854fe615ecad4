//! The list of the locks that a thread holds, by which they are freed if it dies.

use super::super::table::find_thread;
use super::inherit::owner_in;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use core::sync::atomic::Ordering::SeqCst;
use linux_raw_sys::general::{FUTEX_OWNER_DIED, FUTEX_WAITERS, ROBUST_LIST_LIMIT};

/// The first link, how far each lock's word is from its link, and a lock that is changing hands.
type Head = [usize; 3];
/// In a link: the lock that it leads to inherits priority.
const INHERITS: usize = 1;

pub fn set_robust_list(task: &mut Task, head: usize, size: usize) -> Result {
    if size != size_of::<Head>() {
        return Err(Errno::EINVAL);
    }
    task.member.robust_list.store(head, SeqCst);
    Ok(())
}

pub fn get_robust_list(
    task: &mut Task,
    tid: i32,
    head: Pointer<usize>,
    size: Pointer<usize>,
) -> Result {
    let (_, member) =
        find_thread(if tid == 0 { task.member.tid } else { tid }).ok_or(Errno::ESRCH)?;
    size.write(task, &size_of::<Head>())?;
    head.write(task, &member.robust_list.load(SeqCst))
}

/// The list is the process's to damage, so a fault or too many links just end the walk.
pub(super) fn give_up_all(task: &Task) {
    let head = Pointer::<Head>::new(task.member.robust_list.swap(0, SeqCst));
    let Ok(Some([mut link, offset, changing])) = head.read_unless_null(task) else { return };
    for _ in 0..ROBUST_LIST_LIMIT {
        if link & !INHERITS == head.address() {
            break;
        }
        // First, since whoever gets the lock may free it.
        let Ok(next) = Pointer::new(link & !INHERITS).read(task) else { break };
        if link != changing {
            let _ = give_up(task, link, offset, false);
        }
        link = next;
    }
    if changing != 0 {
        let _ = give_up(task, changing, offset, true);
    }
}

fn give_up(task: &Task, link: usize, offset: usize, is_changing: bool) -> Result {
    /// Each waiter changes the word at most once, so only a process that means harm needs more.
    const TRIES: usize = 256;
    let word = Pointer::<u32>::new((link & !INHERITS).wrapping_add(offset));
    if !word.address().is_multiple_of(size_of::<u32>()) {
        return Err(Errno::EINVAL);
    }
    for _ in 0..TRIES {
        let value = task.space.load(word.address())?;
        let is_ours = owner_in(value) == task.member.tid;
        let left = value & FUTEX_WAITERS | FUTEX_OWNER_DIED;
        if is_ours && !task.space.exchange(word.address(), value, left)? {
            continue;
        }
        // The thread may have freed the lock, and died before it woke anyone.
        let owes_waking =
            if is_ours { value & FUTEX_WAITERS != 0 } else { is_changing && owner_in(value) == 0 };
        if owes_waking && link & INHERITS == 0 {
            super::wake_one(task, word);
        }
        break;
    }
    Ok(())
}
