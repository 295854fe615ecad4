//! A bus that threads and applications share. It has its pins, its clock and its
//! interrupt from the first handle until the last is dropped.

use super::errand::Errand;
use super::{Claim, Error, ErrorKind, User};
use crate::board::buses::Bus;
use crate::drivers::pin::Pull;
use crate::sched::{Forever, Interruptible};
use crate::sync::{KernelGuard, KernelMutex};

pub struct SharedBus<Controller: 'static, Setting, const PINS: usize> {
    pub wiring: &'static Bus<Controller, PINS>,
    pub errand: Errand,
    signals: &'static [&'static str; PINS],
    state: KernelMutex<State<Setting, PINS>>,
}

pub struct State<Setting, const PINS: usize> {
    handles: usize,
    claims: [Option<Claim>; PINS],
    /// What the controller was last set to: each handle has its own rate.
    pub setting: Option<Setting>,
}

pub type Turn<'a, Setting, const PINS: usize> = KernelGuard<'a, State<Setting, PINS>>;

impl<Controller, Setting, const PINS: usize> SharedBus<Controller, Setting, PINS> {
    pub const fn new(
        wiring: &'static Bus<Controller, PINS>,
        signals: &'static [&'static str; PINS],
    ) -> Self {
        let state = State { handles: 0, claims: [const { None }; _], setting: None };
        Self {
            wiring,
            errand: Errand::new(wiring.interrupt),
            signals,
            state: KernelMutex::new(state),
        }
    }

    pub fn error(&self, kind: ErrorKind, problem: &'static str) -> Error {
        Error::new(kind, self.wiring.name, problem).on(self.signals, &self.wiring.pins)
    }

    /// Waits for the bus. No one can stop or suspend a thread that has it.
    #[track_caller]
    pub fn take_turn(&self) -> Result<Turn<'_, Setting, PINS>, Error> {
        Ok(self.state.lock(Interruptible(Forever))?)
    }

    /// The same, for tidying up, which must not be cut short.
    #[track_caller]
    pub fn insist(&self) -> Turn<'_, Setting, PINS> {
        loop {
            if let Ok(turn) = self.state.lock(Forever) {
                return turn;
            }
        }
    }

    /// Counts a handle. For the first, `start` sets up the controller, fresh from
    /// reset, before the pins are connected to it.
    #[track_caller]
    pub fn open(
        &'static self,
        pulls: [Pull; PINS],
        start: impl FnOnce() -> Setting,
    ) -> Result<(), Error> {
        const TAKEN: &str = "an application has a handler on its interrupt: detach that first";
        let mut state = self.take_turn()?;
        if state.handles == 0 {
            let wiring = self.wiring;
            let mut claims = [const { None }; PINS];
            for ((claim, pin), role) in claims.iter_mut().zip(wiring.pins).zip(wiring.roles) {
                *claim = Some(Claim::reserve(pin, User::kernel(role))?);
            }
            self.errand.attach().map_err(|_| self.error(ErrorKind::InUse, TAKEN))?;
            wiring.gate.close();
            wiring.gate.open();
            state.setting = Some(start());
            for (claim, pull) in claims.iter().flatten().zip(pulls) {
                claim.set_pull(pull);
                claim.set_function(wiring.function);
            }
            state.claims = claims;
        }
        state.handles += 1;
        Ok(())
    }

    /// Counts a further handle of a bus that is open.
    #[track_caller]
    pub fn share(&self) {
        self.insist().handles += 1;
    }

    pub fn close(&self) {
        let mut state = self.insist();
        state.handles -= 1;
        if state.handles == 0 {
            state.claims = [const { None }; _];
            self.wiring.gate.close();
            self.errand.detach();
        }
    }
}
