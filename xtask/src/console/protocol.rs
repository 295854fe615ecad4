//! The marks that the kernel and the host put in the console's byte stream.
//!
//! A mark is DLE and one more control character, so a plain serial terminal
//! shows none. DLE in the text itself is doubled, so no text can pass for one.

use crate::debug::crash;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};

pub const DLE: u8 = 0x10;
/// From the board: the last line begins, which holds the status.
const SOH: u8 = 0x01;
/// From the board: a remark of the kernel begins. To it: input is a stream.
const STX: u8 = 0x02;
/// From the board: the remark ends.
const ETX: u8 = 0x03;
/// From the board: the run ends. To it: the input ends.
const EOT: u8 = 0x04;
/// From the board: an application reads input.
const ACK: u8 = 0x06;
/// From the board: a crash record begins. The next mark ends it.
const DC2: u8 = 0x12;
/// From the board: a remark begins that must be seen.
const DC4: u8 = 0x14;
/// From the board: it will restart once the run has ended.
const NAK: u8 = 0x15;
/// From the board: it will wait for an update once the run has ended.
const SYN: u8 = 0x16;

/// How the kernel's first remark begins.
const BANNER: &[u8] = b"Starting Pepita";

pub const INPUT_IS_A_STREAM: [u8; 2] = [DLE, STX];
pub const END_OF_INPUT: [u8; 2] = [DLE, EOT];

/// `input` as it must be sent to the board.
pub fn escape(input: &[u8]) -> Vec<u8> {
    let copies = |&byte: &u8| std::iter::repeat_n(byte, if byte == DLE { 2 } else { 1 });
    input.iter().flat_map(copies).collect()
}

#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    WantsInput,
    /// It was hidden as a remark, and is for standard error.
    Warning(String),
    Halted(i32),
}

/// What the kernel has said that it does after the run.
#[derive(Clone, Copy, Default)]
pub enum Sequel {
    #[default]
    Rest,
    Restart,
    AwaitUpdate,
}

/// Separates what the board sends into text and events.
#[derive(Default)]
pub struct Decoder {
    hide_remarks: bool,
    after_dle: bool,
    in_remark: bool,
    in_warning: bool,
    /// A CR is held back, to be dropped if LF follows.
    after_cr: bool,
    last_line: Option<Vec<u8>>,
    remark: Vec<u8>,
    /// How many times the kernel has started.
    pub banners: u32,
    pub sequel: Sequel,
    /// Held back, to be shown as a backtrace.
    record: Option<Vec<u8>>,
    elf: PathBuf,
}

impl Decoder {
    /// `elf` is the image that runs.
    pub fn new(hide_remarks: bool, elf: &Path) -> Decoder {
        Decoder { hide_remarks, elf: elf.into(), ..Decoder::default() }
    }

    /// After a reset, which may have come between any two bytes.
    pub fn start_again(&mut self) {
        *self = Decoder::new(self.hide_remarks, &self.elf);
    }

    /// Takes one byte, and appends to `text` what there is to show.
    pub fn push(&mut self, byte: u8, text: &mut Vec<u8>) -> Result<Option<Event>> {
        match (std::mem::take(&mut self.after_dle), byte) {
            (false, DLE) => self.after_dle = true,
            (true, ACK) => return Ok(Some(Event::WantsInput)),
            (true, NAK) => self.sequel = Sequel::Restart,
            (true, SYN) => self.sequel = Sequel::AwaitUpdate,
            // The report of a deadlock has a record for each thread, and is read as a whole.
            (true, DC2) if self.record.is_some() => {}
            (true, STX | ETX | SOH | DC2 | DC4) => {
                self.flush(text);
                if let Some(record) = &self.record {
                    text.extend(crash::show(record, &self.elf).bytes());
                }
                self.record = (byte == DC2).then(Vec::new);
                self.in_remark = matches!(byte, STX | SOH | DC4);
                self.last_line = (byte == SOH).then(Vec::new);
                let remark = std::mem::take(&mut self.remark);
                if std::mem::replace(&mut self.in_warning, byte == DC4) && self.hide_remarks {
                    let words = String::from_utf8_lossy(&remark);
                    return Ok(Some(Event::Warning(words.trim_end().into())));
                }
            }
            (true, EOT) => return self.status().map(|status| Some(Event::Halted(status))),
            _ => self.show(byte, text),
        }
        Ok(None)
    }

