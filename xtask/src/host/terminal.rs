//! Makes standard input act like a serial terminal, and undoes that however the run ends.

use super::signal;
use rustix::stdio::{stderr, stdin};
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// The settings to restore, where a signal handler can reach them.
static ORIGINAL: OnceLock<Termios> = OnceLock::new();
/// Only a part of the screen scrolls.
static SPLIT: AtomicBool = AtomicBool::new(false);
/// Ctrl-C is a key like any other.
static PASSES_ALL: AtomicBool = AtomicBool::new(false);

/// While this lives, keys go to the board one by one and are not echoed.
/// [`key_to_leave`] still ends the run.
pub struct RawMode(());

impl RawMode {
    /// From now on the keys that send signals go to the board too, for its own terminal.
    /// `None` unless we are in the foreground of one.
    pub fn with_all_keys() -> Option<RawMode> {
        PASSES_ALL.store(is_in_foreground(), Ordering::Relaxed);
        is_in_foreground().then(Self::enter)?
    }

    /// `None` if standard input is not a terminal.
    pub fn enter() -> Option<RawMode> {
        const NO_KEY: u8 = if cfg!(target_os = "linux") { 0 } else { 0xff };
        let mut mode = termios::tcgetattr(stdin()).ok()?;
        ORIGINAL.get_or_init(|| mode.clone());
        signal::before_death(tidy);
        mode.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::IEXTEN;
        mode.input_modes -= InputModes::ICRNL | InputModes::IXON;
        mode.special_codes[SpecialCodeIndex::VMIN] = 1;
        mode.special_codes[SpecialCodeIndex::VTIME] = 0;
        // Ctrl-Z would hand the shell a terminal in this state.
        mode.special_codes[SpecialCodeIndex::VSUSP] = NO_KEY;
        if PASSES_ALL.load(Ordering::Relaxed) {
            const CTRL_RIGHT_BRACKET: u8 = 0x1d;
            mode.special_codes[SpecialCodeIndex::VINTR] = CTRL_RIGHT_BRACKET;
            mode.special_codes[SpecialCodeIndex::VQUIT] = NO_KEY;
        }
        apply(&mode);
        Some(RawMode(()))
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        ORIGINAL.get().into_iter().for_each(apply);
    }
}

pub fn key_to_leave() -> &'static str {
    if PASSES_ALL.load(Ordering::Relaxed) { "Ctrl-]" } else { "Ctrl-C" }
}

/// The rows and columns of the terminal on standard error.
pub fn size() -> (usize, usize) {
    termios::tcgetwinsize(stderr()).map_or((0, 0), |size| (size.ws_row.into(), size.ws_col.into()))
}

/// A background job that reads its terminal is stopped.
pub fn is_in_foreground() -> bool {
    termios::tcgetpgrp(stdin()) == Ok(rustix::process::getpgrp())
}

pub fn discard_typed_keys() {
    let _ = termios::tcflush(stdin(), termios::QueueSelector::IFlush);
}

/// Has a signal call [`unsplit`].
pub fn unsplit_at_exit() {
    SPLIT.store(true, Ordering::Relaxed);
    signal::before_death(tidy);
}

/// Lets the whole screen scroll again.
pub fn unsplit() {
    const KEEPING_THE_CURSOR: &[u8] = b"\x1b7\x1b[r\x1b8";
    if SPLIT.swap(false, Ordering::Relaxed) {
        let _ = rustix::io::write(stderr(), KEEPING_THE_CURSOR);
    }
}

fn apply(mode: &Termios) {
    let _ = termios::tcsetattr(stdin(), OptionalActions::Now, mode);
}

fn tidy() {
    ORIGINAL.get().into_iter().for_each(apply);
    unsplit();
}
