//! A USB adapter as a port. The thread `usb` does what a port's interrupt handler would.

use super::port::{self, ENOUGH_ROOM, Line, PIECE, Port, State};
use super::{Format, Right, Uart, error};
use crate::devices::{Error, ErrorKind, Lease, Unit, User};
use crate::sched::{self, Forever, Interruptible, Locked, Protected, locked};
use crate::threads::thread::sleep;
use crate::threads::time::{Duration, Instant};
use crate::usb::serial::{Adapter, COUNT, Client, Failure, Lines, NAMES, Packet};
use crate::usb::serial::{Plugging, TRANSFER};
use crate::usb::wake;
use core::cell::Cell;

/// USB moves nothing sooner than its next frame.
const FRAME: Duration = Duration::from_millis(1);
/// The longest sleep of a caller that must notice an unplugging.
const NAP: Duration = Duration::from_millis(10);

pub const NO_SUCH_ADAPTER: Error =
    Error::new(ErrorKind::InvalidInput, "ttyUSB", "no such adapter: use 0 to 7");

/// What an adapter has beyond any port's [`State`].
pub struct End {
    number: usize,
    unit: Unit,
    progress: Protected<Progress>,
}

struct Progress {
    /// Bytes that have left the buffer, and that the adapter has yet to take.
    under_way: Cell<usize>,
    /// The most that it holds.
    backlog: Cell<usize>,
    /// When it will have sent those that it has taken, which not every chip can tell.
    quiet_at: Cell<Option<Instant>>,
    /// The thread `usb` has found nothing to send, and no room for input.
    is_idle: Cell<bool>,
    is_held_back: Cell<bool>,
    keeps_lines: Cell<bool>,
}

impl End {
    const fn new(number: usize) -> Self {
        let progress = Progress {
            under_way: Cell::new(0),
            backlog: Cell::new(0),
            quiet_at: Cell::new(None),
            is_idle: Cell::new(false),
            is_held_back: Cell::new(false),
            keeps_lines: Cell::new(false),
        };
        let unit = Unit::new(NAMES[number], after_application);
        Self { number, unit, progress: Protected::new(progress) }
    }
}

pub static ENDS: [End; COUNT] = {
    let (mut all, mut number) = ([const { End::new(0) }; COUNT], 0);
    while number < COUNT {
        all[number] = End::new(number);
        number += 1;
    }
    all
};

/// The right to an adapter, until its application ends or it is unplugged.
pub struct Session {
    pub lease: Lease,
    plugging: Plugging,
}

impl Uart {
    /// Opens a USB serial adapter, as [`open`](Self::open) does a port on the header, and raises
    /// its DTR and RTS until it is dropped. It needs `[usb]` in `config.toml`.
    ///
    /// Adapters count from 0, as in `/dev/ttyUSB0`. It waits up to 5 s for one that is still
    /// starting. Once that is unplugged every call fails with [`ErrorKind::NoDevice`], even after
    /// it is back: open it again.
    ///
    /// # Errors
    /// [`ErrorKind::NoDevice`] if there is none, [`ErrorKind::InUse`] if it is taken, and
    /// [`ErrorKind::InvalidInput`] for a rate that its chip cannot make within 3%.
    #[track_caller]
    pub fn open_usb(number: u32, baud: u32) -> Result<Self, Error> {
        Self::open_usb_with_format(number, baud, Format::default())
    }

