//! Terminals: the console and the serial ports, behind a line discipline.
//!
//! No thread of the kernel's serves them. Bytes wait in the driver until a call reads or polls,
//! and are edited and echoed then. Only while processes have the console does one listen: see `jobs`.

#[cfg(feature = "usb")]
pub mod adapter;
pub mod console;
mod discipline;
#[cfg(feature = "linux")]
mod jobs;
mod opening;
#[cfg(feature = "linux")]
mod packets;
#[cfg(feature = "linux")]
pub mod pseudo;
#[cfg(has = "uart")]
pub mod serial;
mod settings;

pub use settings::Settings;
#[cfg(feature = "linux")]
pub use {discipline::keys::Requests, settings::Local};

use super::file::{self, File, Home};
use super::wait::Wait;
use super::{Errno, Kind, Result, Stat};
use crate::sched::{Deadline, Watchers};
use crate::threads::sync::KernelMutex;
use alloc::boxed::Box;
use core::time::Duration;
use discipline::{Discipline, Source};
use opening::Opening;
use settings::{Input, VMIN, VTIME};

/// The unit of `VTIME`.
const TENTH: Duration = Duration::from_millis(100);
/// Those of the other devices are lower.
const FIRST_FILE_NUMBER: u64 = 64;

/// Those that wait at any terminal: for input, for room, or for other settings.
static WATCHERS: Watchers = Watchers::new();

/// Linux's `struct winsize`: rows, columns, and the width and height in pixels.
pub type Window = [u16; 4];

enum Arrival {
    Byte(u8, Source),
    Nothing,
    /// Nothing ever again.
    End,
}

/// The hardware under a terminal. Only `finish_sending` and `apply` wait, and not for long.
trait Wire: Send {
    fn receive(&self) -> Arrival;
    /// How many bytes `send` takes. It drops any more.
    fn room(&self) -> usize;
    /// Whether a writer would get far. When it comes to be so, that is news.
    fn has_enough_room(&self) -> bool;
    fn send(&self, bytes: &mut dyn Iterator<Item = u8>);
    fn unsent(&self) -> usize;
    /// Waits for the few bytes that the controller still has.
    fn finish_sending(&self) -> Result;
    fn discard_output(&self);
    /// Makes `new` so. A failure changes nothing.
    fn apply(&self, new: &Settings, old: &Settings) -> Result;
    /// Whether the caller's application may open it too.
    fn admits_caller(&self) -> bool;
    #[cfg(feature = "usb")]
    fn uart(&self) -> Option<&crate::devices::uart::Uart> {
        None
    }
}

struct State {
    settings: Settings,
    window: Window,
    discipline: Discipline,
    #[cfg(feature = "linux")]
    keys: discipline::keys::Keys,
    wire: Option<Box<dyn Wire>>,
    openings: usize,
}

pub struct Terminal {
    /// As in `ttyS1`. The console has 0.
    number: usize,
    state: KernelMutex<State>,
    /// Those of a pseudo-terminal, whose news is for no linked thread.
    #[cfg(feature = "linux")]
    watchers: Watchers,
}

/// A terminal that is open.
struct Live<'state> {
    settings: &'state mut Settings,
    discipline: &'state mut Discipline,
    #[cfg(feature = "linux")]
    keys: &'state mut discipline::keys::Keys,
    #[cfg(feature = "linux")]
    is_console: bool,
    wire: &'state dyn Wire,
}

