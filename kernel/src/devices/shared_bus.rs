//! A bus that threads and applications share. It has its pins, its clock and its
//! interrupt from the first handle until the last is dropped, or its application ends.

use super::errand::Errand;
#[cfg(feature = "async")]
use super::jobs::Jobs;
use super::{Claim, Error, ErrorKind, User};
use crate::board::buses::Bus;
use crate::config::MAX_THREADS;
use crate::drivers::pin::Pull;
use crate::sched::{Forever, Interruptible};
use crate::threads::app;
use crate::threads::sync::{KernelGuard, KernelMutex};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Names a bus among those of every kind.
#[derive(Clone, Copy)]
pub enum Id {
    I2c0,
    I2c1,
    Spi0,
}

/// How many of a bus's handles each application has, if there are several. It is used only
/// during a turn on that bus.
static SHARES: [[AtomicUsize; MAX_THREADS]; Id::Spi0 as usize + 1] =
    [const { [const { AtomicUsize::new(0) }; _] }; _];

pub struct SharedBus<Controller: 'static, Setting, const PINS: usize> {
    pub wiring: &'static Bus<Controller, PINS>,
    pub errand: Errand,
    pub(super) id: Id,
    signals: &'static [&'static str; PINS],
    pub(super) state: KernelMutex<State<Setting, PINS>>,
}

pub struct State<Setting, const PINS: usize> {
    handles: usize,
    claims: [Option<Claim>; PINS],
    /// What the controller was last set to: each handle has its own rate.
    pub setting: Option<Setting>,
    #[cfg(feature = "async")]
    pub(super) jobs: Jobs<Setting>,
}

pub type Turn<'a, Setting, const PINS: usize> = KernelGuard<'a, State<Setting, PINS>>;

impl<Controller, Setting, const PINS: usize> SharedBus<Controller, Setting, PINS> {
    pub const fn new(
        id: Id,
        wiring: &'static Bus<Controller, PINS>,
        signals: &'static [&'static str; PINS],
    ) -> Self {
        let state = State {
            handles: 0,
            claims: [const { None }; _],
            setting: None,
            #[cfg(feature = "async")]
            jobs: Jobs::new(),
        };
        Self {
            wiring,
            errand: Errand::new(wiring.interrupt),
            id,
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
        let turn = self.state.lock(Interruptible(Forever))?;
        #[cfg(feature = "async")]
        let turn = self.at_rest(turn);
        Ok(turn)
    }

    /// The same, for tidying up, which must not be cut short.
    #[track_caller]
    pub fn insist(&self) -> Turn<'_, Setting, PINS> {
        let turn = self.state.lock_forever();
        #[cfg(feature = "async")]
        let turn = self.at_rest(turn);
        turn
    }

    /// A task's transfer goes on while no one has the mutex.
    #[cfg(feature = "async")]
    fn at_rest<'a>(&self, mut turn: Turn<'a, Setting, PINS>) -> Turn<'a, Setting, PINS> {
        turn.jobs.finish(&self.errand);
        turn
    }

    /// Counts a handle of `app`. For the first, `start` sets up the controller, fresh from
    /// reset, before the pins are connected to it.
    #[track_caller]
    pub fn open(
        &'static self,
        app: u16,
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
        self.count(&mut state, app, 1);
        Ok(())
    }

    /// Counts a further handle of `app`, unless its end has taken those that it had.
    #[track_caller]
    pub fn share(&self, app: u16) {
        self.recount(app, |_| 1);
    }

    /// Keeps the bus open until `app` ends, if the handle that it has is its only one.
    pub fn keep(&self, app: u16) {
        self.recount(app, |handles| (handles == 1).into());
    }

    /// Undoes `open` or `share`.
    pub fn close(&self, app: u16) {
        self.recount(app, |_| -1);
    }

    /// For the end of `app`. Its handles that are still in reach count for nothing.
    pub fn close_all(&self, app: u16) {
        // Its threads have stopped, so none becomes some. Then no other's transfer holds us up.
        if self.share_of(app).is_some_and(|share| share.load(Relaxed) > 0) {
            self.recount(app, |handles| -handles.cast_signed());
        }
    }

    /// `None` for an owner that does not end before the system does.
    fn share_of(&self, app: u16) -> Option<&'static AtomicUsize> {
        app::are_several().then(|| SHARES[self.id as usize].get(usize::from(app)))?
    }

    /// If `app` has handles, adds what `change` makes of their number.
    #[track_caller]
    fn recount(&self, app: u16, change: impl FnOnce(usize) -> isize) {
        let mut state = self.insist();
        let handles = self.share_of(app).map_or(state.handles, |share| share.load(Relaxed));
        if handles > 0 {
            self.count(&mut state, app, change(handles));
        }
    }

    fn count(&self, state: &mut State<Setting, PINS>, app: u16, change: isize) {
        if let Some(share) = self.share_of(app) {
            share.store(share.load(Relaxed).wrapping_add_signed(change), Relaxed);
        }
        state.handles = state.handles.wrapping_add_signed(change);
        if state.handles == 0 {
            state.claims = [const { None }; _];
            self.wiring.gate.close();
            self.errand.detach();
        }
    }
}
