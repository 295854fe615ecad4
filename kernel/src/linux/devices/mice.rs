//! `/dev/input/mice`: all USB mice as one PS/2 mouse.
//!
//! A packet has three bytes. Once the program has set the three rates that wake an IntelliMouse,
//! it has a fourth, with the wheel.

use super::Device;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::threads::sync::KernelMutex;
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result};
use crate::usb::{Buttons, Mouse};

pub const MAJOR: u32 = 13;
pub const MINOR: u8 = 63;

const SET_RATE: u8 = 0xf3;
const GET_ID: u8 = 0xf2;
const RESET: u8 = 0xff;
const ASK_FOR_WHEEL: [u8; 6] = [SET_RATE, 200, SET_RATE, 100, SET_RATE, 80];
const ACKNOWLEDGE: u8 = 0xfa;
const SELF_TEST_PASSED: u8 = 0xaa;
const PLAIN_ID: u8 = 0;
const WHEEL_ID: u8 = 3;

// In a packet's first byte, above the three buttons.
const ALWAYS: u8 = 1 << 3;
const LEFTWARD: u8 = 1 << 4;
const DOWNWARD: u8 = 1 << 5;

pub struct Mice(KernelMutex<State>);

struct State {
    mouse: Mouse,
    buttons: Buttons,
    /// What no packet has had room for yet: to the right, upward, and the wheel toward the user.
    owed: [i32; 3],
    /// The last that were written.
    commands: [u8; ASK_FOR_WHEEL.len()],
    has_wheel: bool,
    /// A packet or an answer, and the part of it that is unread.
    bytes: [u8; 4],
    unread: core::ops::Range<usize>,
}

impl Mice {
    pub fn open() -> Self {
        let (buttons, owed, commands, has_wheel, bytes, unread) = Default::default();
        let mouse = Mouse::new();
        Self(KernelMutex::new(State { mouse, buttons, owed, commands, has_wheel, bytes, unread }))
    }
}

impl State {
    fn offer(&mut self, bytes: &[u8]) {
        self.bytes[..bytes.len()].copy_from_slice(bytes);
        self.unread = 0..bytes.len();
    }

    /// Makes the next packet if it must. Returns whether there is something to read.
    fn refill(&mut self, waiter: &Waiter) -> bool {
        waiter.watch(Mouse::watchers(), "a mouse");
        waiter.expect_outside();
        if !self.unread.is_empty() {
            return true;
        }
        if self.owed == [0; 3] {
            let Some(event) = self.mouse.take() else { return false };
            let wheel = if self.has_wheel { event.wheel.wrapping_neg() } else { 0 };
            (self.buttons, self.owed) = (event.buttons, [event.dx, event.dy.wrapping_neg(), wheel]);
        }
        let [x, y, wheel] = self.owed.each_mut().map(|owed| {
            let step = (*owed).clamp(-i32::from(i8::MAX), i8::MAX.into());
            *owed -= step;
            step
        });
        let signs = if x < 0 { LEFTWARD } else { 0 } | if y < 0 { DOWNWARD } else { 0 };
        let buttons = self.buttons & (Buttons::LEFT | Buttons::RIGHT | Buttons::MIDDLE);
        let packet = [ALWAYS | signs | buttons.bits(), x as u8, y as u8, wheel as u8];
        self.offer(&packet[..3 + usize::from(self.has_wheel)]);
        true
    }

    /// As on Linux, only the last command's answer is kept.
    fn obey(&mut self, command: u8) {
        self.commands.rotate_left(1);
        self.commands[ASK_FOR_WHEEL.len() - 1] = command;
        self.has_wheel = command != RESET && (self.has_wheel || self.commands == ASK_FOR_WHEEL);
        match command {
            GET_ID => self.offer(&[ACKNOWLEDGE, if self.has_wheel { WHEEL_ID } else { PLAIN_ID }]),
            RESET => self.offer(&[ACKNOWLEDGE, SELF_TEST_PASSED, PLAIN_ID]),
            _ => self.offer(&[ACKNOWLEDGE]),
        }
    }
}

impl Device for Mice {
    fn ioctl(&self, _: &Task, _: u32, _: Pointer) -> Result<usize> {
        Err(Errno::ENOTTY)
    }

    fn read(&self, buffer: &mut [u8], wait: &Wait) -> Result<usize> {
        wait.repeat(&mut |waiter| {
            let state = &mut *self.0.lock_forever();
            if !state.refill(waiter) {
                return Err(Errno::EAGAIN);
            }
            let places = buffer.iter_mut().zip(&mut state.unread);
            Ok(places.map(|(place, index)| *place = state.bytes[index]).count())
        })
    }

    fn write(&self, commands: &[u8]) -> Result<usize> {
        commands.iter().for_each(|&command| self.0.lock_forever().obey(command));
        Mouse::watchers().wake_all();
        Ok(commands.len())
    }

    fn readiness(&self, waiter: &Waiter) -> Events {
        let has_bytes = self.0.lock_forever().refill(waiter);
        if has_bytes { Events::READ | Events::WRITE } else { Events::WRITE }
    }
}
