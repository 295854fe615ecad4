//! The console: [`print!`](crate::print), [`println!`](crate::println) and
//! reading lines.
//!
//! ```no_run
//! use pepita::{io, print, println};
//!
//! print!("Your name? ");
//! if let Some(name) = io::read_line() {
//!     println!("Hello, {name}!");
//! }
//! ```

use crate::Error;
use crate::sched::{Deadline, Forever, NoWait};
use crate::system::console;
use crate::threads::time::Duration;
use alloc::string::String;
use alloc::vec::Vec;

/// Prints to the console.
///
/// What one call prints is never mixed with other output. A thread waits while
/// the console's buffer is full. An interrupt handler cannot wait: if there is
/// no room, or its text is over 254 bytes, the text is dropped and counted in
/// [`io::dropped_lines`](crate::io::dropped_lines).
///
/// Past 254 bytes a thread keeps the console while it formats the rest, and the
/// end of its application waits for it. So a `Display` or `Debug` impl should not
/// wait for another thread: take a lock before the print, not inside it.
///
/// ```
/// pepita::print!("{} + {} = ", 1, 2);
/// pepita::println!("{}", 1 + 2);
/// ```
#[macro_export]
macro_rules! print {
    ($($argument:tt)*) => {
        $crate::__private::print(::core::format_args!($($argument)*))
    };
}

/// Like [`print!`], and ends the line.
#[macro_export]
macro_rules! println {
    () => {
        $crate::println!("")
    };
    ($($argument:tt)*) => {
        $crate::__private::print_line(::core::format_args!($($argument)*))
    };
}

/// Waits for a line, and returns it without its ending; `None` at end of file.
///
/// At a terminal the keys are echoed, Backspace works and Ctrl-D is end of file.
/// Bytes that are not UTF-8 become U+FFFD.
#[track_caller]
pub fn read_line() -> Option<String> {
    console::read_line(Forever).ok().and_then(to_text)
}

/// Like [`read_line`], if a whole line has arrived.
///
/// # Errors
/// [`Error::WouldBlock`]. The start of a line is kept for the next call.
#[track_caller]
pub fn try_read_line() -> Result<Option<String>, Error> {
    console::read_line(NoWait).map(to_text)
}

/// Like [`read_line`], waiting at most `timeout`.
///
/// # Errors
/// [`Error::TimedOut`]. The start of a line is kept for the next call.
#[track_caller]
pub fn read_line_timeout(timeout: Duration) -> Result<Option<String>, Error> {
    console::read_line(Deadline::after(timeout)).map(to_text)
}

/// How many prints of interrupt handlers have been dropped since boot.
pub fn dropped_lines() -> usize {
    crate::sched::locked(console::dropped_lines)
}

fn to_text(line: Vec<u8>) -> Option<String> {
    let content = line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(&line);
    (!line.is_empty()).then(|| String::from_utf8_lossy(content).into_owned())
}

/// Gives up console input until the next boot, so that its pin,
/// [`CONSOLE_RX`](crate::board::CONSOLE_RX), can be taken. Every read then finds
/// the end of the file. Output goes on.
///
/// Unplug the serial adapter's TX wire before you drive the pin.
pub fn release_input() {
    console::release_input();
}
