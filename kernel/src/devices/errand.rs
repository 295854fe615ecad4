//! Work that a thread lends to an interrupt handler, and sleeps through.
//!
//! The handler takes a transfer from one byte to the next, so the bus keeps its
//! pace however busy the threads are. It works on the sleeping thread's own
//! buffers: the thread is shielded from being stopped, and takes the work back
//! before it returns.

#![allow(unsafe_code, reason = "handlers are called through raw pointers")]

use crate::Error;
use crate::board::INTERRUPTS;
use crate::sched::{Deadline, Protected, Shield, WaitQueue, locked};
use crate::system::irq;
#[cfg(feature = "async")]
use crate::threads::task::{Source, Wakers};
use crate::threads::time::{Duration, Instant};
use core::cell::Cell;
use core::ptr::NonNull;
#[cfg(feature = "async")]
use {crate::sched::clock, core::future::poll_fn, core::task::Poll};

/// What one look at a device found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    None,
    Some,
    Done,
}

/// The device made no progress for as long as the caller would wait.
pub struct Stalled;

type Work<'a> = dyn FnMut() -> Progress + Send + 'a;

#[derive(Clone, Copy)]
enum Loan {
    None,
    Waiting(NonNull<Work<'static>>),
    /// The handler is at it, so the lender cannot have it back.
    InUse,
}

// SAFETY: the work is `Send`.
unsafe impl Send for Loan {}

/// One device's interrupt, which is enabled only while there is work.
pub struct Errand {
    interrupt: u32,
    loan: Protected<Cell<Loan>>,
    progressed: Protected<Cell<bool>>,
    lender: WaitQueue,
    /// When the job is to be polled again.
    #[cfg(feature = "async")]
    due: Protected<Cell<Deadline>>,
    /// Counts the ends of loans and of jobs, for `tasks`.
    #[cfg(feature = "async")]
    ends: Protected<Cell<u32>>,
    #[cfg(feature = "async")]
    tasks: Wakers,
}

impl Errand {
    pub const fn new(interrupt: u32) -> Self {
        Self {
            interrupt,
            loan: Protected::new(Cell::new(Loan::None)),
            progressed: Protected::new(Cell::new(false)),
            lender: WaitQueue::new(),
            #[cfg(feature = "async")]
            due: Protected::new(Cell::new(Deadline::NEVER)),
            #[cfg(feature = "async")]
            ends: Protected::new(Cell::new(0)),
            #[cfg(feature = "async")]
            tasks: Wakers::new(),
        }
    }

    pub fn attach(&'static self) -> Result<(), Error> {
        // SAFETY: the data is this errand, which lives for ever.
        let run = |errand| unsafe { &*(errand as *const Self) }.on_interrupt();
        locked(|kernel| {
            irq::attach_driver(kernel, self.interrupt, run, core::ptr::from_ref(self) as usize)?;
            INTERRUPTS.disable(self.interrupt);
            Ok(())
        })
    }

    /// Undoes an `attach` that succeeded.
    pub fn detach(&self) {
        locked(|kernel| irq::detach_driver(kernel, self.interrupt));
    }

    /// Calls `work` on each interrupt until it is done. It gives up after
    /// between one and one and a half times `patience` without progress.
    ///
    /// One thread at a time may call this: hold the device's mutex.
    pub fn run(&self, patience: Duration, work: &mut Work) -> Result<(), Stalled> {
        let _shield = Shield::raise();
        // SAFETY: only the lifetime changes. The loan ends below, and the shield sees
        // to it that we get there.
        let work = unsafe {
            core::mem::transmute::<NonNull<Work>, NonNull<Work<'static>>>(NonNull::from(work))
        };
        locked(|kernel| {
            self.loan.get(kernel).set(Loan::Waiting(work));
            INTERRUPTS.enable(self.interrupt);
        });
        let mut quiet_halves = 0;
        loop {
            let deadline = Deadline::after(patience / 2);
            let outcome = locked(|kernel| {
                let loan = self.loan.get(kernel);
                if !matches!(loan.get(), Loan::None) {
                    let _ = kernel.awaiting("a transfer").wait(&self.lender, deadline);
                }
                let progressed = self.progressed.get(kernel).take();
                quiet_halves = if progressed { 0 } else { quiet_halves + 1 };
                match loan.get() {
                    Loan::None => Some(Ok(())),
                    Loan::Waiting(_) if quiet_halves >= 2 => {
                        loan.set(Loan::None);
                        INTERRUPTS.disable(self.interrupt);
                        Some(Err(Stalled))
                    }
                    _ => {
                        // Have the handler look for itself, in case an interrupt is late.
                        INTERRUPTS.raise(self.interrupt);
                        None
                    }
                }
            });
            if let Some(outcome) = outcome {
                return outcome;
            }
        }
    }

