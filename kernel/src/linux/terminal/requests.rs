//! `ioctl` on a terminal.

use super::control::Control;
use crate::linux::arguments::{Pointer, plain};
use crate::linux::signal::Signal;
use crate::linux::task::Task;
use crate::unix::socket::Manner;
use crate::unix::terminal::pseudo::PAIRS;
use crate::unix::terminal::{Settings, Terminal};
use crate::unix::{Description, Errno, Result};
use core::sync::atomic::Ordering::SeqCst;
use linux_raw_sys::general::{
    TCIFLUSH, TCIOFF, TCIOFLUSH, TCION, TCOFLUSH, TCOOFF, TCOON, VSTART, VSTOP, termios, termios2,
};
use linux_raw_sys::ioctl::*;

plain!(termios { c_iflag, c_oflag, c_cflag, c_lflag, c_line, c_cc });

/// The only line discipline.
const N_TTY: i32 = 0;
/// `TIOCSCTTY`'s argument for taking it from another session.
const STEAL: usize = 1;

fn to_linux(settings: &Settings) -> termios {
    termios {
        c_iflag: settings.input.bits(),
        c_oflag: settings.output.bits(),
        c_cflag: settings.line.bits(),
        c_lflag: settings.local.bits(),
        c_line: N_TTY as u8,
        c_cc: settings.characters,
    }
}

fn from_linux(given: &termios, mut settings: Settings) -> Settings {
    use bitflags::Flags;
    settings.input = Flags::from_bits_retain(given.c_iflag);
    settings.output = Flags::from_bits_retain(given.c_oflag);
    settings.line = Flags::from_bits_retain(given.c_cflag);
    settings.local = Flags::from_bits_retain(given.c_lflag);
    settings.characters = given.c_cc;
    settings
}

/// One request.
struct Request<'call> {
    task: &'call Task,
    description: &'call Description,
    terminal: &'call Terminal,
    control: Option<&'static Control>,
    /// A number or a pointer, as the command says.
    argument: Pointer<i32>,
}

pub fn ioctl(
    task: &Task,
    description: &Description,
    command: u32,
    argument: Pointer<i32>,
) -> Result {
    let terminal = description.file.as_terminal()?;
    let request = Request { task, description, terminal, control: Control::at(terminal), argument };
    let give = |number: i32| argument.write(task, &number);
    let master = description.file.as_master().ok_or(Errno::ENOTTY);
    match command {
        TCGETS => argument.cast().write(task, &to_linux(&terminal.settings()?)),
        TCGETS2 => request.give_with_rates(),
        TCSETS | TCSETSW | TCSETSF | TCSETS2 | TCSETSW2 | TCSETSF2 => request.configure(command),
        // With 0 it would send a break.
        TCSBRK if !argument.is_null() => request.may_change().and_then(|()| request.drain()),
        // A pseudo-terminal has no line to break.
        TCSBRK | TCSBRKP | TIOCSBRK | TIOCCBRK if terminal.is_pseudo() => request.may_change(),
        TCFLSH => request.may_change().and_then(|()| match argument.address() as u32 {
            // A master's input is the terminal's output.
            TCIFLUSH => request.discard(master.is_err(), master.is_ok()),
            TCOFLUSH => request.discard(false, master.is_err()),
            TCIOFLUSH => request.discard(master.is_err(), true),
            _ => Err(Errno::EINVAL),
        }),
        TCXONC => request.may_change().and_then(|()| match argument.address() as u32 {
            action @ (TCOOFF | TCOON) if request.control.is_some() => {
                terminal.set_stopped(action == TCOOFF);
                Ok(())
            }
            TCIOFF => request.send_key(VSTOP),
            TCION => request.send_key(VSTART),
            _ => Err(Errno::EINVAL),
        }),
        TIOCOUTQ => give(terminal.unsent()? as i32),
        #[cfg(feature = "usb")]
        TIOCMGET..=TIOCMSET => {
            let lines = terminal.modem_request(command, || argument.cast().read(task))?;
            if command == TIOCMGET { give(lines as i32) } else { Ok(()) }
        }
        TIOCGETD => give(N_TTY),
        TIOCGWINSZ => argument.cast().write(task, &terminal.window(None)),
        TIOCSWINSZ => request.resize(),
        TIOCGPGRP => give(request.visible()?.foreground()),
        TIOCGSID => give(request.visible()?.session().ok_or(Errno::ENOTTY)?),
        TIOCGPTN => give(master? as i32),
        TIOCGPTLCK => give(PAIRS[master?].lock(None).into()),
        TIOCSPTLCK => {
            PAIRS[master?].lock(Some(argument.read(task)? != 0));
            Ok(())
        }
        TIOCGPKT => give(PAIRS[master?].use_packets(None)?.into()),
        TIOCPKT => PAIRS[master?].use_packets(Some(argument.read(task)? != 0)).map(drop),
        TIOCSIG => master.and_then(|_| request.signal()),
        TIOCSPGRP => request.bring_forward(),
        TIOCSCTTY => {
            let control = request.control.ok_or(Errno::EPERM)?;
            control
                .give_to(&task.process, argument.address() == STEAL)
                .map(|()| description.file.join_session())
        }
        TIOCNOTTY => {
            request.own()?.take_from(&task.process, false);
            task.process.has_left_terminal.store(true, SeqCst);
            Ok(())
        }
        _ => Err(Errno::ENOTTY),
    }
}

