//! Follows each button's pin for as long as it is taken, whether or not a thread waits.

use super::Level;
use super::debounce::Debouncer;
use super::input::POLL_INTERVAL;
use super::watch;
use crate::board::{self, PIN_COUNT, Pin};
use crate::devices::Claim;
use crate::drivers::pin::Trigger;
use crate::sched::{Locked, Protected, WaitQueue, clock, locked};
use crate::threads::time::Timer;
use core::cell::Cell;

pub struct Contact {
    debouncer: Cell<Debouncer>,
    closes_high: Cell<bool>,
    /// The pin cannot interrupt.
    pub is_polled: Cell<bool>,
    /// Woken at each change.
    pub waiters: WaitQueue,
}

static CONTACTS: Protected<[Contact; PIN_COUNT]> = Protected::new(
    [const {
        Contact {
            debouncer: Cell::new(Debouncer::new(false, 0, 0)),
            closes_high: Cell::new(false),
            is_polled: Cell::new(false),
            waiters: WaitQueue::new(),
        }
    }; _],
);
static POLLER: Timer = Timer::new(|| Pin::all().for_each(|pin| locked(|kernel| poll(kernel, pin))));

impl Contact {
    pub fn of<'hold>(kernel: Locked<'hold>, pin: Pin) -> &'hold Self {
        &CONTACTS.get(kernel)[pin.index()]
    }

    /// Follows an input until it is released. `patience` is in nanoseconds.
    pub fn follow(claim: &Claim, closed: Level, patience: u64) {
        claim.if_held(|kernel| {
            let (contact, closes_high) = (Self::of(kernel, claim.pin()), closed == Level::High);
            contact.closes_high.set(closes_high);
            let is_closed = claim.is_high() == closes_high;
            contact.debouncer.set(Debouncer::new(is_closed, clock::now(), patience));
            if watch::follow(claim, contact.next_trigger(), on_interrupt).is_err() {
                claim.on_release(|kernel, pin| Self::of(kernel, pin).is_polled.set(false));
                contact.is_polled.set(true);
                poll(kernel, claim.pin());
            }
        });
    }

    pub fn update<T>(&self, work: impl FnOnce(&mut Debouncer) -> T) -> T {
        let mut debouncer = self.debouncer.get();
        let result = work(&mut debouncer);
        self.debouncer.set(debouncer);
        result
    }

    /// A level, unlike an edge, cannot be missed while the trigger is turned round.
    fn next_trigger(&self) -> Trigger {
        let is_high = self.debouncer.get().is_closed == self.closes_high.get();
        if is_high { Trigger::Low } else { Trigger::High }
    }

    fn toggle(&self, kernel: Locked) {
        self.update(|debouncer| debouncer.toggle(clock::now()));
        // A button has one waiter, but one that outlived its application may have left another.
        while kernel.wake_first_shared(&self.waiters).is_some() {}
        kernel.reschedule_shared();
    }
}

fn on_interrupt(kernel: Locked, pin: Pin) -> Trigger {
    let contact = Contact::of(kernel, pin);
    contact.toggle(kernel);
    contact.next_trigger()
}

/// Reads the pin if it cannot interrupt, and sees to it that it is read again.
pub fn poll(kernel: Locked, pin: Pin) {
    let contact = Contact::of(kernel, pin);
    if contact.is_polled.get() {
        let is_closed = board::port_of(pin).is_high(pin.bit()) == contact.closes_high.get();
        if is_closed != contact.debouncer.get().is_closed {
            contact.toggle(kernel);
        }
        POLLER.fire_by(kernel, clock::now() + clock::nanos(POLL_INTERVAL));
    }
}
