//! Console input: the handler queues raw bytes, and the reading thread makes
//! lines of them.
//!
//! Keys from a terminal are echoed and can be rubbed out. A stream, which is
//! what `cargo xtask` makes of a pipe, is taken as it is.

#[cfg(any(feature = "usb", feature = "hdmi", test))]
pub mod keyboard;
#[cfg(feature = "linux")]
pub mod typed;

use super::{Text, mark, queue};
use crate::Error;
use crate::board::{CONSOLE, CONSOLE_BURST as BURST};
use crate::sched::{
    Forever, Hold, Interruptible, Limit, Locked, NoWait, Protected, WaitQueue, locked,
};
use crate::threads::sync::{KernelGuard, KernelMutex};
use alloc::vec::Vec;
use core::cell::Cell;

const CAPACITY: usize = 1024;

const END_OF_FILE_KEY: u8 = 0x04;
const BACKSPACE: u8 = 0x08;
const DELETE: u8 = 0x7f;

/// Positions count bytes since boot, and wrap.
struct Received {
    bytes: [Cell<u8>; CAPACITY],
    written: Cell<usize>,
    read: Cell<usize>,
}

static RECEIVED: Protected<Received> = Protected::new(Received {
    bytes: [const { Cell::new(0) }; _],
    written: Cell::new(0),
    read: Cell::new(0),
});
static WAITING_FOR_BYTE: WaitQueue = WaitQueue::new();

/// Set by the first read, so that an image without one lacks this file's code.
static RECEIVE: Protected<Cell<Option<Receive>>> = Protected::new(Cell::new(None));
type Receive = fn(Locked);

/// The console has given its pin away, and is at end of file for good.
static RELEASED: Protected<Cell<bool>> = Protected::new(Cell::new(false));

pub fn input_is_released(kernel: Locked) -> bool {
    RELEASED.get(kernel).get()
}

pub fn release_input() {
    locked(|kernel| {
        RELEASED.get(kernel).set(true);
        RECEIVE.get(kernel).set(None);
        CONSOLE.interrupt_when_received(false);
        kernel.wake_one(&WAITING_FOR_BYTE);
    });
    tell_news();
}

/// Returns whether any bytes wait to be read.
#[inline(always)]
pub(super) fn on_interrupt(kernel: Locked) -> bool {
    if let Some(receive) = RECEIVE.get(kernel).get() {
        receive(kernel);
    }
    let received = RECEIVED.get(kernel);
    crate::config::UNIX && received.read != received.written
}

/// Moves a burst of what has been typed out of the UART, even if no one has asked for it.
/// Returns how many bytes have come since boot.
#[cfg(has = "uart")]
pub fn collect_input() -> usize {
    let count = locked(|kernel| {
        receive(kernel);
        RECEIVED.get(kernel).written.get()
    });
    tell_news();
    count
}

fn receive(kernel: Locked) {
    let received = RECEIVED.get(kernel);
    for _ in 0..BURST {
        let written = received.written.get();
        if written.wrapping_sub(received.read.get()) == CAPACITY {
            // The rest waits in the UART until the reader has caught up.
            CONSOLE.interrupt_when_received(false);
            break;
        }
        let Some(byte) = CONSOLE.receive() else { break };
        received.bytes[written % CAPACITY].set(byte);
        received.written.set(written.wrapping_add(1));
    }
    kernel.wake_one(&WAITING_FOR_BYTE);
}

/// `None` once input is released.
#[track_caller]
fn next_byte(limit: impl Limit) -> Result<Option<u8>, Error> {
    let hold = Hold::take();
    let kernel = hold.kernel();
    let received = RECEIVED.get(kernel);
    while received.read.get() == received.written.get() && !input_is_released(kernel) {
        kernel
            .awaiting("console input")
            .wait_for_device(&WAITING_FOR_BYTE, Interruptible(limit))?;
    }
    if input_is_released(kernel) {
        return Ok(None);
    }
    let read = received.read.replace(received.read.get().wrapping_add(1));
    if received.written.get().wrapping_sub(read) == CAPACITY {
        CONSOLE.interrupt_when_received(true);
    }
    Ok(Some(received.bytes[read % CAPACITY].get()))
}

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Terminal,
    Stream,
    Closed,
}

/// Outlives a call, so that a timeout loses no part of a line.
struct Editor {
    line: Vec<u8>,
    source: Source,
    previous: u8,
    escaped: bool,
}

static EDITOR: KernelMutex<Editor> = KernelMutex::new(Editor {
    line: Vec::new(),
    source: Source::Terminal,
    previous: 0,
    escaped: false,
});

