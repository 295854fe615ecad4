//! The header's serial ports as terminals. One application at a time has each.

use super::discipline::Source;
use super::settings::{Input, Line};
use super::{Arrival, Settings, Terminal, WATCHERS, Wire};
use crate::devices::uart::{self, Format, Parity, Uart};
use crate::devices::{Error, ErrorKind};
use crate::sched;
use crate::unix::file::File;
use crate::unix::{Errno, Result, fallible};
use alloc::boxed::Box;

static TERMINALS: [Terminal; 3] = [terminal(1), terminal(2), terminal(3)];

/// As on Linux, a port starts at 9600 baud, and keeps its settings while it is closed.
pub(super) const START: Settings = {
    let mut settings = Settings::new(9600);
    // The driver drops each damaged byte, and a break is one. It does so without these too, but
    // `stty raw` and `stty sane` fail unless they can clear them.
    settings.input = settings.input.union(Input::IGNBRK).union(Input::IGNPAR);
    settings
};

const fn terminal(number: usize) -> Terminal {
    Terminal::new(number, START, [0; _])
}

impl From<Error> for Errno {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::InUse => Self::EBUSY,
            ErrorKind::InvalidInput => Self::EINVAL,
            _ => Self::EIO,
        }
    }
}

pub(super) fn format(line: Line) -> Format {
    let parity = match (line.contains(Line::PARENB), line.contains(Line::PARODD)) {
        (false, _) => Parity::None,
        (true, false) => Parity::Even,
        (true, true) => Parity::Odd,
    };
    Format {
        data_bits: line.data_bits(),
        parity,
        stop_bits: 1 + u8::from(line.contains(Line::CSTOPB)),
    }
}

pub fn open(number: usize) -> Result<Box<dyn File>> {
    TERMINALS[number - 1].open(|settings| {
        uart::on_news(|| WATCHERS.wake_all());
        wire(Uart::with_format(number as u32, settings.baud(), format(settings.line))?)
    })
}

#[inline(always)]
pub(super) fn wire(uart: Uart) -> Result<Box<dyn Wire>> {
    Ok(fallible::boxed(Port { uart, app: sched::current().app.get() })?)
}

struct Port {
    uart: Uart,
    app: u16,
}

impl Wire for Port {
    fn receive(&self) -> Arrival {
        let mut byte = [0];
        self.uart
            .try_read(&mut byte)
            .map_or(Arrival::Nothing, |_| Arrival::Byte(byte[0], Source::Wire))
    }

    fn room(&self) -> usize {
        self.uart.room().unwrap_or(0)
    }

    fn has_enough_room(&self) -> bool {
        self.room() >= uart::ENOUGH_ROOM
    }

    fn send(&self, bytes: &mut dyn Iterator<Item = u8>) {
        let mut chunk = [0; 32];
        loop {
            let count =
                chunk.iter_mut().zip(&mut *bytes).map(|(place, byte)| *place = byte).count();
            if count == 0 {
                return;
            }
            let _ = self.uart.write_some(&chunk[..count]);
        }
    }

    fn unsent(&self) -> usize {
        self.uart.unsent().unwrap_or(0)
    }

    fn finish_sending(&self) -> Result {
        Ok(self.uart.flush()?)
    }

    fn discard_output(&self) {
        let _ = self.uart.discard_output();
    }

    fn apply(&self, new: &Settings, old: &Settings) -> Result {
        if new.has_other_line(old) {
            self.uart.set_line(new.baud(), format(new.line))?;
        }
        Ok(())
    }

    fn admits_caller(&self) -> bool {
        self.app == sched::current().app.get()
    }

    #[cfg(feature = "usb")]
    fn uart(&self) -> Option<&Uart> {
        Some(&self.uart)
    }
}
