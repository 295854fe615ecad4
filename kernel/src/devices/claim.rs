//! Who owns each pin.

use super::User;
use super::error::Error;
use crate::board::{self, PIN_COUNT, Pin, Port};
use crate::drivers::pin::{Function, Pull};
use crate::sched::{Locked, Protected, locked};
use crate::system::ending;
use crate::threads::Cleanup;
use core::cell::Cell;

type Hook = fn(Locked, Pin);

struct Slot {
    user: Cell<Option<User>>,
    /// Counts releases, so that a claim that outlived its application frees no later one.
    generation: Cell<u32>,
    on_release: Cell<Option<Hook>>,
    /// The function and level that the pin is left with.
    safe: Cell<Option<(Function, bool)>>,
}

static SLOTS: Protected<[Slot; PIN_COUNT]> = Protected::new(
    [const {
        Slot {
            user: Cell::new(None),
            generation: Cell::new(0),
            on_release: Cell::new(None),
            safe: Cell::new(None),
        }
    }; _],
);

static CLEANUP: Cleanup = Cleanup::new(release_all);

fn slot<'hold>(kernel: Locked<'hold>, pin: Pin) -> &'hold Slot {
    &SLOTS.get(kernel)[pin.index()]
}

pub fn user_of(kernel: Locked, pin: Pin) -> Option<User> {
    slot(kernel, pin).user.get()
}

/// The right to a pin, until it is dropped or its application ends.
pub struct Claim {
    pin: Pin,
    bit: u8,
    port: &'static Port,
    generation: u32,
}

impl Claim {
    /// Takes `pin` and sets it up.
    pub fn take(pin: Pin, function: Function, pull: Pull, user: User) -> Result<Self, Error> {
        let claim = Self::reserve(pin, user)?;
        claim.set_pull(pull);
        claim.set_function(function);
        Ok(claim)
    }

    /// Takes `pin` and leaves it as it is, for a driver that has something to do first.
    pub fn reserve(pin: Pin, user: User) -> Result<Self, Error> {
        let port = board::port_of(pin);
        locked(|kernel| {
            let slot = slot(kernel, pin);
            if let Some(holder) = slot.user.get() {
                return Err(Error::pin_in_use(pin, holder, user));
            }
            if pin == board::CONSOLE_RX && !crate::system::console::input_is_released(kernel) {
                return Err(Error::console_has(pin));
            }
            slot.user.set(Some(user));
            CLEANUP.enlist(kernel);
            port.open(kernel);
            Ok(Self { pin, bit: pin.bit(), port, generation: slot.generation.get() })
        })
    }

    pub fn pin(&self) -> Pin {
        self.pin
    }

    /// Runs `work` under the lock, unless the pin went with the application that took it.
    #[inline]
    pub fn if_held<T>(&self, work: impl FnOnce(Locked) -> T) -> Option<T> {
        locked(|kernel| {
            (slot(kernel, self.pin).generation.get() == self.generation).then(|| work(kernel))
        })
    }

    pub fn set_function(&self, function: Function) {
        self.if_held(|kernel| self.port.set_function(kernel, self.bit, function));
    }

    pub fn set_pull(&self, pull: Pull) {
        while self.if_held(|kernel| self.port.try_set_pull(kernel, self.bit, pull)) == Some(false) {
        }
    }

    /// Sets the level that the pin has whenever it is an output.
    pub fn set_latch(&self, high: bool) {
        self.if_held(|kernel| self.port.set_latch(kernel, self.bit, high));
    }

    pub fn latch(&self) -> bool {
        locked(|kernel| self.port.latch(kernel, self.bit))
    }

    /// The level of an input or an output.
    pub fn is_high(&self) -> bool {
        self.port.is_high(self.bit)
    }

    /// The same, for a pin that may be set to interrupt.
    pub fn sample(&self) -> bool {
        locked(|kernel| self.port.sample(kernel, self.bit))
    }

    /// `hook` runs under the lock just before the pin is released, for whichever reason.
    pub fn on_release(&self, hook: Hook) {
        self.if_held(|kernel| slot(kernel, self.pin).on_release.set(Some(hook)));
    }

    /// What the pin becomes, instead of off, when it is released or the system stops.
    pub fn set_safe(&self, function: Function, high: bool) {
        self.if_held(|kernel| {
            slot(kernel, self.pin).safe.set(Some((function, high)));
            ending::set_safe_levels(kernel, |kernel| {
                // Released too, so that neither a handle nor a software PWM changes them again.
                let has_safe_level = |&pin: &Pin| slot(kernel, pin).safe.get().is_some();
                Pin::all().filter(has_safe_level).for_each(|pin| release(kernel, pin));
            });
        });
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.if_held(|kernel| release(kernel, self.pin));
    }
}

/// Returns whether the pin had a safe level.
fn make_safe(kernel: Locked, pin: Pin) -> bool {
    let Some((function, high)) = slot(kernel, pin).safe.take() else { return false };
    board::port_of(pin).set_latch(kernel, pin.bit(), high);
    board::port_of(pin).set_function(kernel, pin.bit(), function);
    true
}

fn release(kernel: Locked, pin: Pin) {
    let slot = slot(kernel, pin);
    if let Some(hook) = slot.on_release.take() {
        hook(kernel, pin);
    }
    if !make_safe(kernel, pin) {
        board::port_of(pin).set_function(kernel, pin.bit(), Function::Off);
    }
    slot.user.set(None);
    slot.generation.update(|generation| generation.wrapping_add(1));
}

fn release_all(app: u16) {
    for pin in Pin::all() {
        locked(|kernel| {
            if slot(kernel, pin).user.get().is_some_and(|user| user.app == Some(app)) {
                release(kernel, pin);
            }
        });
    }
}
