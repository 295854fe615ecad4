//! Looking at typed keys as they arrive, for the terminal of processes. A stream is left alone.

use super::{CAPACITY, EDITOR, RECEIVED, Source, ask_for_input, mark, next_byte};
use crate::sched::{NoWait, locked};
#[cfg(feature = "hdmi")]
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The editor's source is no terminal, for one who cannot wait for the editor.
#[cfg(feature = "hdmi")]
pub(super) static HAS_STREAM: AtomicBool = AtomicBool::new(false);

/// Whether a stream has begun, or is the next thing to be read. No other bytes may get into one.
#[cfg(feature = "hdmi")]
pub fn input_is_stream() -> bool {
    let is_next = locked(|kernel| {
        let received = RECEIVED.get(kernel);
        let read = received.read.get();
        let next = [0, 1].map(|it| received.bytes[read.wrapping_add(it) % CAPACITY].get());
        received.written.get().wrapping_sub(read) >= 2 && next == [mark::ESCAPE, mark::BEGIN_STREAM]
    });
    is_next || HAS_STREAM.load(Relaxed)
}

/// The next key, if one has been typed and no one else is reading.
pub fn try_read_typed() -> Option<u8> {
    let mut editor = EDITOR.lock(NoWait).ok()?;
    ask_for_input();
    while editor.source == Source::Terminal {
        let byte = next_byte(NoWait).ok()??;
        if !editor.take_mark(byte) {
            return Some(byte);
        }
    }
    None
}

/// Takes the first key that `is_wanted`, and drops those before it. If there is none, all stay.
pub fn skip_to_typed(is_wanted: &dyn Fn(u8) -> bool) -> Option<u8> {
    let mut editor = EDITOR.lock(NoWait).ok().filter(|it| it.source == Source::Terminal)?;
    ask_for_input();
    let peek = |distance: usize| {
        locked(|kernel| {
            let received = RECEIVED.get(kernel);
            let (read, written) = (received.read.get(), received.written.get());
            let byte = received.bytes[read.wrapping_add(distance) % CAPACITY].get();
            (distance < written.wrapping_sub(read)).then_some(byte)
        })
    };
    let mut is_escaped = editor.escaped;
    for (distance, byte) in (0..).map_while(peek).enumerate() {
        match (core::mem::take(&mut is_escaped), byte) {
            (false, mark::ESCAPE) => is_escaped = true,
            (true, mark::BEGIN_STREAM | mark::END_STREAM) => break,
            (false, _) if is_wanted(byte) => {
                editor.escaped = false;
                (0..=distance).for_each(|_| _ = next_byte(NoWait));
                return Some(byte);
            }
            _ => {}
        }
    }
    None
}
