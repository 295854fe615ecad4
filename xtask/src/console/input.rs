//! Sends input to the board, once it asks for some.

use super::protocol::{self, END_OF_INPUT, INPUT_IS_A_STREAM};
use crate::host::poll;
use crate::host::terminal::RawMode;
use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::sync::mpsc::Receiver;
use std::thread;
use std::time::Duration;

/// What the board gets when it reads its console.
#[derive(Clone, Debug)]
pub enum Input {
    /// This process's standard input.
    Inherit,
    /// These bytes, then end of file. They are for tests, and always come late.
    Bytes(Vec<u8>),
}

impl Default for Input {
    fn default() -> Self {
        Input::Bytes(Vec::new())
    }
}

/// The board's time goes on while input is on its way, by seconds if the host is busy. This
/// delay exposes a test that counts on prompt input, which would otherwise fail only now and then.
const TESTS_DELAY: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
enum Manner {
    Terminal,
    Stream,
    /// As from a terminal, but its end is not the end of the board's input.
    BesideKeyboard,
}

/// The way to a board that has asked for input.
pub type Board = Box<dyn Write + Send>;

/// Copies `input` to the first of `boards`, and to the next after each reset, on a thread of its
/// own, since either may block for ever. Returns the terminal's new state, if `input` is one.
/// `typed` takes the place of a terminal that someone else reads.
pub fn start(
    input: &Input,
    typed: Option<Box<dyn Read + Send>>,
    has_keyboard: bool,
    boards: Receiver<Board>,
) -> Option<RawMode> {
    let is_typed = typed.is_some();
    let (source, raw_mode): (Box<dyn Read + Send>, _) = match (typed, input) {
        (Some(typed), _) => (typed, None),
        (None, Input::Inherit) => (Box::new(io::stdin()), RawMode::enter()),
        (None, Input::Bytes(bytes)) => (Box::new(Cursor::new(bytes.clone())), None),
    };
    let manner = match raw_mode.is_none() && !is_typed {
        _ if has_keyboard => Manner::BesideKeyboard,
        true => Manner::Stream,
        false => Manner::Terminal,
    };
    let delay = if matches!(input, Input::Bytes(_)) { TESTS_DELAY } else { Duration::ZERO };
    thread::spawn(move || {
        thread::sleep(delay);
        send(source, boards, manner)
    });
    raw_mode
}

/// Ends with the run.
fn send(mut source: impl Read, boards: impl IntoIterator<Item = impl Write>, manner: Manner) {
    let mut unsent = Vec::new();
    for mut board in boards {
        // It fails when the board is reset, or the run is over.
        let _ = send_to(&mut source, &mut board, manner, &mut unsent);
    }
}

fn send_to(
    source: &mut impl Read,
    board: &mut impl Write,
    manner: Manner,
    unsent: &mut Vec<u8>,
) -> io::Result<()> {
    if manner == Manner::Stream {
        board.write_all(&INPUT_IS_A_STREAM)?;
    }
    let mut buffer = [0; 4096];
    loop {
        board.write_all(unsent)?;
        unsent.clear();
        match source.read(&mut buffer) {
            Ok(count @ 1..) => *unsent = protocol::escape(&buffer[..count]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            // Some parents hand down a non-blocking descriptor.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                poll::wait([poll::readable(&io::stdin())], None)?;
            }
            Ok(0) | Err(_) if manner == Manner::BesideKeyboard => return Ok(()),
            Ok(0) | Err(_) => return board.write_all(&END_OF_INPUT),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_is_announced_escaped_and_closed() {
        let mut sent = Vec::new();
        send(&b"a\x10\x04"[..], [&mut sent], Manner::Stream);
        assert_eq!(sent, b"\x10\x02a\x10\x10\x04\x10\x04");
    }

    #[test]
    fn what_a_reset_refuses_goes_to_the_next_boot() {
        let (mut first, mut second, mut third) = ([0; 2], [0; 6], [0; 4]);
        send(&b"ab"[..], [&mut first[..], &mut second[..], &mut third[..]], Manner::Stream);
        assert_eq!((&second, &third), (b"\x10\x02ab\x10\x04", b"\x10\x02\x10\x04"));
    }
}
