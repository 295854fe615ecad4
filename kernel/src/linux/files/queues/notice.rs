//! `mq_notify`: telling a process that a message has come to an empty queue.
//!
//! Telling takes the locks of the process, for which a linked sender must not wait. So that leaves
//! it to the thread that rings the timers.

use super::queue_of;
use crate::linux::arguments::Pointer;
use crate::linux::files::socket::netlink::Netlink;
use crate::linux::process::Process;
use crate::linux::signal::{self, Info, Signal};
use crate::linux::task::Task;
use crate::linux::time;
use crate::threads::sync::Channel;
use crate::unix::mqueue::{LINKED, Listener, Notice};
use crate::unix::quota::{Allowance, Quota};
use crate::unix::{Description, Errno, Flags, Result, fallible};
use alloc::boxed::Box;
use linux_raw_sys::general::{SIGEV_NONE, SIGEV_SIGNAL, SIGEV_THREAD};
use triomphe::Arc;

const MOST_WISHES: usize = 256;

/// Those that linked threads have fulfilled. It has room for all that there can be.
static DUE: Channel<Box<Wish>, MOST_WISHES> = Channel::new();

/// What a C library gets back for `SIGEV_THREAD`, with one of the next two as its last byte.
type Cookie = [u8; 32];
const WOKEN: u8 = 1;
const REMOVED: u8 = 2;

#[derive(Clone)]
enum Way {
    Silent,
    Signal(Arc<Process>, Signal, u32),
    Socket(Arc<Description>, Cookie),
}

struct Wish {
    way: Way,
    _counted: Allowance,
}

impl Wish {
    fn tell(&self, sender: i32) {
        if let Way::Signal(process, signal, value) = &self.way {
            let _ = signal::send(process, Info::of_message(*signal, sender, *value));
        }
        self.return_cookie(WOKEN);
    }

    fn return_cookie(&self, reason: u8) {
        if let Way::Socket(description, mut cookie) = self.way.clone()
            && let (Some(socket), [.., last]) = (Netlink::of(&description), &mut cookie)
        {
            *last = reason;
            let _ = socket.tell(&cookie);
        }
    }
}

impl Notice for Wish {
    fn give(self: Box<Self>, sender: i32) {
        if sender != LINKED {
            self.tell(sender);
        } else if DUE.try_send(self).is_ok() {
            time::wake_service();
        }
    }

    fn withdraw(&self) {
        self.return_cookie(REMOVED);
    }
}

/// Gives a notice that a linked thread has left. Returns whether there was one.
pub fn give_next() -> bool {
    DUE.try_recv().map(|wish| wish.tell(LINKED)).is_ok()
}

/// `request` is the start of a `struct sigevent`.
pub fn notify(task: &mut Task, descriptor: i32, request: Pointer<[u32; 3]>) -> Result {
    static WISHES: Quota = Quota::new();
    let (process, listener) = (&task.process, Listener::Process(task.process.pid));
    let description = process.descriptors.get(descriptor)?;
    let queue = queue_of(&description, Flags::empty())?;
    let way = match request.read_unless_null(task)? {
        Some([_, _, SIGEV_NONE] | [_, 0, SIGEV_SIGNAL]) => Way::Silent,
        Some([value, signal, SIGEV_SIGNAL]) => {
            Way::Signal(process.clone(), Signal::new(signal)?, value)
        }
        Some([cookie, socket, SIGEV_THREAD]) => {
            let socket = process.descriptors.usable(socket as i32)?;
            Netlink::of(&socket).ok_or(Errno::ENOTSOCK)?;
            Way::Socket(socket, Pointer::new(cookie as usize).read(task)?)
        }
        Some(_) => return Err(Errno::EINVAL),
        None => {
            queue.stop_listening(listener);
            return Ok(());
        }
    };
    let _counted = WISHES.take(1, MOST_WISHES).ok_or(Errno::ENOMEM)?;
    queue.listen(listener, fallible::boxed(Wish { way, _counted })?)?;
    // Another thread has closed it meanwhile, too early to undo this.
    if !process.descriptors.get(descriptor).is_ok_and(|now| Arc::ptr_eq(&now, &description)) {
        queue.stop_listening(listener);
    }
    Ok(())
}

/// Closing any descriptor of a queue ends its process's wish.
#[inline(always)]
pub fn on_close(pid: i32, description: &Description) {
    if let Ok(queue) = queue_of(description, Flags::empty()) {
        queue.stop_listening(Listener::Process(pid));
    }
}