impl Request<'_> {
    /// Fails unless it is the caller's controlling terminal.
    fn own(&self) -> Result<&'static Control> {
        self.control.filter(|it| it.controls(&self.task.process)).ok_or(Errno::ENOTTY)
    }

    /// The same, but a master may ask about any.
    fn visible(&self) -> Result<&'static Control> {
        self.control
            .filter(|_| self.description.file.as_master().is_some())
            .map_or_else(|| self.own(), Ok)
    }

    fn may_change(&self) -> Result {
        Control::over(self.description).map_or(Ok(()), |it| it.admit(self.task, Signal::TTOU))
    }

    fn drain(&self) -> Result {
        self.terminal.drain(&self.description.wait(&self.task.call))
    }

    fn discard(&self, input: bool, output: bool) -> Result {
        self.terminal.discard(input, output)?;
        if let (Some(index), None) =
            (self.terminal.pseudo_index(), self.description.file.as_master())
        {
            PAIRS[index].note_discards(input, output);
        }
        Ok(())
    }

    /// Sends the other side one of the settings' characters, unless that is turned off.
    fn send_key(&self, place: u32) -> Result {
        let wait = Manner::DONT_WAIT.applied_to(&self.description.wait(&self.task.call));
        match self.terminal.settings()?.characters[place as usize] {
            0 => Ok(()),
            key => self.description.file.write_at(&[key], None, &wait).map(drop),
        }
    }

    /// A master may send what a key could.
    fn signal(&self) -> Result {
        let signal = Signal::new(self.argument.address() as u32)?;
        if ![Signal::INT, Signal::QUIT, Signal::TSTP].contains(&signal) {
            return Err(Errno::EINVAL);
        }
        self.control.inspect(|it| it.signal_foreground(signal));
        Ok(())
    }

    fn give_with_rates(&self) -> Result {
        let settings = self.terminal.settings()?;
        self.argument.cast().write(self.task, &to_linux(&settings))?;
        self.rates().write(self.task, &[settings.baud(); 2])
    }

    /// Those of a `termios2`, for input and for output.
    fn rates(&self) -> Pointer<[u32; 2]> {
        self.argument.cast::<u8>().at(core::mem::offset_of!(termios2, c_ispeed)).cast()
    }

    fn configure(&self, command: u32) -> Result {
        let drains = !matches!(command, TCSETS | TCSETS2);
        let discards = matches!(command, TCSETSF | TCSETSF2);
        self.may_change()?;
        let old = self.terminal.settings()?;
        let mut wanted = from_linux(&self.argument.cast().read(self.task)?, old);
        wanted.other_baud = match command {
            TCSETS2 | TCSETSW2 | TCSETSF2 => self.rates().read(self.task)?[1],
            _ => old.baud(),
        };
        if drains || self.terminal.must_drain_for(wanted)? {
            self.drain()?;
        }
        self.discard(discards, false)?;
        self.control.map_or(Ok(()), Control::keep_settings)?;
        self.terminal.configure_as_given(wanted)
    }

    fn resize(&self) -> Result {
        let size = self.argument.cast().read(self.task)?;
        if self.terminal.window(Some(size)) != size {
            self.control.inspect(|it| it.signal_foreground(Signal::WINCH));
        }
        Ok(())
    }

    fn bring_forward(&self) -> Result {
        self.may_change()
            .map_err(|errno| if errno == Errno::EIO { Errno::ENOTTY } else { errno })?;
        self.own()?.bring_forward(&self.task.process, self.argument.read(self.task)?)
    }
}
