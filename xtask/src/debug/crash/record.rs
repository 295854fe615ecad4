//! Finds records in a log, whatever terminals and clipboards have done to it.

use anyhow::{Context, Result, anyhow, ensure};
use regex_lite::Regex;
use std::collections::BTreeMap;
use std::ops::Range;

pub const SP: usize = 13;
pub const LR: usize = 14;
pub const PC: usize = 15;

/// The end of the line before a record.
const HEADING: &str = "decode`:";
/// The build, the registers and the checksum. With fewer, braces are just text.
const FEWEST_NUMBERS: usize = 18;
const DAMAGED: &str = "the crash record is damaged or cut short\n\
                       help: copy it again, with every line from `{` to `}`";

/// One thread's registers, and the words of its stacks that are addresses.
#[derive(Debug, PartialEq)]
pub struct Record {
    pub build: u32,
    pub registers: [u32; 16],
    words: BTreeMap<u32, Word>,
    /// Only a process has one.
    pub program: Option<Program>,
}

/// In place of a build: the record is a process's.
pub const OF_A_PROCESS: u32 = 0;

/// The file that a process runs.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub path: String,
    pub fingerprint: u32,
    /// The address of its code, less the code's offset in the file.
    pub base: u32,
}

impl Program {
    /// Also returns the numbers that follow it.
    fn parse(numbers: &[u32]) -> Option<(Option<Program>, &[u32])> {
        let (&[fingerprint, base, length], rest) = numbers.split_first_chunk()?;
        let (path, rest) = rest.split_at_checked(length as usize)?;
        let path = String::from_utf8_lossy(&Vec::from_iter(path.iter().map(|&it| it as u8))).into();
        Some((Some(Program { path, fingerprint, base }), rest))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Word {
    /// From the start of the image.
    Code(u32),
    Stack(u32),
}

impl Record {
    /// The words by address, for an image whose code starts at `code`.
    pub fn memory(&self, code: u32) -> BTreeMap<u32, u32> {
        let value = |word| match word {
            Word::Code(offset) => offset ^ code,
            Word::Stack(address) => address,
        };
        self.words.iter().map(|(&address, &word)| (address, value(word))).collect()
    }

    /// As if the program, whose code starts at `code` in its file, had not been moved by `bias`.
    pub fn as_linked(&self, bias: u32, code: u32) -> Record {
        let base = self.program.as_ref().map_or(0, |program| program.base);
        let mut registers = self.registers;
        for register in [LR, PC] {
            registers[register] = registers[register].wrapping_sub(bias);
        }
        let words = self.words.iter().map(|(&address, &word)| match word {
            Word::Code(offset) => (address, Word::Code((offset ^ base).wrapping_sub(bias) ^ code)),
            Word::Stack(_) => (address, word),
        });
        Record { registers, words: words.collect(), program: self.program.clone(), ..*self }
    }

    fn parse(letters: &str) -> Result<Record> {
        let mut numbers = numbers(letters).context(DAMAGED)?;
        ensure!(numbers.pop() == Some(checksum(numbers.iter().copied())), DAMAGED);
        let (&build, rest) = numbers.split_first().context(DAMAGED)?;
        let (program, rest) = match build {
            OF_A_PROCESS => Program::parse(rest).context(DAMAGED)?,
            _ => (None, rest),
        };
        let (&(mut registers), pairs) = rest.split_first_chunk::<16>().context(DAMAGED)?;
        // The board sends lr, pc, sp.
        registers[SP..].rotate_right(1);
        let (mut address, mut words) = (0u32, BTreeMap::new());
        for &[step, value] in pairs.as_chunks().0 {
            address = address.wrapping_add(step & !1);
            let is_code = step & 1 == 1;
            let word = if is_code { Word::Code(value) } else { Word::Stack(value ^ address) };
            words.insert(address, word);
        }
        Ok(Record { build, registers, words, program })
    }
}

pub fn checksum(numbers: impl Iterator<Item = u32>) -> u32 {
    numbers.fold(0, |sum, number| sum.wrapping_mul(33).wrapping_add(number))
}

fn numbers(letters: &str) -> Option<Vec<u32>> {
    let number = |digits: &str| {
        digits.bytes().rev().try_fold(0u32, |value, letter| {
            Some(value.checked_mul(16)? + u32::from(letter.to_ascii_lowercase() - b'a'))
        })
    };
    letters.split_inclusive(|letter: char| letter.is_ascii_uppercase()).map(number).collect()
}

/// The lines of `log`, without colours, marks and other control characters.
pub fn lines(log: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(log);
    let noise = Regex::new(r"\x1b\[[0-9;?]*[A-Za-z]|\^M|[\x00-\x08\x0b-\x1f]").expect("a constant");
    // Without the zero bytes, the UTF-16 that Windows saves is readable too.
    let text = text.replace('\0', "").replace("\r\n", "\n").replace('\r', "\n");
    let clean = |line: &str| match line.contains(|c: char| c.is_control() || c == '^') {
        true => noise.replace_all(line, "").into_owned(),
        false => line.into(),
    };
    text.lines().map(clean).collect()
}

/// Each record, and the lines that it takes.
pub fn find(lines: &[String]) -> Vec<(Range<usize>, Result<Record>)> {
    let mut found = Vec::new();
    for (first, line) in lines.iter().enumerate() {
        let Some((_, start)) = payload(line).rsplit_once('{') else { continue };
        let (mut letters, mut end) = (start.to_string(), first + 1);
        for more in lines[end..].iter().map(|line| payload(line)) {
            if letters.contains('}') || more.contains('{') {
                break;
            }
            letters += more;
            end += 1;
        }
        let has_heading = first > 0 && lines[first - 1].trim_end().ends_with(HEADING);
        if !has_heading && letters.matches(char::is_uppercase).count() < FEWEST_NUMBERS {
            continue;
        }
        let start = first - usize::from(has_heading);
        match letters.split_once('}') {
            Some((letters, _)) => found.push((start..end, Record::parse(letters))),
            None => found.push((start..first + 1, Err(anyhow!(DAMAGED)))),
        }
    }
    found
}

/// What `line` may hold of a record: its end, since a logger writes at the start.
fn payload(line: &str) -> &str {
    let line = line.trim_end();
    let rest = line.trim_end_matches(|c| matches!(c, 'a'..='p' | 'A'..='P' | '{' | '}'));
    &line[rest.len()..]
}
