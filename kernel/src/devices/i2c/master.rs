//! One transaction on the wire: freeing the bus before it, and after a fault.

use super::transaction::{Fault, Transaction};
use super::{I2c, Operation};
use crate::board::buses;
use crate::devices::errand::{Progress, Stalled};
use crate::devices::shared_bus::{Id, SharedBus};
use crate::devices::{Error, ErrorKind};
use crate::drivers::twi::{Divisor, Levels, Step, Twi};
use crate::sched;
use crate::threads::thread::sleep;
use crate::threads::time::Duration;
use crate::threads::{Cleanup, app};

pub type Bus = SharedBus<Twi, Divisor, 2>;

const SIGNALS: &[&str; 2] = &["SDA", "SCL"];
pub static BUSES: [Bus; 2] =
    [Bus::new(Id::I2c0, &buses::I2C[0], SIGNALS), Bus::new(Id::I2c1, &buses::I2C[1], SIGNALS)];
pub static CLEANUP: Cleanup = Cleanup::new(|app| BUSES.iter().for_each(|bus| bus.close_all(app)));

/// How long a device may stretch the clock. Some sensors do so while they measure.
pub const PATIENCE: Duration = Duration::from_millis(200);
/// A line that is low at each of these looks is stuck, and not another master's traffic.
pub const IDLE_LOOKS: u32 = 12;
pub const BETWEEN_LOOKS: Duration = Duration::from_millis(3);
/// A device that was cut off mid-byte lets go within eight bits and an acknowledge.
const RECOVERY_PULSES: u32 = 9;

impl I2c {
    pub(super) fn twi(&self) -> &'static Twi {
        &self.bus.wiring.controller
    }

    pub(super) fn bit_time(&self) -> Duration {
        Duration::from_micros(1_000_000u32.div_ceil(self.rate_hz.max(1)).into())
    }

    #[track_caller]
    pub(super) fn transact(&self, address: u8, operations: &mut [Operation]) -> Result<(), Error> {
        // Another application's handle no longer keeps the bus open once that has ended.
        let is_borrowed = app::are_several() && self.app != sched::current().app.get();
        let _own = is_borrowed.then(|| Self::on(self.bus)).transpose()?;
        let mut turn = self.bus.take_turn()?;
        let (twi, divisor) = (self.twi(), self.set_clock(&mut turn.setting));
        self.await_idle()?;

        let mut transaction = Transaction::new(address, operations);
        let mut fault = None;
        twi.begin(Step::Start);
        let ran =
            self.bus.errand.run(PATIENCE, &mut || take_step(twi, &mut transaction, &mut fault));

        let ended = match fault {
            Some(Fault::ArbitrationLost | Fault::Bus) => Err(Stalled),
            _ => ran.and_then(|()| self.await_stop()),
        };
        self.conclude(ended, fault, divisor)
    }

    #[inline(always)]
    pub(super) fn set_clock(&self, setting: &mut Option<Divisor>) -> Divisor {
        let divisor = self.divisor();
        if setting.replace(divisor) != Some(divisor) {
            self.twi().set_rate(divisor);
        }
        divisor
    }

    #[inline(always)]
    pub(super) fn conclude(
        &self,
        ended: Result<(), Stalled>,
        fault: Option<Fault>,
        divisor: Divisor,
    ) -> Result<(), Error> {
        if ended.is_err() {
            self.twi().reset(divisor);
        }
        match fault {
            Some(fault) => Err(self.explain(fault)),
            None => ended.map_err(|Stalled| self.explain_stall()),
        }
    }

    /// A stop raises no interrupt.
    fn await_stop(&self) -> Result<(), Stalled> {
        let mut pause = 2 * self.bit_time();
        while pause < PATIENCE {
            sleep(pause);
            if self.twi().has_stopped() {
                return Ok(());
            }
            pause *= 2;
        }
        Err(Stalled)
    }

    fn await_idle(&self) -> Result<(), Error> {
        let mut clock_was_low = false;
        for _ in 0..IDLE_LOOKS {
            let levels = self.twi().levels();
            if levels == Levels::IDLE {
                return Ok(());
            }
            clock_was_low |= !levels.scl;
            sleep(BETWEEN_LOOKS);
        }
        self.free_lines(clock_was_low)
    }

    #[inline(always)]
    pub(super) fn free_lines(&self, clock_was_low: bool) -> Result<(), Error> {
        if !clock_was_low {
            self.clock_out();
        }
        // It may have taken the stuck line for another master's start.
        self.twi().reset(self.divisor());
        self.check_lines()
    }

    /// Clocks a device through the rest of its byte, and ends what it took part in.
    fn clock_out(&self) {
        let drive = |sda, scl| {
            self.twi().drive(Levels { sda, scl });
            sleep(self.bit_time());
        };
        for _ in 0..RECOVERY_PULSES {
            drive(true, false);
            drive(true, true);
            if self.twi().levels().sda {
                // A start and a stop with no clock between: on another pulse the
                // device might put its next 0 on the line.
                drive(false, true);
                drive(true, true);
                break;
            }
        }
    }

    fn check_lines(&self) -> Result<(), Error> {
        let problem = match self.twi().levels() {
            Levels::IDLE => return Ok(()),
            Levels { scl: true, .. } => {
                "SDA is held low: look for a short or a missing pull-up, or power the device off and on"
            }
            Levels { sda: true, .. } => {
                "SCL is held low: look for a short or a missing pull-up, or power the device off and on"
            }
            _ => {
                "SDA and SCL are held low: check that the devices have power, and each line a pull-up to 3.3 V"
            }
        };
        Err(self.bus.error(ErrorKind::Bus, problem))
    }

    fn explain_stall(&self) -> Error {
        const PROBLEM: &str = "the transfer stalled: check the pull-ups, and for another master";
        self.check_lines().err().unwrap_or_else(|| self.bus.error(ErrorKind::TimedOut, PROBLEM))
    }

    fn explain(&self, fault: Fault) -> Error {
        let (kind, problem) = match fault {
            Fault::AddressRefused => (
                ErrorKind::NoDevice,
                "no device answers: check its address, its power and the two wires",
            ),
            Fault::ByteRefused => (
                ErrorKind::Refused,
                "the device refused a byte: check the command, and that it is not busy or write-protected",
            ),
            Fault::ArbitrationLost => (
                ErrorKind::ArbitrationLost,
                "another master, or noise on SDA, took the bus: try again",
            ),
            Fault::Bus => {
                (ErrorKind::Bus, "a line changed out of turn: shorten the wires, or lower the rate")
            }
        };
        self.bus.error(kind, problem)
    }
}

/// The handler's work: once a step has ended, it begins the next.
#[inline(always)]
pub fn take_step(twi: &Twi, transaction: &mut Transaction, fault: &mut Option<Fault>) -> Progress {
    if !twi.step_has_ended() {
        return Progress::None;
    }
    let step = transaction.advance(twi.event(), || twi.received()).unwrap_or_else(|found| {
        *fault = Some(found);
        if found == Fault::ArbitrationLost { Step::Withdraw } else { Step::Stop }
    });
    twi.begin(step);
    if matches!(step, Step::Stop | Step::Withdraw) { Progress::Done } else { Progress::Some }
}
