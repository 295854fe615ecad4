//! Chip select, and keeping it low from one call to the next.
//!
//! Between calls the application's own code runs, and may be suspended or
//! stopped. So a device that stays selected holds no mutex: it leaves a
//! reservation, which others wait on for a limited time, and which ends with
//! its application.

use super::{BUSES, Spi};
use crate::board::{self, Pin, buses};
use crate::devices::shared_bus::Turn;
use crate::devices::{Claim, Error, ErrorKind, User};
use crate::drivers::pin::{Function, Pull};
use crate::drivers::spi::{Format, Setup};
use crate::sched::{self, Broadcast, Deadline, Protected, locked};
use crate::threads::Cleanup;
#[cfg(feature = "async")]
use crate::threads::task::{Source, Wakers};
use crate::threads::time::Duration;
use core::cell::Cell;

pub const LONGEST_WAIT: Duration = Duration::from_secs(1);
pub const KEPT: &str = "another device has stayed selected for a second: deselect it sooner";
const ORPHAN: &str = "the application that opened this device has ended: open it again";

#[derive(Clone, Copy)]
struct Reservation {
    app: u16,
    /// A chip select that the controller does not drive.
    plain_pin: Option<Pin>,
}

/// It changes only during a turn on the bus.
static RESERVED: Protected<[Cell<Option<Reservation>>; BUSES.len()]> =
    Protected::new([const { Cell::new(None) }; _]);
static FREED: Broadcast = Broadcast::new();
#[cfg(feature = "async")]
static FREED_FOR_TASKS: Wakers = Wakers::new();
pub static CLEANUP: Cleanup = Cleanup::new(|app| {
    for (number, bus) in BUSES.iter().enumerate() {
        cancel(number, |reservation| reservation.app == app);
        bus.close_all(app);
    }
});

pub struct ChipSelect {
    claim: Option<Claim>,
    by_controller: bool,
    /// Whose end the device does not outlive.
    pub app: u16,
    kept_low: bool,
}

impl ChipSelect {
    pub fn take(number: usize, pin: Option<Pin>) -> Result<Self, Error> {
        let by_controller = pin == Some(buses::SPI_SELECTS[number]);
        let claim = pin.map(|pin| Claim::reserve(pin, User::application("an SPI chip select")));
        let claim = claim.transpose()?;
        if let Some(claim) = &claim {
            // The pull-up keeps the device out of others' transfers once the pin is released.
            claim.set_pull(Pull::Up);
            claim.set_latch(true);
            let function = buses::SPI[number].function;
            claim.set_function(if by_controller { function } else { Function::Output });
        }
        Ok(Self { claim, by_controller, app: sched::current().app.get(), kept_low: false })
    }

    pub fn release(&mut self) {
        self.claim = None;
    }

    fn plain(&self) -> Option<&Claim> {
        self.claim.as_ref().filter(|_| !self.by_controller)
    }
}

impl Spi {
    /// Pulls chip select low, and keeps it so through all calls until
    /// [`deselect`](Self::deselect), the drop of the device or the end of its
    /// application. Other devices on the bus wait meanwhile, for at most a second.
    ///
    /// Where the bytes are known beforehand, [`transaction`](Self::transaction) is
    /// better: it lends its thread the priority of those that wait.
    #[track_caller]
    pub fn select(&mut self) -> Result<(), Error> {
        let _turn = self.begin()?;
        let plain_pin = self.select.plain().map(Claim::pin);
        locked(|kernel| {
            RESERVED.get(kernel)[self.number]
                .set(Some(Reservation { app: self.select.app, plain_pin }));
        });
        self.select.kept_low = true;
        Ok(())
    }

    /// Ends a [`select`](Self::select), if there is one.
    #[track_caller]
    pub fn deselect(&mut self) {
        if core::mem::take(&mut self.select.kept_low) {
            cancel(self.number, |reservation| reservation.app == self.select.app);
        }
    }

    pub(super) fn setup(&self, selected: bool, receiving: bool) -> Setup {
        Setup { format: self.format, selected: selected && self.select.by_controller, receiving }
    }

