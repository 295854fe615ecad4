//! What was written is still sent after a close, and before the halt. A loss is never silent.

use super::service::{await_work, deadline_at, wake};
use super::table::Role;
use super::{STACK, Stack, now};
use crate::net::{Error, SocketAddrV4};
use crate::println;
use crate::sched::{Forever, locked};
use crate::system::ending::HURRIED_AT;
use crate::threads::thread;
use crate::threads::time::Duration;

/// How long the halt waits for goodbyes, once no data is left to send.
const LAST_WORDS: smoltcp::time::Duration = smoltcp::time::Duration::from_secs(2);

/// Written bytes that a peer did not take, of which no call could tell the program.
#[derive(Clone, Copy)]
pub struct Loss {
    pub peer: SocketAddrV4,
    pub bytes: usize,
    pub why: Error,
}

impl Loss {
    pub fn tell(self) {
        let Self { peer, bytes, why } = self;
        let why: &dyn core::fmt::Display = match why {
            Error::TIMED_OUT => &"the peer stopped taking them",
            _ => &why,
        };
        println!("The last {bytes} bytes that were written to {peer} are lost: {why}");
    }
}

impl Stack {
    pub(super) fn note_loss(&mut self, loss: Loss) {
        self.has_lost = true;
        if self.untold.try_reserve(1).is_ok() {
            self.untold.push(loss);
        }
    }

    /// While there is something to send, a system whose threads are all blocked is not ended.
    pub(super) fn note_business(&mut self, is_busy: bool) {
        if core::mem::replace(&mut self.is_busy, is_busy) != is_busy {
            locked(|kernel| kernel.count_wakers(if is_busy { 1 } else { -1 }));
        }
    }

    fn give_up_sending(&mut self) {
        self.lanes.clear();
        for entry in self.entries.iter_mut().flatten() {
            if let Role::Stream(stream) = &mut entry.role
                && stream.unsent > 0
            {
                stream.abort(&mut self.sockets, Error::NO_TIME);
            }
        }
    }
}

/// Waits as [`before_halt`] does, but closes nothing and leaves the stack running.
#[cfg(feature = "update")]
pub fn await_farewells() -> bool {
    const BETWEEN_LOOKS: Duration = Duration::from_millis(10);
    let mut deadline = now() + LAST_WORDS;
    loop {
        crate::devices::watchdog::extend();
        // The stack's thread tells of losses, and has yet to see the closes.
        wake();
        thread::sleep(BETWEEN_LOOKS);
        let Ok(guard) = STACK.lock(Forever) else { return false };
        let Some(stack) = &*guard else { return false };
        if stack.is_sending {
            deadline = now() + LAST_WORDS;
        } else if !stack.is_busy && stack.untold.is_empty() || now() >= deadline {
            return stack.has_lost;
        }
    }
}

/// Closes every socket, and waits for as long as the peers take what was written. Returns
/// whether data has been lost since boot. In a hurry, it returns within about 4 s.
///
/// It keeps the mutex, so that no other thread finds its socket closed.
pub fn before_halt() -> bool {
    let Ok(mut guard) = STACK.lock(Forever) else { return false };
    let mut has_lost = false;
    if let Some(stack) = &mut *guard {
        stack.close_where(|_| true);
        // That thread is to wait for the mutex, and leave the frames to us.
        wake();
        let mut deadline = now() + LAST_WORDS;
        while now() < deadline {
            let hurried_at = locked(|kernel| HURRIED_AT.get(kernel).get());
            if hurried_at.is_some_and(|at| at.elapsed() >= LAST_WORDS.into()) {
                stack.give_up_sending();
            }
            let due = stack.work().min(stack.next_link_check);
            if stack.is_sending {
                deadline = now() + LAST_WORDS;
            } else if stack.streams().all(|(_, stream, socket)| stream.has_said_goodbye(socket)) {
                break;
            }
            #[cfg(has = "watchdog")]
            crate::devices::watchdog::extend();
            await_work(deadline_at(due));
        }
        // The last frame may still be in the ring.
        thread::sleep(Duration::from_millis(1));
        (0..stack.entries.len()).for_each(|index| stack.remove(index));
        stack.untold.drain(..).for_each(Loss::tell);
        has_lost = stack.has_lost;
    }
    core::mem::forget(guard);
    has_lost
}
