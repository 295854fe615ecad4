//! `fcntl` and `ioctl`. Their third argument comes in the register that a named one would.

use super::transfer::complete;
use super::{ACCESS, FLAGS, SEEK_CUR, SEEK_END, SEEK_SET, flags_from, inside, with};
use crate::posix::blocking::{OnSignal, cancellation_point};
use crate::posix::errno::{self, Errno, Result};
use crate::unix::locks::{Lock, Mode, Origin, Owner};
#[cfg(feature = "usb")]
use crate::unix::terminal::adapter::{TIOCMGET, TIOCMSET};
use crate::unix::terminal::{Settings, Terminal};
use crate::unix::{self, Call, Description, Flags};
use core::ffi::{c_int, c_short, c_void};

// From picolibc's `<fcntl.h>`.
const F_DUPFD: c_int = 0;
const F_GETFD: c_int = 1;
const F_SETFD: c_int = 2;
const F_GETFL: c_int = 3;
const F_SETFL: c_int = 4;
const F_GETLK: c_int = 7;
const F_SETLK: c_int = 8;
const F_SETLKW: c_int = 9;
const F_DUPFD_CLOEXEC: c_int = 14;
const FD_CLOEXEC: usize = 1;
const F_RDLCK: c_short = 1;
const F_WRLCK: c_short = 2;
const F_UNLCK: c_short = 3;

/// The words of a `struct termios`, with which a terminal's settings start.
type Termios = [u32; 9];

// From `<sys/ioctl.h>`.
const TCGETS: u32 = 0x5401;
const TCSETS: u32 = 0x5402;
const TCSETSW: u32 = 0x5403;
const TCSETSF: u32 = 0x5404;
const TCSBRK: u32 = 0x5409;
const TCFLSH: u32 = 0x540b;
const TIOCOUTQ: u32 = 0x5411;
const TIOCGWINSZ: u32 = 0x5413;
const TIOCSWINSZ: u32 = 0x5414;
const FIONREAD: u32 = 0x541b;
const FIONBIO: u32 = 0x5421;
const FIONCLEX: u32 = 0x5450;
const FIOCLEX: u32 = 0x5451;
/// Whether `TCIFLUSH`, `TCOFLUSH` and `TCIOFLUSH` discard input and output.
const DISCARDS: [(bool, bool); 3] = [(true, false), (false, true), (true, true)];

/// A number or a pointer, as the command says.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Argument(*mut c_void);

impl Argument {
    fn number(self) -> usize {
        self.0.addr()
    }

    /// # Safety
    /// The command takes a pointer to a `T`.
    unsafe fn place<'call, T>(self) -> Result<&'call mut T> {
        // SAFETY: the caller's promise.
        unsafe { self.0.cast::<T>().as_mut() }.ok_or(Errno::EFAULT)
    }
}

/// `struct flock`.
#[repr(C)]
struct Request {
    mode: c_short,
    whence: c_short,
    start: i64,
    length: i64,
    owner: c_int,
}

impl Request {
    fn lock(&self) -> Result<Lock> {
        let mode = match self.mode {
            F_RDLCK => Mode::Shared,
            F_WRLCK => Mode::Exclusive,
            F_UNLCK => Mode::Unlocked,
            _ => return Err(Errno::EINVAL),
        };
        let origin = match self.whence.into() {
            SEEK_SET => Origin::Start,
            SEEK_CUR => Origin::Position,
            SEEK_END => Origin::End,
            _ => return Err(Errno::EINVAL),
        };
        Ok(Lock { mode, origin, start: self.start, length: self.length })
    }

    fn carry_out(&mut self, descriptor: c_int, command: c_int) -> Result {
        let lock = self.lock()?;
        let set = |blocks| {
            inside(|application| {
                lock.set(
                    application.as_owner(),
                    &*application.get(descriptor)?,
                    blocks,
                    &Call::default(),
                )
            })
        };
        match command {
            F_SETLK => return set(false),
            F_SETLKW => return cancellation_point(OnSignal::RestartIfAsked, || set(true)),
            _ => {}
        }
        match inside(|application| {
            lock.rival(Owner::application(application.id()), &*application.get(descriptor)?)
        })? {
            Some((Lock { mode, start, length, .. }, owner)) => {
                let mode = if mode == Mode::Shared { F_RDLCK } else { F_WRLCK };
                *self =
                    Self { mode, whence: SEEK_SET as c_short, start, length, owner: owner.id() };
            }
            None => self.mode = F_UNLCK,
        }
        Ok(())
    }
}