    /// Waits for the bus, and selects the device.
    #[track_caller]
    pub(super) fn begin(&self) -> Result<Turn<'static, Format, 3>, Error> {
        let mut turn = self.await_turn()?;
        if turn.setting.replace(self.format) != Some(self.format) {
            // The clock line comes to its resting level before anything is selected.
            self.bus().wiring.controller.set_format(self.setup(self.select.kept_low, true));
        }
        if !self.select.kept_low {
            self.set_selected(true);
        }
        Ok(turn)
    }

    pub(super) fn end(&self) {
        if !self.select.kept_low {
            self.set_selected(false);
        }
    }

    fn set_selected(&self, selected: bool) {
        if self.select.by_controller {
            self.bus().wiring.controller.set_up(self.setup(selected, true));
        } else if let Some(claim) = &self.select.claim {
            // The pin and the controller are on different buses of the chip.
            crate::arch::complete_accesses();
            claim.set_latch(!selected);
            crate::arch::complete_accesses();
        }
    }

    #[track_caller]
    fn await_turn(&self) -> Result<Turn<'static, Format, 3>, Error> {
        let bus = self.bus();
        let reserved = |kernel: sched::Locked| RESERVED.get(kernel)[self.number].get().is_some();
        let mut deadline = None;
        loop {
            let turn = bus.take_turn()?;
            if locked(|kernel| kernel.has_ended(self.select.app))
                && self.select.app != sched::current().app.get()
            {
                return Err(bus.error(ErrorKind::Other, ORPHAN));
            }
            if self.select.kept_low || !locked(reserved) {
                return Ok(turn);
            }
            drop(turn);
            let deadline = *deadline.get_or_insert_with(|| Deadline::after(LONGEST_WAIT));
            let waited = locked(|kernel| {
                if reserved(kernel) {
                    kernel.awaiting("the SPI bus").wait(FREED.queue(kernel), deadline)
                } else {
                    Ok(())
                }
            });
            waited.map_err(|_| bus.error(ErrorKind::InUse, KEPT))?;
        }
    }
}

/// What a job has of a device, which it cannot borrow.
#[cfg(feature = "async")]
pub struct Twin {
    /// It owns no pin, and is not counted among the bus's handles.
    pub device: core::mem::ManuallyDrop<Spi>,
    plain_pin: Option<Pin>,
}

#[cfg(feature = "async")]
impl Spi {
    pub(super) fn twin(&self) -> Twin {
        let device = Self { select: ChipSelect { claim: None, ..self.select }, ..*self };
        Twin {
            device: core::mem::ManuallyDrop::new(device),
            plain_pin: self.select.plain().map(Claim::pin),
        }
    }

    fn is_reserved(&self) -> bool {
        !self.select.kept_low && locked(|kernel| RESERVED.get(kernel)[self.number].get().is_some())
    }

    /// `None` if another device is still selected at `deadline`.
    pub(super) async fn freed(&self, deadline: Deadline) -> Option<()> {
        FREED_FOR_TASKS
            .until(Source::Threads, deadline, || (!self.is_reserved()).then_some(()))
            .await
    }
}

#[cfg(feature = "async")]
impl Twin {
    /// Selects the device, or returns false if another is selected. The caller has the bus.
    pub fn begin(&self, setting: &mut Option<Format>) -> Result<bool, Error> {
        let device = &*self.device;
        if locked(|kernel| kernel.has_ended(device.select.app)) {
            return Err(device.bus().error(ErrorKind::Other, ORPHAN));
        }
        if device.is_reserved() {
            return Ok(false);
        }
        if setting.replace(device.format) != Some(device.format) {
            device.bus().wiring.controller.set_format(device.setup(device.select.kept_low, true));
        }
        self.set_selected(true);
        Ok(true)
    }

    pub fn set_selected(&self, selected: bool) {
        match self.plain_pin {
            _ if self.device.select.kept_low => {}
            Some(pin) => {
                crate::arch::complete_accesses();
                locked(|kernel| board::port_of(pin).set_latch(kernel, pin.bit(), !selected));
                crate::arch::complete_accesses();
            }
            None => self.device.set_selected(selected),
        }
    }
}

/// Ends the bus's reservation, if it is one that is `meant`.
fn cancel(number: usize, meant: impl Fn(Reservation) -> bool) {
    let find = || locked(|kernel| RESERVED.get(kernel)[number].get()).filter(|&found| meant(found));
    if find().is_none() {
        return;
    }
    let bus = &BUSES[number];
    let turn = bus.insist();
    let (Some(reservation), Some(format)) = (find(), turn.setting) else { return };
    bus.wiring.controller.set_up(Setup { format, selected: false, receiving: true });
    locked(|kernel| {
        if let Some(pin) = reservation.plain_pin {
            board::port_of(pin).set_latch(kernel, pin.bit(), true);
        }
        RESERVED.get(kernel)[number].set(None);
    });
    FREED.wake_all();
    #[cfg(feature = "async")]
    FREED_FOR_TASKS.wake_all();
}