    /// As [`run`](Self::run), but the handler only wakes the thread, which calls `work`. So the
    /// transfer pauses for a more urgent thread, and interrupts that only once.
    pub fn run_in_thread(&self, patience: Duration, work: &mut Work) -> Result<(), Stalled> {
        let mut deadline = Instant::now() + patience;
        loop {
            self.run(patience, &mut || Progress::Done)?;
            let is_late = Instant::now() > deadline;
            match work() {
                Progress::Done => return Ok(()),
                Progress::Some => deadline = Instant::now() + patience,
                Progress::None if is_late => return Err(Stalled),
                Progress::None => {}
            }
        }
    }

    fn on_interrupt(&self) {
        let borrowed = locked(|kernel| {
            let Loan::Waiting(work) = self.loan.get(kernel).get() else { return None };
            self.loan.get(kernel).set(Loan::InUse);
            Some(work)
        });
        let Some(mut work) = borrowed else { return };
        // SAFETY: the lender neither touches it nor returns while it is in use.
        let progress = unsafe { work.as_mut() }();
        locked(|kernel| {
            if progress == Progress::Done {
                self.loan.get(kernel).set(Loan::None);
                INTERRUPTS.disable(self.interrupt);
                #[cfg(feature = "async")]
                self.due.get(kernel).set(Deadline(0));
                kernel.wake_one(&self.lender);
            } else {
                self.loan.get(kernel).set(Loan::Waiting(work));
                self.progressed.get(kernel).update(|before| before || progress == Progress::Some);
            }
        });
        #[cfg(feature = "async")]
        if progress == Progress::Done {
            self.note_end();
        }
    }
}

/// For the jobs of `jobs.rs`, which are polled without a waker, and for those who poll them.
#[cfg(feature = "async")]
impl Errand {
    /// As [`run`](Self::run).
    ///
    /// # Safety
    /// The future must be polled until it ends, as a job's is.
    pub async unsafe fn run_in_job(
        &self,
        patience: Duration,
        work: &mut Work<'_>,
    ) -> Result<(), Stalled> {
        locked(|kernel| {
            // SAFETY: only the lifetime changes, and the loan ends before this future does.
            let work = unsafe {
                core::mem::transmute::<NonNull<Work>, NonNull<Work<'static>>>(NonNull::from(work))
            };
            self.loan.get(kernel).set(Loan::Waiting(work));
            INTERRUPTS.enable(self.interrupt);
        });
        let (mut quiet_halves, mut deadline) = (0, Deadline::after(patience / 2));
        let mut look = |kernel: crate::sched::Locked| {
            let loan = self.loan.get(kernel);
            if matches!(loan.get(), Loan::None) {
                return Poll::Ready(Ok(()));
            }
            if deadline.0 <= clock::now() {
                quiet_halves =
                    if self.progressed.get(kernel).take() { 0 } else { quiet_halves + 1 };
                if quiet_halves >= 2 && matches!(loan.get(), Loan::Waiting(_)) {
                    loan.set(Loan::None);
                    INTERRUPTS.disable(self.interrupt);
                    return Poll::Ready(Err(Stalled));
                }
                INTERRUPTS.raise(self.interrupt);
                deadline = Deadline::after(patience / 2);
            }
            self.due.get(kernel).set(deadline);
            Poll::Pending
        };
        poll_fn(|_| locked(&mut look)).await
    }

    /// A job's sleep.
    pub async fn pause(&self, duration: Duration) {
        let end = Deadline::after(duration);
        self.set_due(end);
        poll_fn(|_| if end.0 <= clock::now() { Poll::Ready(()) } else { Poll::Pending }).await;
    }

    pub fn set_due(&self, due: Deadline) {
        locked(|kernel| self.due.get(kernel).set(due));
    }

    pub fn note_end(&self) {
        locked(|kernel| self.ends.get(kernel).update(|ends| ends.wrapping_add(1)));
        self.tasks.wake_all();
    }

    /// Blocks until the job can go on.
    pub fn await_step(&self) {
        let _ = locked(|kernel| {
            kernel.awaiting("a transfer").wait(&self.lender, self.due.get(kernel).get())
        });
    }

    /// The same for a task. Call it before letting go of the device's mutex, and await it after.
    pub fn next_step(&'static self) -> impl Future<Output = Option<()>> {
        let ends = || locked(|kernel| self.ends.get(kernel).get());
        // In this order, an end in between shows in one of them.
        let (before, due) = (ends(), locked(|kernel| self.due.get(kernel).get()));
        self.tasks.until(Source::Threads, due, move || (ends() != before).then_some(()))
    }
}
