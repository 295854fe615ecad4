//! A process that asks where the cursor is gets one answer: the screen's.
//!
//! No one can tell whether a terminal is on the serial line too. So the question is changed into
//! one that only the screen understands.

use super::bring_news;
use crate::sched::locked;
use crate::system::console::input::typed::input_is_stream;
use crate::system::console::{self, Text};
use crate::system::terminal::OWN_POSITION_QUERY;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const QUERY: &[u8] = b"\x1b[6n";
const _: () = assert!(OWN_POSITION_QUERY == 60, "one more digit makes the one of the other");

/// How much of the query the last bytes were, since it may come in several writes.
static MATCHED: AtomicUsize = AtomicUsize::new(0);

/// Prints `bytes` as they are, but for that. One caller at a time.
pub fn send_for_process(bytes: &mut dyn Iterator<Item = u8>) {
    let (mut text, mut matched, mut has_asked) =
        (Text::new(console::queue), MATCHED.load(Relaxed), false);
    for byte in bytes {
        matched = if byte == QUERY[matched] { matched + 1 } else { usize::from(byte == QUERY[0]) };
        if matched == QUERY.len() {
            text.verbatim(b'0');
            (matched, has_asked) = (0, true);
        }
        text.verbatim(byte);
    }
    MATCHED.store(matched, Relaxed);
    text.finish();
    if has_asked {
        locked(bring_news);
    }
}

pub fn answer(row: usize, column: usize) {
    if input_is_stream() {
        return;
    }
    let mut text = Text::new(|bytes, _| _ = console::press(bytes));
    text.str("\x1b[").number(row).str(";").number(column).str("R").finish();
}
