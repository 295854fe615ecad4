//! A console that always has room, and keeps what it is sent.

use std::cell::RefCell;

std::thread_local!(pub(super) static SENT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

pub struct Uart;
pub const CONSOLE: Uart = Uart;

impl Uart {
    pub fn send(&self, byte: u8) {
        SENT.with_borrow_mut(|sent| sent.push(byte));
    }

    pub fn can_send(&self) -> bool {
        true
    }

    pub fn wait_until_sent(&self) -> bool {
        true
    }

    pub fn cuts_burst_short(&self) -> bool {
        false
    }

    pub fn interrupt_when_sent(&self, _: bool) {}
}