    /// Like [`open_usb`](Self::open_usb), for another format.
    #[track_caller]
    pub fn open_usb_with_format(number: u32, baud: u32, format: Format) -> Result<Self, Error> {
        const ABSENT: &str =
            "no adapter has this number: plug one in, and see what the console says";
        let end = ENDS.get(number as usize).ok_or(NO_SUCH_ADAPTER)?;
        locked(|kernel| kernel.assert_thread());
        let plugging = Plugging::awaited(end.number);
        let plugging = plugging.ok_or(end.error(ErrorKind::NoDevice, ABSENT))?;
        let open = |adapter: &mut Adapter| {
            let lease = end.unit.take(User::application("a serial port"))?;
            adapter.open(baud, format).map_err(|failure| end.explain(failure))?;
            end.start(Line { baud, format }, adapter.backlog());
            adapter.start(end);
            Ok(Self { port: end.port(), right: Right::Adapter(Session { lease, plugging }) })
        };
        plugging.with(open).map_err(|failure| end.explain(failure))?
    }

    /// Raises or lowers a USB adapter's DTR. On most Arduinos, raising it is a reset.
    ///
    /// # Errors
    /// [`ErrorKind::Unsupported`] on the header's ports, which have no such line.
    #[track_caller]
    pub fn set_dtr(&self, is_active: bool) -> Result<(), Error> {
        self.change_lines(Lines::DTR, if is_active { Lines::DTR } else { Lines::empty() })
    }

    /// Like [`set_dtr`](Self::set_dtr), for RTS.
    #[track_caller]
    pub fn set_rts(&self, is_active: bool) -> Result<(), Error> {
        self.change_lines(Lines::RTS, if is_active { Lines::RTS } else { Lines::empty() })
    }

    #[track_caller]
    pub(crate) fn change_lines(&self, which: Lines, active: Lines) -> Result<(), Error> {
        self.with_adapter(|adapter| adapter.change_lines(which, active))
    }

    pub(crate) fn lines(&self) -> Result<Lines, Error> {
        self.with_adapter(Adapter::lines)
    }

    pub(crate) fn keep_lines_at_close(&self, keeps: bool) {
        if let Some(end) = self.port.end() {
            let _ = self.with_state(|kernel, _| end.progress.get(kernel).keeps_lines.set(keeps));
        }
    }

    #[track_caller]
    fn with_adapter<T>(
        &self,
        work: impl FnOnce(&mut Adapter) -> Result<T, Failure>,
    ) -> Result<T, Error> {
        const NO_LINES: &str = "the header's ports have no modem lines: use a pin";
        let (Right::Adapter(session), Some(end)) = (&self.right, self.port.end()) else {
            return Err(error(self.port, ErrorKind::Unsupported, NO_LINES));
        };
        locked(|kernel| kernel.assert_thread());
        let outcome = session.plugging.with(|adapter| {
            self.with_state(|_, _| ())?;
            work(adapter).map_err(|failure| end.explain(failure))
        });
        outcome.map_err(|failure| end.explain(failure))?
    }

    #[track_caller]
    pub(super) fn set_adapters_line(&self, line: Line) -> Result<(), Error> {
        // Setting it again would cost some chips a byte.
        if self.with_state(|kernel, _| self.port.line(kernel))? == Some(line) {
            return Ok(());
        }
        let _turn = self.port.shared().writer.lock(Interruptible(Forever))?;
        self.flush()?;
        self.with_adapter(|adapter| adapter.set_line(line.baud, line.format))?;
        self.with_state(|_, state| state.line.set(line))
    }

    /// Also drops what the adapter has kept because the buffer was full. That comes faster than
    /// the line could bring it.
    pub(super) fn discard_from_adapter(&self, end: &End) -> Result<(), Error> {
        const MOST_NAPS: usize = 64;
        let (is_held_back, byte_time) = self.with_state(|kernel, state| {
            (state.received.room() < TRANSFER, end.port().byte_time(kernel))
        })?;
        for _ in (0..MOST_NAPS).take_while(|_| is_held_back && !sched::in_handler()) {
            self.with_state(|_, state| state.received.clear())?;
            wake();
            sleep(NAP);
            if byte_time * self.unread()? as u32 <= NAP {
                break;
            }
        }
        self.with_state(|_, state| state.received.clear())?;
        end.nudge(true);
        Ok(())
    }

