//! How a process uses a queue without holding up a linked thread.
//!
//! A process may go unscheduled for any time, so it never has a room or a message that a linked
//! thread cannot get at. One that waits is only *promised* what comes, which binds other processes
//! alone. It takes, copies and gives in one hold of the kernel lock, or else all under the mutex,
//! through which a linked thread lends it its priority.

use super::list::List;
use super::queue::{Queue, SHORT, Stock};
use crate::Error;
use crate::sched::{Hold, Limit, Locked, Priority, Watchers, locked};
use crate::unix::quota::Allowance;
use core::cell::Cell;

/// A queue's part. The kernel lock guards the cells.
pub(super) struct State {
    /// Once a process has polled it, every change takes the slow way, which tells `pollers`.
    pub is_polled: Cell<bool>,
    pub pollers: Watchers,
    /// The holder of the mutex is a process, which has taken from a stock.
    pub has_taken: Cell<bool>,
    /// For each stock, how many processes have been woken for it, and have yet to look.
    promised: [Cell<usize>; 2],
    pub allowances: Cell<Option<[Allowance; 2]>>,
}

impl State {
    pub fn new() -> Self {
        Self {
            is_polled: Cell::new(false),
            pollers: Watchers::new(),
            has_taken: Cell::new(false),
            promised: Default::default(),
            allowances: Cell::new(None),
        }
    }
}

impl Queue {
    pub(super) fn promised(&self, stock: &Stock) -> &Cell<usize> {
        &self.processes.promised[usize::from(core::ptr::eq(stock, &self.rooms))]
    }

    /// How many of `stock` a process may take that has not waited.
    pub fn unpromised(&self, kernel: Locked, stock: &Stock) -> usize {
        stock.count(kernel).saturating_sub(self.promised(stock).get())
    }

    /// Has a new one count against quotas for as long as it lasts.
    pub fn charge(&self, allowances: [Allowance; 2]) {
        self.processes.allowances.set(Some(allowances));
    }

    /// Who to tell of its changes from now on.
    pub fn pollers(&self) -> &Watchers {
        locked(|kernel| {
            self.processes.is_polled.set(true);
            self.review(kernel);
        });
        &self.processes.pollers
    }

    /// Takes one from `stock`, does `work`, and then calls `give`.
    fn transfer<T, U>(
        &self,
        stock: &Stock,
        limit: impl Limit,
        is_simple: impl Fn(&List) -> bool,
        work: impl FnOnce(&List) -> T,
        give: impl FnOnce(Locked) -> U,
    ) -> Result<(T, U), Error> {
        let set_busy = |kernel: Locked, busy| {
            self.busy.set(busy);
            self.processes.has_taken.set(busy);
            self.review(kernel);
        };
        let (mut guard, mut promises) = (None, 0);
        loop {
            let hold = Hold::take();
            let kernel = hold.kernel();
            let available =
                if promises > 0 { stock.count(kernel) } else { self.unpromised(kernel, stock) };
            let is_quick = available > 0 && !self.busy.get() && is_simple(&self.list);
            // The mutex is for a slow copy, and never for a wait.
            let needs_mutex = available > 0 && !is_quick;
            if needs_mutex != guard.is_some() {
                drop(hold);
                guard = needs_mutex.then(|| self.mutex.lock_forever());
                continue;
            }
            self.promised(stock).update(|promised| promised - promises);
            if available == 0 {
                kernel.awaiting("a message queue").wait(&stock.waiters, limit)?;
                promises = 1;
                continue;
            }
            stock.count.update(|count| count - 1);
            if is_quick {
                return Ok((work(&self.list), give(kernel)));
            }
            set_busy(kernel, true);
            drop(hold);
            let result = work(&self.list);
            return Ok(locked(|kernel| {
                set_busy(kernel, false);
                (result, give(kernel))
            }));
        }
    }

    /// For a process. `message` is no longer than the queue allows.
    pub fn send_within(
        &self,
        message: &[u8],
        priority: u32,
        sender: i32,
        limit: impl Limit,
    ) -> Result<(), Error> {
        let message = &message[..message.len().min(self.message_size)];
        let is_simple = |list: &List| message.len() <= SHORT && list.appends(priority);
        // SAFETY: a room has been taken by then, and the message fits.
        let insert = |list: &List| unsafe { list.insert(message, priority) };
        let ((), notice) = self.transfer(&self.rooms, limit, is_simple, insert, |kernel| {
            // No one else can give it now, so we work for the listener.
            let notice = self.due_notice(kernel).inspect(|it| kernel.set_floor(it.urgency()));
            self.give(kernel, &self.messages);
            notice
        })?;
        if let Some(notice) = notice {
            notice.give(sender);
            locked(|kernel| {
                kernel.set_floor(Priority::MIN);
                kernel.reschedule_shared();
            });
        }
        self.tell_pollers();
        Ok(())
    }

    /// For a process. Gives the length and the priority. `buffer` has room for the longest message.
    pub fn receive_within(
        &self,
        buffer: &mut [u8],
        limit: impl Limit,
    ) -> Result<(usize, u32), Error> {
        let (buffer, mut priority) = (&mut buffer[..self.message_size], 0);
        let is_simple = |list: &List| list.next_length() <= SHORT;
        // SAFETY: a message has been taken by then, and any fits.
        let remove = |list: &List| unsafe { list.remove(buffer.as_mut_ptr(), Some(&mut priority)) };
        let (length, ()) = self
            .transfer(&self.messages, limit, is_simple, remove, |it| self.give(it, &self.rooms))?;
        self.tell_pollers();
        Ok((length, priority))
    }
}
