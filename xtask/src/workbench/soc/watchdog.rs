//! The watchdog.

use crate::workbench::time::MILLISECOND;
use crate::workbench::{Block, Context, Device};
use std::ops::Range;
use std::sync::atomic::Ordering;

const BASE: u32 = 0x01c2_0ca0;
pub const REGISTERS: Range<u32> = BASE..BASE + MODE + 4;
const INTERRUPT: u32 = 57;

const INTERRUPT_ENABLE: u32 = 0x00;
const PENDING: u32 = 0x04;
const FEED: u32 = 0x10;
const ACTION: u32 = 0x14;
const MODE: u32 = 0x18;

const KEY_AND_RESTART: u32 = 0x14af;
const RESET_SYSTEM: u32 = 1;
const ONLY_INTERRUPT: u32 = 2;
const HALF_SECONDS: [u64; 12] = [1, 2, 4, 6, 8, 10, 12, 16, 20, 24, 28, 32];

#[derive(Default)]
pub struct Watchdog {
    interrupts: bool,
    pending: bool,
    action: u32,
    mode: u32,
    bites_at: Option<u64>,
}

impl Watchdog {
    pub fn new() -> Watchdog {
        Watchdog { action: RESET_SYSTEM, ..Watchdog::default() }
    }

    fn restart(&mut self, cx: &mut Context) {
        let code = self.mode >> 4 & 0xf;
        let halves =
            HALF_SECONDS.get(code as usize).ok_or(format!("interval code {code} is reserved"));
        let halves = cx.check(halves).filter(|_| self.mode & 1 == 1);
        self.bites_at = halves.map(|halves| cx.now + halves * 500 * MILLISECOND);
    }
}

impl Device for Watchdog {
    fn block(&self) -> Option<Block> {
        Block::at(BASE, REGISTERS.end - BASE)
    }

    fn read(&mut self, _cx: &mut Context, offset: u32, _bytes: u32) -> u32 {
        match offset {
            INTERRUPT_ENABLE => self.interrupts.into(),
            PENDING => self.pending.into(),
            ACTION => self.action,
            MODE => self.mode,
            _ => 0,
        }
    }

    fn write(&mut self, cx: &mut Context, offset: u32, bytes: u32, value: u32) {
        match offset {
            _ if !super::is_word(cx, bytes) => {}
            INTERRUPT_ENABLE => self.interrupts = value & 1 == 1,
            PENDING => self.pending &= value & 1 == 0,
            FEED if value == KEY_AND_RESTART => self.restart(cx),
            FEED => cx.complain(format!("{value:#x} does not feed it; write {KEY_AND_RESTART:#x}")),
            ACTION => self.action = value & 3,
            MODE => {
                let was_running = std::mem::replace(&mut self.mode, value) & 1 == 1;
                // A new interval counts only from the next feed.
                if !was_running || value & 1 == 0 {
                    self.restart(cx);
                }
            }
            _ => cx.complain(format!("there is no register at offset {offset:#x}")),
        }
    }

    fn reset(&mut self, _cx: &mut Context) {
        *self = Watchdog::new();
    }

    fn update(&mut self, cx: &mut Context) {
        if self.bites_at.take_if(|at| cx.now >= *at).is_some() {
            match self.action {
                RESET_SYSTEM => {
                    cx.print("watchdog", "reset");
                    cx.board_was_reset = true;
                }
                ONLY_INTERRUPT => {
                    self.pending = true;
                    self.restart(cx);
                }
                _ => cx.complain("it ran out with no action chosen; write 1 at offset 0x14"),
            }
        }
        let will_reset = self.bites_at.is_some() && self.action == RESET_SYSTEM;
        cx.watchdog_runs.store(will_reset || cx.board_was_reset, Ordering::SeqCst);
        cx.set_interrupt(INTERRUPT, self.pending && self.interrupts);
    }

    fn next_event(&self, _now: u64) -> Option<u64> {
        self.bites_at
    }
}
