//! USB serial adapters as terminals. Unplugging one hangs up its openings for good.

use super::opening::Opening;
use super::serial::{self, format};
use super::settings::Line;
use super::{Discipline, Settings, Terminal, WATCHERS};
use crate::devices::uart::{self, Uart};
use crate::threads::sync::KernelMutex;
use crate::unix::file::{self, Closing, File};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat, tree};
use crate::usb::serial::{COUNT, Lines, Plugging, await_all};
use alloc::boxed::Box;
use alloc::string::String;

/// The terminal's number for `ttyUSB0`.
pub const FIRST: usize = 4;

/// `HUPCL`: the last close lowers DTR and RTS. Other terminals lack it.
const HANGS_UP: Line = Line::from_bits_retain(0o2000);

// From `<sys/ioctl.h>`.
pub const TIOCMGET: u32 = 0x5415;
const TIOCMBIS: u32 = 0x5416;
const TIOCMBIC: u32 = 0x5417;
pub const TIOCMSET: u32 = 0x5418;

static TERMINALS: [Terminal; COUNT] = {
    let mut all = [const { Terminal::new(FIRST, START, [0; _]) }; COUNT];
    let mut index = 0;
    while index < COUNT {
        all[index].number += index;
        index += 1;
    }
    all
};
/// Whose settings and openings each terminal has. It is held while one is opened or closed.
static SERVED: [KernelMutex<Option<Plugging>>; COUNT] = [const { KernelMutex::new(None) }; _];

const START: Settings = serial::START.with(HANGS_UP);

/// An adapter's name in `/dev`.
#[derive(Clone, Copy)]
pub struct Name {
    pub number: usize,
    /// It is `ttyACM`, which an adapter of that kind has beside `ttyUSB`.
    pub is_acm: bool,
}

impl Name {
    /// Whether or not an adapter has them.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..2 * COUNT).map(|index| Self { number: index / 2, is_acm: index % 2 == 1 })
    }

    pub fn from_text(text: &[u8]) -> Option<Self> {
        Self::all().find(|name| name.text() == text)
    }

    pub fn text(self) -> [u8; 7] {
        let mut text = *if self.is_acm { b"ttyACM0" } else { b"ttyUSB0" };
        text[text.len() - 1] += self.number as u8;
        text
    }

    pub fn to_text(self) -> Result<String> {
        let mut text = String::new();
        text.try_reserve_exact(self.text().len())?;
        text.extend(self.text().map(char::from));
        Ok(text)
    }

    fn suits(self, plugging: &Plugging) -> bool {
        plugging.is_acm() || !self.is_acm
    }

    /// It waits for an adapter that is still starting.
    fn plugging(self) -> Option<Plugging> {
        Plugging::awaited(self.number).filter(|it| self.suits(it))
    }

    pub fn is_there(self) -> bool {
        self.plugging().is_some()
    }

    /// For a listing, which waits only once: at its first name.
    pub fn is_listed(self) -> bool {
        if self.number == 0 && !self.is_acm {
            await_all();
        }
        Plugging::current(self.number).is_some_and(|it| self.suits(&it))
    }

    pub fn stat(self) -> Stat {
        super::stat(FIRST + self.number)
    }

    pub fn open(self) -> Result<Box<dyn File>> {
        let plugging = self.plugging().ok_or(Errno::ENOENT)?;
        let (terminal, mut served) = (&TERMINALS[self.number], SERVED[self.number].lock_forever());
        // Otherwise a later adapter may be served already.
        plugging.lasts().then_some(()).ok_or(Errno::ENOENT)?;
        if served.replace(plugging) != Some(plugging) {
            terminal.start_afresh();
        }
        terminal.connect(|settings| {
            uart::on_news(|| WATCHERS.wake_all());
            let (baud, format) = (settings.baud(), format(settings.line));
            serial::wire(Uart::open_usb_with_format(self.number as u32, baud, format)?)
        })?;
        drop(served);
        file::boxed(Adapter { opening: Opening(terminal), plugging, name: self })
    }
}

impl Terminal {
    pub(super) fn is_adapter(&self) -> bool {
        (FIRST..FIRST + COUNT).contains(&self.number)
    }

    /// Leaves nothing of an adapter that is gone.
    fn start_afresh(&self) {
        let state = &mut *self.state.lock_forever();
        (state.settings, state.discipline) = (START, Discipline::new());
        (state.wire, state.openings) = (None, 0);
        #[cfg(feature = "linux")]
        {
            state.keys = super::discipline::keys::Keys::new();
        }
    }

    /// What an adapter grants beyond other terminals.
    pub(super) fn extras(&self, wanted: &Settings) -> Line {
        if self.is_adapter() { wanted.line & HANGS_UP } else { Line::empty() }
    }

    /// One of the requests from [`TIOCMGET`] to [`TIOCMSET`]. The first returns the lines.
    pub fn modem_request(&self, command: u32, given: impl FnOnce() -> Result<u32>) -> Result<u32> {
        self.is_adapter().then_some(()).ok_or(Errno::ENOTTY)?;
        let given = Lines::from_bits_truncate(if command == TIOCMGET { 0 } else { given()? });
        self.with(|live| {
            let uart = live.wire.uart().ok_or(Errno::ENOTTY)?;
            match command {
                TIOCMGET => return Ok(uart.lines()?.bits()),
                TIOCMBIS => uart.change_lines(given, Lines::all())?,
                TIOCMBIC => uart.change_lines(given, Lines::empty())?,
                _ => uart.change_lines(Lines::all(), given)?,
            }
            Ok(0)
        })
    }
}

/// An opening, which a later adapter of the same number does not revive.
struct Adapter {
    opening: Opening,
    plugging: Plugging,
    name: Name,
}

impl Adapter {
    fn check(&self) -> Result {
        self.plugging.lasts().then_some(()).ok_or(Errno::EIO)
    }
}

impl File for Adapter {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        // The terminal has no wire if a later adapter has been opened and closed.
        let outcome = self.opening.read(buffer, wait, Some(&|| !self.plugging.lasts()));
        outcome.or_else(|errno| if self.plugging.lasts() { Err(errno) } else { Ok(0) })
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.opening
            .write(bytes, wait, || self.check())
            .or_else(|errno| self.check().and(Err(errno)))
    }

    fn readiness(&self, wanted: Events, waiter: &Waiter) -> Events {
        waiter.watch(&WATCHERS, "a UART");
        match self.check() {
            Ok(()) => self.opening.readiness(wanted, waiter),
            Err(_) => Events::READ | Events::WRITE | Events::FAILED | Events::HUNG_UP,
        }
    }

    fn stat(&self) -> Result<Stat> {
        self.opening.stat()
    }

    fn close(&self, closing: Closing) -> Result {
        let served = SERVED[self.name.number].lock_forever();
        if *served != Some(self.plugging) {
            return Ok(());
        }
        self.opening.0.with(|live| {
            let keeps = !live.settings.line.contains(HANGS_UP);
            live.wire.uart().inspect(|uart| uart.keep_lines_at_close(keeps));
            Ok(())
        })?;
        self.opening.close(closing)
    }

    fn unread(&self) -> Result<usize> {
        self.check().and_then(|()| self.opening.unread())
    }

    fn path(&self) -> Result<String> {
        tree::join("/dev", &self.name.to_text()?)
    }

    fn as_terminal(&self) -> Result<&Terminal> {
        self.check().map(|()| self.opening.0)
    }
}
