//! Prints the record from which the host makes a backtrace.
//!
//! It has the registers, and of the stack only the words that unwinding can need:
//! addresses of code and of the stack itself. Nothing outside a stack is read, so
//! damage cannot cause a fault.
//!
//! A record is one thread's state, as numbers between `{` and `}`. Each is in base 16, lowest
//! digit first, with the letters `a` to `p` as digits and its last in capitals.
//!
//! | numbers | are |
//! |---|---|
//! | 1 | The build: a hash of the image, written into it after the link. |
//! | 16 | r0 to r12, lr, pc and sp. |
//! | 2 for each word | Its distance from the word before, plus 1 if it points at code. Then the word, XOR the start of the code or else its own address. |
//! | 1 | A checksum: for each number, times 33 plus the number. |
//!
//! The stack of the handlers and that of file calls come first, if they are in use. After 256
//! words the board skips to a stack's outermost kilobyte, and the host crosses the gap if it is
//! recursion. It unwinds with the ELF's `.debug_frame`, which also describes the assembly.

#![allow(unsafe_code, reason = "it reads stacks and saved registers")]

use crate::arch::{self, Frame};
use crate::memory::stacks;
use crate::sched::{self, Thread};
use crate::system::console::{self, Text};
use core::num::NonZeroU8;
use core::ops::Range;

const WORD: usize = size_of::<usize>();
/// After this many words of one stack, only its outermost [`TAIL`] bytes follow.
pub const MOST_WORDS: usize = 256;
const TAIL: usize = 1024;
/// Whoever moves to another stack leaves the old stack pointer this far below its top.
const LINK: usize = 2 * WORD;
/// Fits a terminal that cuts long lines, even after a time stamp.
const LINE: usize = 48;
const OPENING: &str = "\n  for `cargo xtask decode`:\n{";

/// The record of the running code, which has the registers `frame`.
#[inline(always)]
pub fn of_running(text: &mut Text, frame: &Frame) {
    print(text, frame, sched::current(), sched::core().handler_depth() > 0);
}

/// The record of `thread`, which has the registers `frame`, outside any handler.
#[inline(always)]
pub fn of_thread(text: &mut Text, thread: &Thread, frame: &Frame) {
    print(text, frame, thread, false);
}

/// Prints the number and the record of each thread that is not on a core.
pub fn print_other_threads() {
    sched::locked(|kernel| {
        let mut text = Text::new(console::poll_out);
        let mut frame = Frame { r: [0; _], lr: 0, pc: 0, sp: 0 };
        for thread in (0..crate::config::MAX_THREADS).map(sched::thread) {
            if thread.is_running() && !kernel.is_on_a_core(thread) && thread.context.has_frame() {
                text.str("thread ").number(thread.slot());
                // SAFETY: it has a frame, and the lock keeps it switched out.
                unsafe { thread.context.saved_registers(&mut frame) };
                of_thread(&mut text, thread, &frame);
                text.end_remark();
            }
        }
        text.finish();
    });
}

/// Ends the line that `text` is in. The record lasts until the console's next mark of another kind.
#[inline(never)]
fn print(text: &mut Text, frame: &Frame, thread: &Thread, in_handler: bool) {
    text.begin_record().str(OPENING);
    let mut record = Record { text, letters: 0, checksum: 0, address: 0 };
    record.number(arch::build_id());
    frame.words().iter().for_each(|&register| record.number(register));
    let mut sp = frame.sp;
    if in_handler {
        sp = record.inner_stack(stacks::of_handlers(), sp);
    }
    if cfg!(feature = "files")
        && let Some(stack) = stacks::shared().filter(|stack| stack.contains(&sp))
    {
        sp = record.inner_stack(stack, sp);
    }
    record.stack(outer_stack(thread, sp), sp);
    record.number(record.checksum);
    record.text.str("}\n");
}

/// The record that has `numbers` before its checksum, at the start of a line.
pub fn of_numbers(text: &mut Text, numbers: &[usize]) {
    text.begin_record().str(OPENING.trim_start_matches('\n'));
    let mut record = Record { text, letters: 0, checksum: 0, address: 0 };
    numbers.iter().for_each(|&number| record.number(number));
    record.number(record.checksum);
    record.text.str("}\n");
}

/// One step of a checksum.
#[inline(always)]
pub fn add(checksum: usize, number: usize) -> usize {
    checksum.wrapping_mul(33).wrapping_add(number)
}

#[inline(always)]
fn outer_stack(thread: &Thread, _sp: usize) -> Range<usize> {
    #[cfg(feature = "posix")]
    if let Some((bottom, size)) = thread.given_stack.get()
        && _sp.wrapping_sub(bottom.get()) < size
    {
        return bottom.get()..bottom.get() + size;
    }
    stacks::of(thread)
}

struct Record<'text> {
    text: &'text mut Text,
    letters: usize,
    checksum: usize,
    /// Of the last word.
    address: usize,
}

impl Record<'_> {
    /// In base 16, in letters, since a time stamp is digits. The last is a capital.
    #[inline(never)]
    fn number(&mut self, mut value: usize) {
        self.checksum = add(self.checksum, value);
        loop {
            let digit = (value % 16) as u8;
            value /= 16;
            self.text.put(None, digit + if value == 0 { b'A' } else { b'a' });
            self.letters += 1;
            if self.letters == LINE {
                self.letters = 0;
                self.text.put(NonZeroU8::new(b'\r'), b'\n');
            }
            if value == 0 {
                return;
            }
        }
    }

    /// For a stack that was entered from another. Returns where that one was left.
    #[inline(always)]
    fn inner_stack(&mut self, stack: Range<usize>, sp: usize) -> usize {
        // SAFETY: it is aligned and inside the stack.
        let left_at = unsafe { ((stack.end - LINK) as *const usize).read_volatile() };
        self.stack(stack, sp);
        left_at
    }

    /// From `sp` up, or all of it if `sp` is elsewhere, as after an overflow.
    #[inline(never)]
    fn stack(&mut self, stack: Range<usize>, sp: usize) {
        let code = arch::layout().code..arch::layout().constants;
        let mut address = if stack.contains(&sp) { sp / WORD * WORD } else { stack.start };
        let mut words = 0;
        while address < stack.end {
            // SAFETY: it is aligned and inside a stack, which is all mapped.
            let word = unsafe { (address as *const usize).read_volatile() };
            let is_code = code.contains(&word);
            if is_code || stack.contains(&word) || address + LINK == stack.end {
                self.number(address.wrapping_sub(self.address) | usize::from(is_code));
                self.number(word ^ if is_code { code.start } else { address });
                self.address = address;
                words += 1;
                if words == MOST_WORDS {
                    address = address.max(stack.end - TAIL);
                }
            }
            address += WORD;
        }
    }
}
