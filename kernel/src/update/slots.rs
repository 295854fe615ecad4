//! Which slot runs, and what the kernel and `boot/slots.cmd` tell each other.
//!
//! The record on the card outlasts a power cut, and changes whole or not at all. The words of the
//! real-time clock outlast only a reset, which is why a power cut ends a trial.

use super::format::{RECORD, Record};
use super::{Error, Result};
use crate::board::RTC;
use crate::fs;
use crate::reset::{self, Cause};
use crate::threads::sync::KernelMutex;
use alloc::string::ToString;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The word that has [`TRY`], [`TRIED`] or [`RUNNING`]. After a roll-back, the script leaves there
/// the code of the reset that ended the trial, or 0 if the image never ran.
const TRIAL_WORD: usize = 0;
/// The word in which the script names the slot that it starts.
const SLOT_WORD: usize = 2;

/// Asks the script for the spare slot.
const TRY: u32 = 0x5045_5501;
/// The script has started that, and will not do so again.
const TRIED: u32 = 0x5045_5502;
/// Its kernel has got as far as [`at_boot`].
const RUNNING: u32 = 0x5045_5503;
const SLOT_CODES: [u32; 2] = [0x5045_550a, 0x5045_550b];

/// The two words, as the script left them.
static AT_BOOT: [AtomicU32; 2] = [const { AtomicU32::new(0) }; _];

fn set_word(index: usize, value: u32) {
    RTC.inspect(|rtc| rtc.set_word(index, value));
}

/// Takes the script's words, so that no image that is started in another way finds them.
pub fn at_boot() {
    for (index, copy) in [TRIAL_WORD, SLOT_WORD].into_iter().zip(&AT_BOOT) {
        copy.store(RTC.map_or(0, |rtc| rtc.word(index)), Relaxed);
    }
    set_word(SLOT_WORD, 0);
    set_word(TRIAL_WORD, if began_on_trial() { RUNNING } else { 0 });
}

pub fn running() -> Result<usize> {
    SLOT_CODES.iter().position(|&code| code == AT_BOOT[1].load(Relaxed)).ok_or(Error::NO_SLOTS)
}

pub fn began_on_trial() -> bool {
    running().is_ok() && AT_BOOT[0].load(Relaxed) == TRIED
}

/// How a trial failed, if one did just before this boot.
pub fn failure() -> Option<&'static str> {
    let code = AT_BOOT[0].load(Relaxed);
    (reset::cause() == Cause::RollBack).then(|| match code {
        0 => "damage",
        _ if code == Cause::Crash.code() => "crash",
        _ if code == Cause::Request.code() => "restart",
        _ => "hang",
    })
}

/// Whether the next reset leads to the spare slot.
pub fn set_trial_due(is_due: bool) {
    set_word(TRIAL_WORD, if is_due { TRY } else { 0 });
}

pub fn record() -> fs::Result<Record> {
    match fs::read(RECORD) {
        Err(fs::Error::NOT_FOUND) => Ok(Record::default()),
        bytes => Ok(Record::parse(&bytes?)),
    }
}

pub fn change_record(change: impl FnOnce(&mut Record)) -> Result {
    static TURN: KernelMutex<()> = KernelMutex::new(());
    let _turn = TURN.lock_forever();
    let old = record()?;
    let mut new = old;
    change(&mut new);
    if new != old {
        fs::write(RECORD, new.to_string())?;
    }
    Ok(())
}