impl Live<'_> {
    fn send(wire: &dyn Wire, settings: &Settings, bytes: &[u8]) {
        if !bytes.is_empty() {
            wire.send(&mut bytes.iter().flat_map(|&byte| settings.outgoing(byte)));
        }
    }

    #[cfg(not(feature = "linux"))]
    #[inline(always)]
    fn accept(&mut self, byte: u8, source: Source) {
        let echo = &mut |bytes: &[u8]| Self::send(self.wire, self.settings, bytes);
        self.discipline.accept(byte, source, self.settings, echo);
    }

    /// Takes in bytes until `enough` can be read, and leaves the rest for other readers of the
    /// wire. Returns whether the input has ended.
    fn take_in(&mut self, enough: usize) -> Result<bool> {
        while self.discipline.ready() < enough && self.discipline.make_room()? {
            match self.wire.receive() {
                Arrival::Byte(byte, source) => self.accept(byte, source),
                Arrival::Nothing => break,
                Arrival::End => {
                    self.discipline.finish_line();
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// `VMIN` and `VTIME`. A line is enough by itself.
    fn patience(&self) -> (usize, Option<Duration>) {
        let [least, tenths] = [VMIN, VTIME].map(|place| self.settings.characters[place]);
        match self.settings.edits_lines() {
            true => (1, None),
            false => (least.into(), (tenths > 0 || least == 0).then(|| TENTH * tenths.into())),
        }
    }
}

impl Terminal {
    const fn new(number: usize, settings: Settings, window: Window) -> Self {
        let state = State {
            settings,
            window,
            discipline: Discipline::new(),
            #[cfg(feature = "linux")]
            keys: discipline::keys::Keys::new(),
            wire: None,
            openings: 0,
        };
        Self {
            number,
            state: KernelMutex::new(state),
            #[cfg(feature = "linux")]
            watchers: Watchers::new(),
        }
    }

    #[inline(always)]
    fn watchers(&self) -> &Watchers {
        #[cfg(feature = "linux")]
        if self.is_pseudo() {
            return &self.watchers;
        }
        &WATCHERS
    }

    /// `connect` is for the first opening.
    fn open(
        &'static self,
        connect: impl FnOnce(&Settings) -> Result<Box<dyn Wire>>,
    ) -> Result<Box<dyn File>> {
        self.connect(connect)?;
        file::boxed(Opening(self))
    }

    /// Counts an opening that the caller makes.
    #[inline(always)]
    fn connect(&self, connect: impl FnOnce(&Settings) -> Result<Box<dyn Wire>>) -> Result {
        let mut state = self.state.lock_forever();
        match &state.wire {
            Some(wire) if wire.admits_caller() => {}
            Some(_) => return Err(Errno::EBUSY),
            None => state.wire = Some(connect(&state.settings)?),
        }
        state.openings += 1;
        Ok(())
    }

    fn with<T>(&self, work: impl FnOnce(&mut Live) -> Result<T>) -> Result<T> {
        let state = &mut *self.state.lock_forever();
        work(&mut Live {
            settings: &mut state.settings,
            discipline: &mut state.discipline,
            #[cfg(feature = "linux")]
            keys: &mut state.keys,
            #[cfg(feature = "linux")]
            is_console: self.is_console(),
            wire: state.wire.as_deref().ok_or(Errno::EBADF)?,
        })
    }

    pub fn settings(&self) -> Result<Settings> {
        self.with(|live| Ok(*live.settings))
    }

    /// Whether what was written must leave before `wanted` can hold.
    pub fn must_drain_for(&self, wanted: Settings) -> Result<bool> {
        self.settings().map(|old| self.granted(wanted, &old).has_other_line(&old))
    }

    /// A rate or a format that cannot be had is refused. A flag that cannot reads back as off.
    pub fn configure(&self, wanted: Settings) -> Result {
        self.change_settings(|old| self.granted(wanted, old))
    }

    #[inline(always)]
    fn granted(&self, wanted: Settings, old: &Settings) -> Settings {
        let mut granted = wanted.as_granted(old);
        // The console's driver passes damaged bytes on.
        if self.number == 0 {
            granted.input -= Input::IGNBRK | Input::IGNPAR;
        }
        #[cfg(feature = "usb")]
        let granted = granted.with(self.extras(&wanted));
        granted
    }

    #[inline(always)]
    fn change_settings(&self, grant: impl FnOnce(&Settings) -> Settings) -> Result {
        self.with(|live| {
            let new = grant(live.settings);
            live.wire.apply(&new, live.settings)?;
            if new.edits_lines() != live.settings.edits_lines() {
                live.discipline.finish_line();
            }
            #[cfg(feature = "linux")]
            live.keys.follow(live.settings, &new);
            *live.settings = new;
            Ok(())
        })?;
        // A reader may need no more than there is.
        self.watchers().wake_all();
        Ok(())
    }

    /// Returns the size as it was.
    pub fn window(&self, new: Option<Window>) -> Window {
        let window = &mut self.state.lock_forever().window;
        core::mem::replace(window, new.unwrap_or(*window))
    }

    pub fn unsent(&self) -> Result<usize> {
        self.with(|live| Ok(live.wire.unsent()))
    }

    /// Waits until the last bit of what was written has left.
    pub fn drain(&self, wait: &Wait) -> Result {
        #[cfg(feature = "linux")]
        if self.is_pseudo() {
            return Ok(());
        }
        let pause = self.with(|live| Ok(live.settings.time_for(live.wire.unsent())))?;
        // No news comes when the last byte goes, but the rate says when that is.
        let deadline = Deadline::after(pause);
        let outcome = Wait { blocks: true, ..*wait }.repeat(&mut |waiter| {
            waiter.give_up_at(deadline);
            // Unplugging is news.
            #[cfg(feature = "usb")]
            if self.is_adapter() {
                waiter.watch(&WATCHERS, "a UART");
            }
            if self.unsent()? == 0 { Ok(0) } else { Err(Errno::EAGAIN) }
        });
        match outcome {
            Ok(_) | Err(Errno::EAGAIN) => self.with(|live| live.wire.finish_sending()),
            Err(errno) => Err(errno),
        }
    }

    pub fn discard(&self, input: bool, output: bool) -> Result {
        self.with(|live| {
            if input {
                // What is piped in was not typed ahead: it is the input itself, and is kept.
                live.discipline.discard_typed();
                #[cfg(feature = "usb")]
                if let Some(uart) = live.wire.uart().filter(|it| it.is_adapter()) {
                    uart.discard_input()?;
                }
                while live.discipline.ready() == 0
                    && live.discipline.make_room()?
                    && let Arrival::Byte(byte, source) = live.wire.receive()
                {
                    if source == Source::Stream {
                        live.discipline.accept(byte, source, live.settings, &mut |_| ());
                    }
                }
            }
            if output {
                live.wire.discard_output();
            }
            Ok(())
        })?;
        self.watchers().wake_all();
        Ok(())
    }
}

pub(super) fn stat(number: usize) -> Stat {
    Stat::plain(Kind::Device, Home::Devices, FIRST_FILE_NUMBER + number as u64)
}
