//! The driver of a keyboard, which types at the console.

use super::keys::{Console, Keys, Locks};
use super::{BOOT_PROTOCOL, Layout, Link, SET_PROTOCOL, SET_REPORT};
use crate::config::settings;
use crate::system::console;
use crate::threads::time::{Instant, uptime};
use crate::usb::{self, Driver, Error, Result};
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

const OUTPUT_REPORT: u16 = 2 << 8;

/// Num Lock starts off, as on Linux: on a small keyboard it turns letters into digits.
static LOCKS: AtomicU8 = AtomicU8::new(Locks::empty().bits());

pub struct Keyboard {
    link: Link,
    keys: Keys,
    /// What its lamps were last told.
    lamps: Option<Locks>,
    /// It has not answered that, and is not to hold up the other drivers again.
    ignores_lamps: bool,
}

impl Keyboard {
    pub fn start(link: Link) -> Result<Self> {
        link.suggest(SET_PROTOCOL, BOOT_PROTOCOL)?;
        let keys = Keys::new(Layout::named(settings().usb_layout));
        let mut keyboard = Self { link, keys, lamps: None, ignores_lamps: false };
        keyboard.light(Locks::from_bits_retain(LOCKS.load(Relaxed)));
        Ok(keyboard)
    }

    fn light(&mut self, locks: Locks) {
        if self.lamps.replace(locks) != Some(locks) && !self.ignores_lamps {
            let outcome = self.link.set(SET_REPORT, OUTPUT_REPORT, &[locks.bits()]);
            self.ignores_lamps = outcome == Err(Error::TimedOut);
        }
    }
}

impl Driver for Keyboard {
    fn name(&self) -> &'static str {
        "keyboard"
    }

    fn poll(&mut self) -> Option<Instant> {
        let before = Locks::from_bits_retain(LOCKS.load(Relaxed));
        // With no room at the console a key is lost, as it would be from a terminal.
        let press = &mut |bytes: &[u8]| _ = console::press(bytes);
        #[cfg(feature = "hdmi")]
        let has_application_keys = console::screen::has_application_keys();
        #[cfg(not(feature = "hdmi"))]
        let has_application_keys = false;
        let mut console = Console { locks: before, has_application_keys, press };
        match self.link.poll() {
            Some(Ok(report)) => self.keys.accept(report, uptime(), &mut console),
            Some(Err(_)) => self.keys.stop_repeating(),
            None => {}
        }
        let repeats_at = self.keys.repeat(uptime(), &mut console);
        if console.locks != before {
            LOCKS.store(console.locks.bits(), Relaxed);
            // For the other keyboards' lamps.
            usb::wake();
        }
        self.light(console.locks);
        let repeats_at = repeats_at.map(|due| Instant::now() + due.saturating_sub(uptime()));
        repeats_at.or(self.link.paused_until)
    }
}