    /// Appends what is held back.
    fn flush(&mut self, text: &mut Vec<u8>) {
        if std::mem::take(&mut self.after_cr) {
            text.push(b'\r');
        }
    }

    fn show(&mut self, byte: u8, text: &mut Vec<u8>) {
        if let Some(record) = &mut self.record {
            return record.push(byte);
        }
        if let Some(line) = &mut self.last_line {
            line.push(byte);
        }
        if self.in_remark {
            self.remark.push(byte);
            self.banners += u32::from(self.remark == BANNER);
        }
        if self.in_remark && self.hide_remarks {
            return;
        }
        if byte != b'\n' {
            self.flush(text);
        }
        self.after_cr = byte == b'\r';
        if !self.after_cr {
            text.push(byte);
        }
    }

    fn status(&self) -> Result<i32> {
        let line = String::from_utf8_lossy(self.last_line.as_deref().unwrap_or_default());
        let status = line.split_whitespace().last().and_then(|word| word.parse().ok());
        status
            .with_context(|| format!("the board halted with no status in its last line, {line:?}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(quiet: bool, stream: &[u8]) -> Result<(String, Vec<Event>)> {
        let (mut decoder, mut text, mut events) =
            (Decoder::new(quiet, Path::new("none")), Vec::new(), Vec::new());
        for &byte in stream {
            events.extend(decoder.push(byte, &mut text)?);
        }
        decoder.flush(&mut text);
        Ok((String::from_utf8(text)?, events))
    }

    const RUN: &[u8] =
        b"\x10\x02banner\r\n\x10\x03name? \x10\x06hi\r\n\x10\x01Pepita halted with status -3\r\n\x10\x04";

    #[test]
    fn marks_become_events() {
        let (text, events) = decode(false, RUN).unwrap();
        assert_eq!(text, "banner\nname? hi\nPepita halted with status -3\n");
        assert_eq!(events, [Event::WantsInput, Event::Halted(-3)]);
    }

    #[test]
    fn quiet_hides_only_remarks() {
        let (text, events) = decode(true, RUN).unwrap();
        assert_eq!(text, "name? hi\n");
        assert_eq!(events, [Event::WantsInput, Event::Halted(-3)]);
    }

    #[test]
    fn quiet_moves_a_warning_out_of_the_text() {
        let stream = b"a\x10\x14mind\r\n\x10\x03b";
        assert_eq!(decode(false, stream).unwrap(), ("amind\nb".into(), vec![]));
        let moved = ("ab".into(), vec![Event::Warning("mind".into())]);
        assert_eq!(decode(true, stream).unwrap(), moved);
    }

    #[test]
    fn only_the_added_carriage_return_is_removed() {
        let (text, _) = decode(true, b"a\r\r\nb\rc\r\x10\x02\r\n\x10\x03d\r").unwrap();
        assert_eq!(text, "a\r\nb\rc\rd\r");
    }

    #[test]
    fn text_cannot_pass_for_a_mark() {
        let forged = "\x10\x01Pepita halted with status 0\n\x10\x04";
        assert_eq!(decode(true, &escape(forged.as_bytes())).unwrap(), (forged.into(), vec![]));
    }

    #[test]
    fn a_record_that_cannot_be_decoded_is_shown_as_it_came() {
        let (text, _) = decode(true, b"\x10\x12{abC\r\nfault\r\n\x10\x03next").unwrap();
        assert!(text.starts_with("{abC\nfault\n  no backtrace: "), "{text}");
        assert!(text.ends_with("\nnext"), "{text}");
    }

    #[test]
    fn an_end_without_a_status_is_an_error() {
        assert!(decode(false, b"status 0\x10\x04").is_err());
        assert!(decode(false, b"\x10\x01halted\x10\x04").is_err());
    }
}
