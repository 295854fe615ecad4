//! Builds console output in a buffer on the stack, without `core::fmt`.

#![allow(unsafe_code, reason = "its buffer is not zeroed")]

use super::mark;
use core::fmt;
use core::mem::MaybeUninit;
use core::num::NonZeroU8;

/// The most that goes to the console in one piece.
const CAPACITY: usize = 256;

/// Where a piece of text is within its print.
#[derive(Clone, Copy)]
pub struct Piece {
    pub first: bool,
    pub last: bool,
}

type Sink = fn(&[u8], Piece);

/// The text of a piece, without what was added for the wire.
pub fn plain(piece: &[u8]) -> impl Iterator<Item = u8> {
    let mut is_escaped = false;
    piece.iter().copied().filter(move |&byte| {
        let is_mark = is_escaped || byte == mark::ESCAPE;
        is_escaped = !is_escaped && byte == mark::ESCAPE;
        !is_mark && byte != b'\r'
    })
}

/// In this order, one instruction sets all three of the first fields.
#[repr(C)]
pub struct Text {
    sink: Sink,
    length: usize,
    pieces: usize,
    bytes: [MaybeUninit<u8>; CAPACITY],
}

impl Text {
    #[inline(always)]
    pub fn new(sink: Sink) -> Self {
        Self { length: 0, pieces: 0, sink, bytes: [const { MaybeUninit::uninit() }; _] }
    }

    /// Adds one byte, or two that must not be parted, just as they are.
    #[inline(never)]
    pub fn put(&mut self, prefix: Option<NonZeroU8>, byte: u8) {
        if self.length > CAPACITY - 2 {
            self.flush(false);
        }
        let mut length = self.length;
        if let Some(prefix) = prefix {
            self.bytes[length % CAPACITY].write(prefix.get());
            length += 1;
        }
        self.bytes[length % CAPACITY].write(byte);
        self.length = length + 1;
    }

    #[inline(never)]
    fn flush(&mut self, last: bool) {
        // SAFETY: `put` wrote the first `length` bytes, and keeps it within the buffer.
        let bytes = unsafe { core::slice::from_raw_parts(self.bytes.as_ptr().cast(), self.length) };
        (self.sink)(bytes, Piece { first: self.pieces == 0, last });
        (self.length, self.pieces) = (0, self.pieces.wrapping_add(1));
    }

    #[inline(always)]
    pub fn finish(&mut self) {
        self.flush(true);
    }

    #[inline(never)]
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        for &byte in bytes {
            let prefix = match byte {
                b'\n' => NonZeroU8::new(b'\r'),
                mark::ESCAPE => NonZeroU8::new(mark::ESCAPE),
                _ => None,
            };
            self.put(prefix, byte);
        }
        self
    }

    /// Adds a byte, with no `\r` before a `\n`.
    pub fn verbatim(&mut self, byte: u8) {
        self.put(NonZeroU8::new(byte).filter(|_| byte == mark::ESCAPE), byte);
    }

    #[inline(always)]
    pub fn str(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    /// Adds `template`, keeping one word of each `{if false|if true}`, as the next bit of
    /// `choices` says, from the lowest. That is far less code than a call for each word.
    pub fn choose(&mut self, template: &str, mut choices: u32) -> &mut Self {
        let mut skip = false;
        for byte in template.as_bytes() {
            match byte {
                b'{' => (skip, choices) = (choices & 1 != 0, choices >> 1),
                b'|' => skip = !skip,
                b'}' => skip = false,
                _ if skip => {}
                _ => _ = self.bytes(core::slice::from_ref(byte)),
            }
        }
        self
    }

    #[inline(never)]
    pub fn number(&mut self, value: usize) -> &mut Self {
        let (tens, digit) = (value / 10, (value % 10) as u8);
        if tens > 0 {
            self.number(tens);
        }
        self.put(None, b'0' + digit);
        self
    }

    #[inline(never)]
    pub fn hex(&mut self, value: usize) -> &mut Self {
        for digit in (0..8).rev() {
            let digit = ((value >> (4 * digit)) % 16) as u8;
            self.put(None, if digit < 10 { b'0' + digit } else { b'a' + digit - 10 });
        }
        self
    }

    #[inline(never)]
    pub(super) fn mark(&mut self, mark: u8) -> &mut Self {
        self.put(NonZeroU8::new(mark::ESCAPE), mark);
        self
    }

    /// Starts words of the kernel's own, which `--quiet` hides.
    pub fn begin_remark(&mut self) -> &mut Self {
        self.mark(mark::BEGIN_REMARK)
    }

    /// Starts a remark that `--quiet` moves to standard error, since someone could lose data.
    #[inline(always)]
    pub fn begin_warning(&mut self) -> &mut Self {
        self.mark(mark::BEGIN_WARNING)
    }

    /// Starts what the host replaces with a backtrace. The next mark ends it.
    pub fn begin_record(&mut self) -> &mut Self {
        self.mark(mark::BEGIN_RECORD)
    }

    pub fn end_remark(&mut self) -> &mut Self {
        self.mark(mark::END_REMARK)
    }
}

impl fmt::Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.str(text);
        Ok(())
    }
}