/// The next line with its `\n`, which the last may lack. Empty at end of file.
#[track_caller]
pub fn read_line(limit: impl Limit) -> Result<Vec<u8>, Error> {
    let _turn = ReadersTurn::take(Interruptible(limit))?;
    let mut editor = EDITOR.lock(Interruptible(limit))?;
    ask_for_input();
    while editor.source != Source::Closed
        && let Some(byte) = next_byte(limit)?
        && !editor.accept(byte)
    {}
    Ok(core::mem::take(&mut editor.line))
}

/// A byte as it came, for a reader that edits and echoes by itself.
pub struct Key {
    pub byte: u8,
    /// It is from a terminal.
    pub is_typed: bool,
}

/// `None` at end of file.
pub fn read_key() -> Option<Key> {
    let _turn = ReadersTurn::take(Interruptible(Forever)).ok()?;
    next_key(Forever).ok()?
}

/// The same, for a reader that waits for [news](on_news). It fails while another is reading.
pub fn try_read_key() -> Result<Option<Key>, Error> {
    next_key(NoWait)
}

fn next_key(limit: impl Limit) -> Result<Option<Key>, Error> {
    let mut editor = EDITOR.lock(Interruptible(limit))?;
    ask_for_input();
    while editor.source != Source::Closed
        && let Some(byte) = next_byte(limit)?
    {
        if !editor.take_mark(byte) {
            return Ok(Some(Key { byte, is_typed: editor.source == Source::Terminal }));
        }
    }
    Ok(None)
}

/// Has `ring` called, with no lock held, whenever [`try_read_key`] may have stopped failing.
pub fn on_news(ring: fn()) {
    // Hidden, as in `ending::set_safe_levels`.
    locked(|kernel| RING.get(kernel).set(Some(core::hint::black_box(ring))));
}

static RING: Protected<Cell<Option<Ring>>> = Protected::new(Cell::new(None));
type Ring = fn();

#[inline(always)]
pub(super) fn tell_news() {
    if crate::config::UNIX
        && let Some(ring) = locked(|kernel| RING.get(kernel).get())
    {
        ring();
    }
}

/// Gives each line whole to one reader, where C's take a key at a time.
pub struct ReadersTurn {
    _guard: Option<KernelGuard<'static, ()>>,
}

impl ReadersTurn {
    #[inline(always)]
    #[track_caller]
    pub fn take(limit: impl Limit) -> Result<Self, Error> {
        static TURN: KernelMutex<()> = KernelMutex::new(());
        Ok(Self { _guard: if crate::config::UNIX { Some(TURN.lock(limit)?) } else { None } })
    }
}

impl Drop for ReadersTurn {
    #[inline(always)]
    fn drop(&mut self) {
        tell_news();
    }
}

fn ask_for_input() {
    if locked(start_receiving) {
        Text::new(queue).mark(mark::WANT_INPUT).finish();
    }
}

/// Returns whether this call started it.
fn start_receiving(kernel: Locked) -> bool {
    let first = !input_is_released(kernel) && RECEIVE.get(kernel).replace(Some(receive)).is_none();
    if first {
        CONSOLE.interrupt_when_received(true);
    }
    first
}

impl Editor {
    /// Returns whether `byte` was part of a mark.
    fn take_mark(&mut self, byte: u8) -> bool {
        match (core::mem::take(&mut self.escaped), byte) {
            (false, mark::ESCAPE) => self.escaped = true,
            (true, mark::BEGIN_STREAM) => self.source = Source::Stream,
            (true, mark::END_STREAM) => self.source = Source::Closed,
            _ => return false,
        }
        #[cfg(all(feature = "hdmi", feature = "linux"))]
        typed::HAS_STREAM
            .store(self.source != Source::Terminal, core::sync::atomic::Ordering::Relaxed);
        true
    }

    /// Returns whether the line is complete.
    fn accept(&mut self, byte: u8) -> bool {
        if self.take_mark(byte) {
            false
        } else if self.source == Source::Terminal {
            self.accept_key(byte)
        } else {
            self.line.push(byte);
            byte == b'\n'
        }
    }

    fn accept_key(&mut self, key: u8) -> bool {
        let echo = |bytes: &[u8]| Text::new(queue).bytes(bytes).finish();
        match (core::mem::replace(&mut self.previous, key), key) {
            (b'\r', b'\n') => {} // one Enter, from a terminal that sends both
            (_, b'\r' | b'\n') => {
                self.line.push(b'\n');
                echo(b"\n");
                return true;
            }
            (_, END_OF_FILE_KEY) => return true,
            (_, BACKSPACE | DELETE) => {
                let starts_character = |byte: &u8| byte & 0xc0 != 0x80;
                if let Some(start) = self.line.iter().rposition(starts_character) {
                    self.line.truncate(start);
                    echo(b"\x08 \x08");
                }
            }
            _ => {
                self.line.push(key);
                echo(&[key]);
            }
        }
        false
    }
}
