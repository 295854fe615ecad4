//! The slot's controller: its clock, and one command at a time.

use crate::board::card::{self, CONTROLLER};
use crate::devices::errand::{Errand, Progress};
use crate::drivers::mmc::{Command, Events, Transfer};
use crate::fs::{Error, Result};
use crate::sched::{Deadline, clock};
use crate::threads::thread;
use crate::threads::time::{Duration, Instant};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A card may take 500 ms over a block, and a worn one takes longer.
const PATIENCE: Duration = Duration::from_secs(2);

static ERRAND: Errand = Errand::new(card::INTERRUPT);
/// After a crash, when to give the card up. Until then it is 0.
static LAST_MOMENT: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// At most 400 kHz, on one wire.
    Identifying,
    /// 25 MHz on four, which every card can do.
    Working,
    /// 50 MHz, for a card that has been switched to it.
    Fast,
}

/// Comes once, before the rest.
pub fn attach() -> Result<()> {
    ERRAND.attach().map_err(|_| Error::INTERRUPT_TAKEN)?;
    card::connect_pins();
    Ok(())
}

/// For a crash: from here on nothing sleeps or needs an interrupt, and all fails after `time`.
pub fn poll_from_now_on(time: Duration) {
    LAST_MOMENT.store(Deadline::after(time).0, Relaxed);
}

pub fn sleep(time: Duration) {
    match LAST_MOMENT.load(Relaxed) {
        0 => thread::sleep(time),
        _ => _ = spin_until(Deadline::after(time).0, &mut || Progress::None),
    }
}

fn spin_until(deadline: u64, look: &mut dyn FnMut() -> Progress) -> bool {
    while clock::now() < deadline {
        if look() == Progress::Done {
            return true;
        }
    }
    false
}

/// Starts the controller afresh, whatever U-Boot or a failed command left. The card
/// keeps its state.
pub fn restart(mode: Mode) -> Result<()> {
    let settle = || poll(Duration::from_micros(20), || Ok(CONTROLLER.is_idle().then_some(())));
    card::GATE.close();
    card::GATE.open();
    card::CLOCK.start_at(match mode {
        Mode::Identifying => card::IDENTIFYING,
        Mode::Working => card::WORKING,
        Mode::Fast => card::FAST,
    });
    CONTROLLER.reset();
    settle()?;
    CONTROLLER.init();
    CONTROLLER.set_wide(mode != Mode::Identifying);
    CONTROLLER.set_clock(true);
    settle()
}

/// Sends a command, sleeps until it and its data are through, and returns the response.
pub fn send(command: Command, argument: u32, transfer: Option<Transfer>) -> Result<u32> {
    let last_moment = LAST_MOMENT.load(Relaxed);
    // A write that is begun and dropped could spoil its sector.
    if last_moment != 0 && clock::now() > last_moment {
        return Err(Error::CARD_FAILED);
    }
    let awaited = CONTROLLER.start(command, argument, transfer);
    let mut seen = Events::empty();
    let mut look = || {
        seen |= CONTROLLER.take_events();
        seen.verdict(awaited).map_or(Progress::None, |_| Progress::Done)
    };
    let ran = match last_moment {
        0 => ERRAND.run(PATIENCE, &mut look).is_ok(),
        _ => spin_until(Deadline::after(PATIENCE).0, &mut look),
    };
    CONTROLLER.finish(transfer.is_some());
    let succeeded = ran && seen.verdict(awaited) == Some(true);
    succeeded.then(|| CONTROLLER.short_response()).ok_or(Error::CARD_FAILED)
}

/// Asks until there is an answer, for what raises no interrupt.
pub fn poll<T>(pause: Duration, mut ask: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let mut start = None;
    loop {
        // First, so that being preempted does not look like a timeout.
        let is_last = start.is_some_and(|start: Instant| start.elapsed() > PATIENCE);
        match ask()? {
            Some(answer) => return Ok(answer),
            None if is_last => return Err(Error::CARD_FAILED),
            None => start = start.or_else(|| Some(Instant::now())),
        }
        sleep(pause);
    }
}

/// Undoes an [`attach`] that succeeded.
pub fn detach() {
    ERRAND.detach();
}
