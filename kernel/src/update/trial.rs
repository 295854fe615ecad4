//! The trial of a new image, which any reset ends in favour of the old one.

use super::format::KERNELS;
use super::{Result, slots};
use crate::config::settings;
use crate::devices::watchdog;
use crate::threads::sync::KernelMutex;
use crate::threads::time::{Duration, uptime};
use crate::{fs, net, println, reset};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// How long an image must have run, to be confirmed without a word from the application.
const LEAST: Duration = Duration::from_secs(10);

static IS_ON: AtomicBool = AtomicBool::new(false);

pub fn is_on() -> bool {
    IS_ON.load(Relaxed)
}

pub fn at_boot() {
    if slots::began_on_trial() {
        IS_ON.store(true, Relaxed);
        watchdog::trial::begin();
    }
}

pub fn confirm() -> Result {
    static TURN: KernelMutex<()> = KernelMutex::new(());
    let _turn = TURN.lock_forever();
    if is_on() {
        let slot = slots::running()?;
        slots::change_record(|record| {
            record.slot = slot;
            record.newest = record.newest.max(record.versions[slot]);
        })?;
        slots::set_trial_due(false);
        IS_ON.store(false, Relaxed);
        watchdog::trial::end();
    }
    Ok(())
}

/// What the service has seen of the way to its port.
#[derive(Clone, Copy)]
pub struct Reach {
    pub is_listening: bool,
    pub was_called: bool,
}

impl Reach {
    /// Only a call proves it. But none is to come if the application fetched the image.
    fn suffices(self) -> bool {
        let has_way_in = || net::status().is_ok_and(|it| it.speed.and(it.address).is_some());
        let expects_call = || slots::record().map_or(true, |record| record.expects_call);
        self.is_listening && has_way_in() && (self.was_called || !expects_call())
    }
}

/// Feeds the watchdog, and gives the verdict when that is due.
pub fn tend(reach: Reach) {
    watchdog::trial::feed();
    let rules = &settings().update;
    if !rules.application_confirms && uptime() >= LEAST && reach.suffices() && confirm().is_ok() {
        println!("Pepita: the update is confirmed");
    }
    if is_on() && uptime() >= Duration::from_secs(rules.trial_seconds.into()) {
        println!("Pepita: the update was not confirmed in time");
        reset::reboot();
    }
}

/// Tells of a trial that has failed. It bars its file, which an application might fetch for ever,
/// and removes its kernel, on which the script would fall back. Only the first call does anything.
pub fn note_failure() {
    static IS_NOTED: KernelMutex<bool> = KernelMutex::new(false);
    let mut is_noted = IS_NOTED.lock_forever();
    let failure = slots::failure().filter(|_| !core::mem::replace(&mut *is_noted, true));
    if let (Some(failure), Ok(slot)) = (failure, slots::running()) {
        println!("Pepita: the update failed its trial ({failure}), so this is the old image");
        let _ = slots::change_record(|it| it.newest = it.newest.max(it.versions[1 - slot]));
        let _ = fs::remove_file(KERNELS[1 - slot]);
    }
}