    /// The error of every call, if this is an adapter that has been unplugged.
    pub(super) fn unplugged(&self) -> Option<Error> {
        let Right::Adapter(session) = &self.right else { return None };
        Some(self.port.end()?.explain(Failure::Unplugged)).filter(|_| !session.plugging.lasts())
    }

    pub(super) fn close_adapter(&self, end: &End) {
        let Ok(keeps_lines) = self.with_state(|kernel, _| end.stop(kernel)) else { return };
        if !sched::in_handler() {
            let _ = self.with_adapter(|adapter| adapter.close(keeps_lines));
        }
    }
}

fn after_application(app: u16) {
    for end in &ENDS {
        let release = |adapter: &mut Adapter| {
            end.unit.release_from(app, || _ = adapter.close(locked(|kernel| end.stop(kernel))));
        };
        // Another application's adapter may be slow to lend.
        if end.unit.belongs_to(app) {
            Plugging::current(end.number).map(|plugging| plugging.with(release));
            // One that was unplugged while it was being closed has hung up on no one.
            end.unit.take_back_from(app);
        }
    }
}

impl End {
    pub fn port(&self) -> Port {
        Port::of_adapter(self.number)
    }

    pub fn name(&self) -> &'static str {
        NAMES[self.number]
    }

    pub fn error(&self, kind: ErrorKind, problem: &'static str) -> Error {
        Error::new(kind, self.name(), problem)
    }

    fn explain(&self, failure: Failure) -> Error {
        const RATE: &str =
            "the adapter's chip cannot make this rate: use a usual one, such as 115200";
        const FORMAT: &str = "the adapter's chip has no such format: every one has 8N1";
        const UNPLUGGED: &str = "the adapter was unplugged: plug it in, and open it again";
        const REFUSED: &str = "the adapter refuses a request: plug it in again";
        const SILENT: &str = "the adapter does not answer: plug it in again";
        match failure {
            Failure::Rate => self.error(ErrorKind::InvalidInput, RATE),
            Failure::Format => self.error(ErrorKind::InvalidInput, FORMAT),
            Failure::Unplugged => self.error(ErrorKind::NoDevice, UNPLUGGED),
            Failure::Refused => self.error(ErrorKind::Refused, REFUSED),
            Failure::Silent => self.error(ErrorKind::NoDevice, SILENT),
        }
    }

    fn with<T>(&self, work: impl FnOnce(&State, &Progress) -> T) -> T {
        let shared = self.port().shared();
        locked(|kernel| work(shared.state.get(kernel), self.progress.get(kernel)))
    }

    fn start(&self, line: Line, backlog: usize) {
        locked(|kernel| {
            self.port().reset(kernel, sched::current().app.get(), line);
            let progress = self.progress.get(kernel);
            progress.under_way.set(0);
            progress.backlog.set(backlog);
            progress.quiet_at.set(None);
            progress.keeps_lines.set(false);
            port::drain_at_exit(kernel);
        });
    }

    /// Returns whether DTR and RTS are to stay as they are.
    fn stop(&self, kernel: Locked) -> bool {
        self.port().shared().state.get(kernel).user.set(None);
        self.progress.get(kernel).keeps_lines.get()
    }

    /// Wakes the thread `usb` if it waits for what there now is. While a write `goes_on`, that is
    /// a whole transfer, so that a short message has no gap.
    pub fn nudge(&self, goes_on: bool) {
        let least = if goes_on { TRANSFER } else { 1 };
        let has_work = self.with(|state, progress| {
            progress.is_idle.get() && state.to_send.len() >= least
                || progress.is_held_back.get() && state.received.room() >= TRANSFER
        });
        if has_work {
            wake();
        }
    }

    /// The most bytes between the buffer and the wire.
    pub fn pushed_out(&self) -> usize {
        TRANSFER + self.with(|_, progress| progress.backlog.get())
    }

    /// As [`Port::left_to_flush`], but it gives how many bytes' time to sleep.
    pub fn left_to_flush(&self, start: usize, queued: usize) -> Option<usize> {
        self.nudge(false);
        let (now, pushed_out) = (Instant::now(), self.pushed_out());
        let (taken, under_way, quiet_at) = self.with(|state, progress| {
            let taken = state.to_send.taken().wrapping_sub(start);
            state.user.get().map(|_| (taken, progress.under_way.get(), progress.quiet_at.get()))
        })?;
        let pause = match quiet_at.filter(|&it| it > now) {
            _ if taken >= queued + pushed_out => return None,
            _ if taken < queued + under_way => FRAME,
            Some(quiet_at) => NAP.min(quiet_at - now),
            None => return None,
        };
        let byte_time = locked(|kernel| self.port().byte_time(kernel));
        pause.as_micros().checked_div(byte_time.as_micros()).map(|bytes| bytes as usize)
    }

    /// Adds the time that the chip needs for the bytes that it has just taken.
    fn note_taken(&self) {
        let (taken, backlog, quiet_at) =
            self.with(|_, it| (it.under_way.get(), it.backlog.get(), it.quiet_at.get()));
        if taken > 0 {
            let (now, byte_time) = (Instant::now(), locked(|kernel| self.port().byte_time(kernel)));
            // Its rate may be 3% too low.
            let time_for = |bytes: usize| byte_time * (bytes + bytes / 32 + 1) as u32;
            let end = quiet_at.map_or(now, |it| it.max(now)) + time_for(taken);
            let end = end.min(now + time_for(backlog));
            self.with(|_, progress| {
                progress.quiet_at.set(Some(end));
                progress.under_way.set(0);
            });
        }
    }

    fn tell_readers(&self) {
        self.port().shared().arrived.wake_all();
        port::tell_news();
        #[cfg(feature = "async")]
        self.port().shared().readers.wake_all();
    }

    fn tell_writers(&self) {
        locked(|kernel| kernel.wake_one(&self.port().shared().room));
        port::tell_news();
        #[cfg(feature = "async")]
        self.port().shared().writers.wake_all();
    }
}

