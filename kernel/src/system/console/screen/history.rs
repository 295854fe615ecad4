//! What has gone to the serial line, in its order: from the console's ring, and what was polled.

use super::marks::Sieve;
use crate::sched::{Locked, Protected, locked};
use crate::system::console::output::{self, BYTES, HISTORY};
use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;

/// More than most screens hold.
const POLLED_CAPACITY: usize = 8 * 1024;
/// How much is copied from the ring at once.
const PIECE: usize = 128;
const ESC: u8 = 0x1b;

/// Polled text cannot join the ring, where a writer that it has interrupted may be at work.
struct Polled {
    /// Each follows that position of the ring.
    bytes: [Cell<(usize, u8)>; POLLED_CAPACITY],
    /// Since boot.
    count: Cell<usize>,
    sieve: Cell<Sieve>,
}

static POLLED: Protected<Polled> = Protected::new(Polled {
    bytes: [const { Cell::new((0, 0)) }; _],
    count: Cell::new(0),
    sieve: Cell::new(Sieve::NEW),
});

/// It wakes no one, since even a switch may poll. The text is drawn with the next print, or the end.
pub fn note_polled(kernel: Locked, bytes: &[u8]) {
    let (polled, (filled, _)) = (POLLED.get(kernel), output::ends(kernel));
    let mut sieve = polled.sieve.get();
    for &byte in bytes.iter().filter(|&&byte| sieve.passes(byte)) {
        let count = polled.count.replace(polled.count.get().wrapping_add(1));
        polled.bytes[count % POLLED_CAPACITY].set((filled, byte));
    }
    polled.sieve.set(sieve);
}

pub enum Event {
    Queued(u8),
    Polled(u8),
    /// The ring has forgotten some. What follows is at least half of what it can remember.
    Gap,
}

pub struct Reader {
    /// In the ring, and among the polled bytes.
    position: usize,
    polled: usize,
    sieve: Sieve,
    /// After a gap it may be inside a sequence, a mark or a character.
    is_adrift: bool,
}

enum Next {
    Queued(usize),
    Polled(u8),
}

impl Reader {
    /// It starts at boot.
    pub fn new() -> Self {
        Self { position: 0, polled: 0, sieve: Sieve::NEW, is_adrift: false }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn backlog(&self, kernel: Locked) -> usize {
        output::ends(kernel).0.wrapping_sub(self.position)
    }

    pub fn skip_queued(&mut self, kernel: Locked) {
        self.position = output::ends(kernel).0;
    }

    /// Reads all that there is. While writers keep ahead, it stops after as much as is remembered.
    pub fn read(&mut self, take: &mut dyn FnMut(Event)) {
        let mut allowance = HISTORY + POLLED_CAPACITY + PIECE;
        while allowance >= PIECE {
            allowance -= match locked(|kernel| self.next(kernel)) {
                Next::Queued(0) => return,
                Next::Queued(length) => {
                    self.read_queued(length, take);
                    length
                }
                Next::Polled(byte) => {
                    take(Event::Polled(byte));
                    1
                }
            };
        }
    }

    fn next(&mut self, kernel: Locked) -> Next {
        let (polled, backlog) = (POLLED.get(kernel), self.backlog(kernel));
        let unread = polled.count.get().wrapping_sub(self.polled).min(POLLED_CAPACITY);
        if unread == 0 {
            return Next::Queued(backlog.min(PIECE));
        }
        self.polled = polled.count.get().wrapping_sub(unread);
        let (position, byte) = polled.bytes[self.polled % POLLED_CAPACITY].get();
        let distance = position.wrapping_sub(self.position);
        if (1..=backlog).contains(&distance) {
            return Next::Queued(distance.min(PIECE));
        }
        self.polled = self.polled.wrapping_add(1);
        Next::Polled(byte)
    }

    fn read_queued(&mut self, length: usize, take: &mut dyn FnMut(Event)) {
        let piece = &mut [0; PIECE][..length];
        for (offset, byte) in piece.iter_mut().enumerate() {
            *byte = BYTES[self.position.wrapping_add(offset) % HISTORY].load(Relaxed);
        }
        // A writer reserves before it stores, so if one has spoilt the copy, this tells.
        let (_, reserved) = locked(output::ends);
        if reserved.wrapping_sub(self.position) > HISTORY {
            self.position = reserved.wrapping_sub(HISTORY / 2);
            (self.sieve, self.is_adrift) = (Sieve::NEW, true);
            return take(Event::Gap);
        }
        self.position = self.position.wrapping_add(length);
        let is_fresh_start = |&byte: &u8| byte == b'\r' || byte == ESC;
        let start =
            core::mem::take(&mut self.is_adrift).then(|| piece.iter().position(is_fresh_start));
        for &byte in &piece[start.flatten().unwrap_or(0)..] {
            if self.sieve.passes(byte) {
                take(Event::Queued(byte));
            }
        }
    }
}
