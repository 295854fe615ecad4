//! A serial line's bytes as text: printed line by line, and read from a script.

use super::Context;
use super::time::MILLISECOND;

/// Text with no newline is printed after this much silence, or at this length.
const SILENCE: u64 = 100 * MILLISECOND;
const LONGEST_LINE: usize = 1024;

/// Prints what the board sends, under the name of the device that is being called.
#[derive(Default)]
pub struct Lines {
    /// What was sent since the last line was printed.
    text: Vec<u8>,
    last_byte: u64,
}

impl Lines {
    pub fn add(&mut self, cx: &mut Context, bytes: &[u8]) {
        for &byte in bytes {
            self.text.push(byte);
            self.last_byte = cx.now;
            if byte == b'\n' || self.text.len() == LONGEST_LINE {
                self.print(cx);
            }
        }
    }

    /// When silence will have an unfinished line printed.
    pub fn due(&self) -> Option<u64> {
        (!self.text.is_empty()).then_some(self.last_byte + SILENCE)
    }

    pub fn print_if_silent(&mut self, cx: &mut Context) {
        if self.due().is_some_and(|due| due <= cx.now) {
            self.print(cx);
        }
    }

    pub fn print(&mut self, cx: &mut Context) {
        let bytes = std::mem::take(&mut self.text);
        if !bytes.is_empty() {
            let line = bytes.strip_suffix(b"\r\n").or(bytes.strip_suffix(b"\n"));
            let name = cx.name().to_owned();
            cx.print(&name, escape(line.unwrap_or(&bytes)));
        }
    }
}

/// Keeps the board's bytes from acting on the user's terminal.
fn escape(bytes: &[u8]) -> String {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("\\x{byte:02x}")).collect::<String>();
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for letter in chunk.valid().chars().map(String::from) {
            text +=
                &if letter.contains(char::is_control) { hex(letter.as_bytes()) } else { letter };
        }
        text += &hex(chunk.invalid());
    }
    text
}

pub fn unescape(text: &str) -> Result<Vec<u8>, String> {
    const HELP: &str = "after a backslash write `n`, `r`, `\\`, or `x` and two hex digits";
    let digit = |digit: Option<u8>| char::from(digit.ok_or(HELP)?).to_digit(16).ok_or(HELP);
    let (mut rest, mut bytes) = (text.bytes(), Vec::new());
    while let Some(byte) = rest.next() {
        bytes.push(match (byte == b'\\').then(|| rest.next()) {
            None | Some(Some(b'\\')) => byte,
            Some(Some(b'n')) => b'\n',
            Some(Some(b'r')) => b'\r',
            Some(Some(b'x')) => (digit(rest.next())? << 4 | digit(rest.next())?) as u8,
            Some(_) => return Err(HELP.into()),
        });
    }
    Ok(bytes)
}