impl Client for End {
    fn has_room(&self) -> bool {
        self.with(|state, progress| {
            progress.is_held_back.set(state.received.room() < TRANSFER);
            !progress.is_held_back.get()
        })
    }

    fn receive(&self, Packet { bytes, overrun, damaged }: Packet) {
        self.with(|state, _| {
            state.overruns.update(|count| count.wrapping_add(overrun.into()));
            state.damaged.update(|count| count.wrapping_add(damaged));
        });
        for piece in bytes.chunks(PIECE) {
            self.with(|state, _| {
                for &byte in piece {
                    state.received.push(byte);
                }
            });
        }
        if !bytes.is_empty() {
            self.tell_readers();
        }
    }

    fn next_to_send(&self, buffer: &mut [u8]) -> usize {
        self.note_taken();
        let (mut length, mut has_made_room) = (0, false);
        for piece in buffer.chunks_mut(PIECE) {
            let count = self.with(|state, progress| {
                let (lacked_room, mut count) = (state.to_send.room() < ENOUGH_ROOM, 0);
                while let Some(place) = piece.get_mut(count)
                    && let Some(byte) = state.to_send.pop()
                {
                    (*place, count) = (byte, count + 1);
                }
                has_made_room |= lacked_room && state.to_send.room() >= ENOUGH_ROOM;
                progress.under_way.set(length + count);
                progress.is_idle.set(length + count == 0);
                count
            });
            length += count;
            if count < PIECE {
                break;
            }
        }
        if has_made_room {
            self.tell_writers();
        }
        length
    }

    fn hang_up(&self) {
        locked(|kernel| {
            self.stop(kernel);
            self.unit.release(kernel);
        });
        self.tell_readers();
        self.tell_writers();
    }
}
