//! Lets an executor's thread sleep until it is woken, by a thread or a handler.

use crate::sched::{self, Forever, Protected, THREAD_COUNT, WaitQueue, locked};
use core::cell::Cell;
use core::pin::pin;
use core::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

bitflags::bitflags! {
    /// What the thread is to poll.
    #[derive(Clone, Copy)]
    pub struct Work: u8 {
        const FUTURE = 1;
        const TASKS = 2;
    }
}

struct Berth {
    work: Protected<Cell<Work>>,
    thread: WaitQueue,
}

/// By slot, so a waker needs no memory. One that outlives its thread costs the next a poll.
static BERTHS: [Berth; THREAD_COUNT] =
    [const { Berth { work: Protected::new(Cell::new(Work::empty())), thread: WaitQueue::new() } };
        _];

/// Its data is a slot.
static WAKER: RawWakerVTable =
    RawWakerVTable::new(|slot| RawWaker::new(slot, &WAKER), wake_future, wake_future, |_| ());

fn wake_future(slot: *const ()) {
    wake(slot.addr(), Work::FUTURE);
}

pub fn wake(slot: usize, work: Work) {
    let berth = &BERTHS[slot];
    locked(|kernel| {
        berth.work.get(kernel).update(|earlier| earlier | work);
        kernel.wake_one(&berth.thread);
    });
}

/// Polls `future` and calls `poll_tasks`, each when it has been woken, until the future ends.
#[track_caller]
pub fn drive<F: Future>(future: F, mut poll_tasks: impl FnMut()) -> F::Output {
    crate::arch::marker::uses_async();
    locked(|kernel| kernel.assert_thread());
    let slot = sched::current().slot();
    // SAFETY: the functions take any slot, in any thread, and own nothing.
    let waker = unsafe { Waker::new(core::ptr::without_provenance(slot), &WAKER) };
    let (mut future, mut work) = (pin!(future), Work::all());
    loop {
        if work.contains(Work::FUTURE)
            && let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker))
        {
            // If this call is within a task, it may have taken the news for the outer one.
            wake(slot, Work::all());
            return output;
        }
        if work.contains(Work::TASKS) {
            poll_tasks();
        }
        work = await_work(&BERTHS[slot]);
    }
}

fn await_work(berth: &Berth) -> Work {
    locked(|kernel| {
        if berth.work.get(kernel).get().is_empty() {
            let _ = kernel.awaiting("a task's waker").wait(&berth.thread, Forever);
        }
        berth.work.get(kernel).replace(Work::empty())
    })
}
