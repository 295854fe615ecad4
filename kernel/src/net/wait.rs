//! Waiting for a socket, outside the stack's mutex.

use super::stack::{Id, Stack, with};
use super::{Error, Result};
use crate::sched::{Broadcast, Deadline, Locked, WaitQueue, locked};
#[cfg(feature = "async")]
use crate::threads::task::{Alarm, Listener, Source, Wakers};
use crate::threads::time::Duration;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

bitflags::bitflags! {
    /// What a socket can do without waiting. One that has failed can do both.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Ready: u8 {
        const READ = 1;
        const WRITE = 2;
        const FAILED = 4;
        /// Nothing more passes either way.
        const HUNG_UP = 8;
#[cfg(feature = "linux")]
const INPUT_ENDED = 0x10;
    }
}

/// Static, so that a thread can wait at one while its socket is closed under it.
struct Bell {
    /// Changed only under the stack's mutex.
    rings: AtomicU32,
    waiters: Broadcast,
    #[cfg(feature = "async")]
    tasks: Wakers,
}

/// Sockets share these by their place in the table; a thread that wakes for nothing waits again.
static SOCKET_BELLS: [Bell; 64] = [const { Bell::new() }; _];
/// Rings with each of those, and when the link or the address changes.
static GENERAL_BELL: Bell = Bell::new();
static FURTHER_BELL: spin::Once<fn()> = spin::Once::new();

impl Bell {
    const fn new() -> Self {
        Self {
            rings: AtomicU32::new(0),
            waiters: Broadcast::new(),
            #[cfg(feature = "async")]
            tasks: Wakers::new(),
        }
    }

    fn ring(&self) {
        self.rings.fetch_add(1, Relaxed);
        self.waiters.wake_all();
        #[cfg(feature = "async")]
        self.tasks.wake_all();
    }
}

pub(super) fn ring_socket_bell(index: usize) {
    SOCKET_BELLS[index % SOCKET_BELLS.len()].ring();
    ring_general_bell();
}

pub(super) fn ring_general_bell() {
    GENERAL_BELL.ring();
    if let Some(ring) = FURTHER_BELL.get() {
        ring();
    }
}

/// Has `ring` called with the general bell from now on, for a wait on more than sockets.
/// The stack's mutex is held meanwhile.
pub fn on_news(ring: fn()) {
    locked(|_| FURTHER_BELL.call_once(|| ring));
}

type Sleep = fn(Locked, &WaitQueue, Deadline) -> core::result::Result<(), crate::Error>;

/// How a call waits.
#[derive(Clone, Copy)]
pub struct Wait {
    deadline: Deadline,
    blocks: bool,
    sleep: Sleep,
}

impl Wait {
    pub const FOREVER: Self = Self::with(|kernel, queue, deadline| kernel.wait(queue, deadline));

    /// For ever, but `sleep` may end it for reasons of its own.
    pub const fn with(sleep: Sleep) -> Self {
        Self { deadline: Deadline::NEVER, blocks: true, sleep }
    }

    pub fn at_most(self, timeout: Duration) -> Self {
        self.until(Deadline::after(timeout).0)
    }

    pub fn until(self, nanos: u64) -> Self {
        Self { deadline: Deadline(self.deadline.0.min(nanos)), ..self }
    }

    pub fn unless(self, nonblocking: bool) -> Self {
        Self { blocks: self.blocks && !nonblocking, ..self }
    }

    pub(super) fn blocking(self) -> Self {
        Self { blocks: true, ..self }
    }

    /// Repeats `attempt`, each time that the socket is ready, until it need not wait.
    pub fn for_socket<T>(
        self,
        id: Id,
        wanted: Ready,
        mut attempt: impl FnMut(&mut Stack) -> Result<T>,
    ) -> Result<T> {
        self.at(&SOCKET_BELLS[id.index % SOCKET_BELLS.len()], |stack| {
            attempt(stack).inspect_err(|_| stack.watch(id, wanted))
        })
    }

    /// Likewise, each time that the network or any watched socket changes.
    pub fn for_news<T>(self, attempt: impl FnMut(&mut Stack) -> Result<T>) -> Result<T> {
        self.at(&GENERAL_BELL, attempt)
    }

    fn at<T>(self, bell: &Bell, mut attempt: impl FnMut(&mut Stack) -> Result<T>) -> Result<T> {
        loop {
            let (mut rings, mut is_loopback) = (0, false);
            let outcome = with(|stack| {
                rings = bell.rings.load(Relaxed);
                let outcome = attempt(stack);
                is_loopback = stack.watched_only_loopback();
                outcome
            });
            if !(self.blocks && matches!(outcome, Err(Error::WOULD_BLOCK))) {
                return outcome;
            }
            self.sleep_at(bell, rings, is_loopback)?;
        }
    }

    /// Another host may end the wait at any time, unless it `is_loopback`.
    fn sleep_at(self, bell: &Bell, rings: u32, is_loopback: bool) -> Result {
        let wait = |kernel: Locked| {
            (self.sleep)(kernel.awaiting("the network"), bell.waiters.queue(kernel), self.deadline)
        };
        let sleep = |kernel: Locked| match bell.rings.load(Relaxed) == rings {
            true if is_loopback => wait(kernel),
            true => kernel.as_waker(|| wait(kernel)),
            // Or a steady ringing would outlast the deadline.
            false => crate::sched::Limit::begin(self.deadline, kernel),
        };
        locked(sleep).map_err(Error::of_wait)
    }
}

#[cfg(feature = "async")]
impl Wait {
    /// As [`for_socket`](Self::for_socket), for a task.
    pub(super) async fn for_socket_async<T>(
        self,
        id: Id,
        wanted: Ready,
        mut attempt: impl FnMut(&mut Stack) -> Result<T>,
    ) -> Result<T> {
        let tasks = &SOCKET_BELLS[id.index % SOCKET_BELLS.len()].tasks;
        let (mut listener, mut alarm) = (Listener::new(), Alarm::new());
        let must_wait =
            |outcome: &Result<T>| self.blocks && matches!(outcome, Err(Error::WOULD_BLOCK));
        core::future::poll_fn(|context| {
            let outcome = with(|stack| {
                let outcome = attempt(stack);
                if must_wait(&outcome) {
                    stack.watch(id, wanted);
                    let is_loopback = stack.watched_only_loopback();
                    let source = if is_loopback { Source::Threads } else { Source::Outside };
                    listener.listen(tasks, source, context);
                }
                outcome
            });
            if must_wait(&outcome) {
                return alarm.poll(self.deadline, context).map(|()| Err(Error::TIMED_OUT));
            }
            outcome.into()
        })
        .await
    }

    /// Repeats `attempt` each time that the network changes, until it gives something.
    pub(super) async fn for_news_async<T>(self, attempt: impl FnMut() -> Option<T>) -> Option<T> {
        GENERAL_BELL.tasks.until(Source::Outside, self.deadline, attempt).await
    }
}
