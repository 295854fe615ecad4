//! The console as a terminal. It shares the wire with Rust's prints and reads.

use super::discipline::Source;
use super::settings::Output;
use super::{Arrival, Settings, Terminal, WATCHERS, Window, Wire};
use crate::board::CONSOLE_BAUD;
use crate::sched::{Cancellable, Forever};
use crate::system::console::{self, Key, ReadersTurn, Text};
use crate::unix::file::File;
use crate::unix::{Description, Errno, Flags, Result};
use alloc::boxed::Box;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A serial line does not tell its terminal's size. This is the usual one.
const WINDOW: Window = [24, 80, 0, 0];
const INITIAL: Settings = Settings::new(CONSOLE_BAUD);

pub static TERMINAL: Terminal = Terminal::new(0, INITIAL, WINDOW);
static HAS_OTHER_OUTPUT: AtomicBool = AtomicBool::new(false);

pub fn open() -> Result<Box<dyn File>> {
    #[cfg(feature = "hdmi")]
    take_size_of_screen();
    TERMINAL.open(|_| {
        console::on_news(|| WATCHERS.wake_all());
        Ok(Box::new(Console))
    })
}

/// Only once, so that it does not undo `stty`.
#[cfg(feature = "hdmi")]
fn take_size_of_screen() {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    let mut state = TERMINAL.state.lock_forever();
    if let Some(size) = console::screen::size().filter(|_| !IS_DONE.swap(true, Relaxed)) {
        state.window = [size.rows as u16, size.columns as u16, 0, 0];
    }
}

pub(super) fn await_turn() -> Result<ReadersTurn> {
    ReadersTurn::take(Cancellable(Forever)).map_err(|_| Errno::EINTR)
}

/// The longest that sending so many bytes takes.
#[cfg(feature = "linux")]
pub fn time_for(bytes: usize) -> core::time::Duration {
    INITIAL.time_for(bytes)
}

/// Whether it treats output as a print does.
#[inline(always)]
pub fn just_prints() -> bool {
    !HAS_OTHER_OUTPUT.load(Relaxed)
}

pub fn is_written_by(description: &Description) -> bool {
    description.flags().contains(Flags::WRITE)
        && description.file.as_terminal().is_ok_and(|terminal| terminal.number == 0)
}

struct Console;

impl Wire for Console {
    fn receive(&self) -> Arrival {
        match console::try_read_key() {
            Ok(Some(Key { byte, is_typed: true })) => Arrival::Byte(byte, Source::Keyboard),
            Ok(Some(Key { byte, .. })) => Arrival::Byte(byte, Source::Stream),
            Ok(None) => Arrival::End,
            Err(_) => Arrival::Nothing,
        }
    }

    /// A print waits for room by itself, and so stays whole.
    fn room(&self) -> usize {
        usize::MAX
    }

    fn has_enough_room(&self) -> bool {
        true
    }

    fn send(&self, bytes: &mut dyn Iterator<Item = u8>) {
        #[cfg(all(feature = "hdmi", feature = "linux", target_os = "none"))]
        if crate::sched::current().is_process() && console::screen::size().is_some() {
            return console::screen::send_for_process(bytes);
        }
        let mut text = Text::new(console::queue);
        bytes.for_each(|byte| text.verbatim(byte));
        text.finish();
    }

    fn unsent(&self) -> usize {
        console::unsent()
    }

    fn finish_sending(&self) -> Result {
        if crate::board::CONSOLE.wait_until_sent() { Ok(()) } else { Err(Errno::EIO) }
    }

    /// What is queued is among the lines of others, and counts as sent.
    fn discard_output(&self) {}

    /// The rate and the format are those that `cargo xtask` listens with.
    fn apply(&self, new: &Settings, old: &Settings) -> Result {
        if new.line != old.line {
            return Err(Errno::EINVAL);
        }
        HAS_OTHER_OUTPUT.store(new.output != Output::OPOST | Output::ONLCR, Relaxed);
        Ok(())
    }

    fn admits_caller(&self) -> bool {
        true
    }
}