fn bits_of(flags: Flags) -> c_int {
    let access = ACCESS.iter().position(|&it| it == flags & Flags::READ_WRITE).unwrap_or(0);
    FLAGS
        .iter()
        .filter(|(_, flag)| flags.contains(*flag))
        .fold(access as c_int, |all, it| all | it.0)
}

fn close_on_exec(descriptor: c_int, new: Option<bool>) -> Result<bool> {
    inside(|application| application.closes_on_exec(descriptor, new))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fcntl(descriptor: c_int, command: c_int, argument: Argument) -> c_int {
    let number = argument.number();
    errno::value(|| match command {
        F_DUPFD | F_DUPFD_CLOEXEC => {
            inside(|it| it.duplicate(descriptor, number, command != F_DUPFD))
        }
        F_GETFD => close_on_exec(descriptor, None).map(c_int::from),
        F_SETFD => close_on_exec(descriptor, Some(number & FD_CLOEXEC != 0)).and(Ok(0)),
        F_GETFL => with(descriptor, |it| Ok(bits_of(it.flags()))),
        F_SETFL => with(descriptor, |it| it.set_flags(flags_from(number as c_int))).and(Ok(0)),
        F_GETLK | F_SETLK | F_SETLKW => {
            // SAFETY: these take a `struct flock`.
            unsafe { argument.place::<Request>() }?.carry_out(descriptor, command).and(Ok(0))
        }
        _ => with(descriptor, |_| Err(unix::Errno::EINVAL)),
    })
}

fn on_terminal<T>(descriptor: c_int, work: impl FnOnce(&Terminal) -> unix::Result<T>) -> Result<T> {
    with(descriptor, |it| work(it.file.as_terminal()?))
}

fn drain(descriptor: c_int) -> Result {
    let step = &mut |it: &Description, _, call: &Call| {
        it.file.as_terminal()?.drain(&it.wait(call)).and(Ok(0))
    };
    complete(descriptor, 0, step).map(drop)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ioctl(descriptor: c_int, command: u32, argument: Argument) -> c_int {
    let count = |bytes: usize| c_int::try_from(bytes).unwrap_or(c_int::MAX);
    // SAFETY: each command is given a pointer to the type that it uses.
    errno::status(|| unsafe {
        match command {
            FIOCLEX | FIONCLEX => _ = close_on_exec(descriptor, Some(command == FIOCLEX))?,
            FIONREAD => *argument.place()? = count(with(descriptor, |it| it.file.unread())?),
            FIONBIO => {
                let on = if *argument.place::<c_int>()? == 0 {
                    Flags::empty()
                } else {
                    Flags::NONBLOCKING
                };
                with(descriptor, |it| it.set_flags((it.flags() - Flags::NONBLOCKING) | on))?;
            }
            TCGETS => {
                let settings = on_terminal(descriptor, Terminal::settings)?;
                *argument.place::<Termios>()? = *(&raw const settings).cast();
            }
            TCSETS | TCSETSW | TCSETSF => {
                let mut settings: Settings = core::mem::zeroed();
                *(&raw mut settings).cast::<Termios>() = *argument.place()?;
                if command != TCSETS || on_terminal(descriptor, |it| it.must_drain_for(settings))? {
                    drain(descriptor)?;
                }
                if command == TCSETSF {
                    on_terminal(descriptor, |it| it.discard(true, false))?;
                }
                on_terminal(descriptor, |it| it.configure(settings))?;
            }
            // With 0 it would send a break.
            TCSBRK if argument.number() != 0 => drain(descriptor)?,
            TCFLSH => {
                let &(input, output) = DISCARDS.get(argument.number()).ok_or(Errno::EINVAL)?;
                on_terminal(descriptor, |it| it.discard(input, output))?;
            }
            TIOCOUTQ => *argument.place()? = count(on_terminal(descriptor, Terminal::unsent)?),
            #[cfg(feature = "usb")]
            TIOCMGET..=TIOCMSET => {
                let place = argument.place::<u32>()?;
                let lines = on_terminal(descriptor, |it| it.modem_request(command, || Ok(*place)))?;
                if command == TIOCMGET {
                    *place = lines;
                }
            }
            TIOCGWINSZ => *argument.place()? = on_terminal(descriptor, |it| Ok(it.window(None)))?,
            TIOCSWINSZ => {
                let size = *argument.place()?;
                on_terminal(descriptor, |it| Ok(it.window(Some(size))))?;
            }
            _ => with(descriptor, |_| Err(unix::Errno::ENOTTY))?,
        }
        Ok(())
    })
}
