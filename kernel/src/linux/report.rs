//! What is said of a fault that kills a process, with the record for its backtrace.
//!
//! The record is as in `system/backtrace.rs`, but for these numbers in place of the build:
//!
//! | numbers | are |
//! |---|---|
//! | 1 | 0, which no build is. |
//! | 1 | The checksum of the program's first [`HEAD`] bytes, by which the host knows its file. |
//! | 1 | The address of its code, less the code's offset in the file. Words that point at code are XORed with it. |
//! | 1, then 1 a byte | The length of its path, and the path. |

use super::memory::{Mapping, Refusal, Rights, Space};
use super::signal::{Cause, Fault};
use super::task::Task;
use crate::arch::PAGE_SIZE;
use crate::arch::user::{Registers, Use};
use crate::system::backtrace::{self, MOST_WORDS};
use crate::system::console::{self, Text};
use alloc::vec::Vec;
use core::fmt::{self, Write};
use core::iter;

const WORD: usize = size_of::<usize>();
const HEAD: usize = 1024;
/// With this, a report fits in the console's buffer, and no linked thread waits for its turn there.
const LONGEST_PATH: usize = 200;
/// How far a stack is searched for the words of the record.
const MOST_STACK: usize = 256 * 1024;

#[cold]
pub fn fatal_fault(task: &Task, fault: &Fault) {
    // First, since pages may have to be read, and linked threads wait for the console.
    let (record, name) = (record(task), task.process.name());
    let pc = task.registers.r[Registers::PC];
    let code = task.space.mapping_after(pc).filter(|it| it.addresses.contains(&pc));
    let path = code.as_ref().and_then(path_of);

    let _room = super::terminal::await_room();
    let mut text = Text::new(console::queue);
    let (pid, signal) = (task.process.pid, fault.signal.name().unwrap_or_default());
    // Writing to a `Text` cannot fail.
    let _ = write!(text.bytes(name.as_bytes()), " (process {pid}) is killed by {signal}: ");
    let _ = explain(&mut text, fault);
    let _ = write!(text, "\n  at {pc:#x}");
    if let Some(path) = &path {
        text.str(" in ").bytes(path);
    }
    text.str("\n");
    if let Some(numbers) = record {
        backtrace::of_numbers(&mut text, &numbers);
        text.end_remark();
    }
    text.finish();
}

fn explain(text: &mut Text, &Fault { address, cause, .. }: &Fault) -> fmt::Result {
    let (deed, reason) = match cause {
        Cause::Page(usage, refusal) => (deed(usage), reason(usage, refusal, address)),
        Cause::Unaligned => ("it used", "which is not aligned as that instruction needs"),
        Cause::Undefined => return text.write_str("it met an undefined instruction"),
        Cause::Breakpoint => return text.write_str("it met a breakpoint"),
        Cause::Bus => return text.write_str("the memory reported a bus error"),
        Cause::NoRoomForHandler => ("a signal's handler needs", "where it has no stack"),
        Cause::BadFrame => ("a signal's handler returned to", "where its frame is damaged"),
    };
    write!(text, "{deed} {address:#x}, {reason}")
}

fn deed(usage: Use) -> &'static str {
    match usage {
        Use::Read => "it read",
        Use::Write => "it wrote to",
        Use::Execute => "it jumped to",
    }
}

fn reason(usage: Use, refusal: Refusal, address: usize) -> &'static str {
    match (refusal, usage) {
        (Refusal::Unmapped, _) if address < PAGE_SIZE => "which is not mapped (a null pointer)",
        (Refusal::Unmapped, _) => "which is not mapped",
        (Refusal::StackOverflow, _) => "which is below its stack (a stack overflow)",
        (Refusal::Forbidden, Use::Read) => "which may not be read",
        (Refusal::Forbidden, Use::Write) => "which may not be written",
        (Refusal::Forbidden, Use::Execute) => "which holds no code",
        (Refusal::PastTheEnd, _) => "which is past the end of the file that is mapped there",
        (Refusal::Unreadable, _) => "where a file is mapped that cannot be read",
        (Refusal::NoSpace, _) => "where a file is mapped that has no room to grow",
        (Refusal::NoMemory, _) => "for which there is no memory",
    }
}

/// `None` if the program is no longer mapped, its path is too long, or the heap is full.
fn record(task: &Task) -> Option<Vec<usize>> {
    let code = program_code(&task.space)?;
    let (file, path) = (code.file.as_ref()?, path_of(&code)?);
    let base = code.addresses.start.wrapping_sub(code.offset as usize);
    let mut head = Vec::new();
    head.try_reserve_exact(HEAD).ok()?;
    head.resize(HEAD, 0);
    let length = file.pages.read(0, &mut head).ok()?;
    let fingerprint = head[..length].iter().fold(0, |sum, &it| backtrace::add(sum, it.into()));

    let [low @ .., sp, lr, pc] = task.registers.r;
    let start = [0, fingerprint, base, path.len()].into_iter();
    let start = start.chain(path.iter().map(|&it| it.into())).chain(low).chain([lr, pc, sp]);
    let mut numbers = Vec::new();
    numbers.try_reserve_exact(start.clone().count() + 2 * MOST_WORDS).ok()?;
    numbers.extend(start);

    // After an overflow, the stack is the mapping above the pointer.
    let stack = mappings(&task.space, sp).find(|it| it.rights.contains(Rights::WRITE));
    let stack = stack.map_or(0..0, |it| it.addresses);
    let addresses = (stack.start.max(sp / WORD * WORD)..stack.end).take(MOST_STACK).step_by(WORD);
    let words = addresses.map_while(|address| {
        let mut word = [0; WORD];
        task.space.read(address, &mut word).ok().map(|()| (address, usize::from_le_bytes(word)))
    });
    let pointers = words.filter(|(_, word)| code.addresses.contains(word) || stack.contains(word));
    let mut before = 0;
    for (address, word) in pointers.take(MOST_WORDS) {
        let is_code = code.addresses.contains(&word);
        let value = word ^ if is_code { base } else { address };
        numbers.extend([(address - before) | usize::from(is_code), value]);
        before = address;
    }
    Some(numbers)
}

fn path_of(mapping: &Mapping) -> Option<Vec<u8>> {
    mapping.file.as_ref()?.place.as_ref()?.path().ok().filter(|path| path.len() <= LONGEST_PATH)
}

/// A program is loaded below its libraries.
fn program_code(space: &Space) -> Option<Mapping> {
    mappings(space, 0).find(|it| it.rights.contains(Rights::EXECUTE) && it.file.is_some())
}

fn mappings(space: &Space, from: usize) -> impl Iterator<Item = Mapping> {
    iter::successors(space.mapping_after(from), |last| space.mapping_after(last.addresses.end))
}
