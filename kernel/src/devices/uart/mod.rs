//! The serial ports on the header, and USB adapters. For the console, see [`io`](crate::io).
//!
//! ```
//! use pepita::time::Duration;
//! use pepita::uart::Uart;
//!
//! let modem = Uart::open(1, 115_200)?; // TX on header pin 38, RX on pin 40
//! write!(modem, "AT\r\n")?;
//! let mut answer = [0; 32];
//! match modem.read_timeout(&mut answer, Duration::from_millis(100)) {
//!     Ok(length) => pepita::println!("{}", answer[..length].escape_ascii()),
//!     Err(error) => pepita::println!("{error}"),
//! }
//! # Ok::<(), pepita::device::Error>(())
//! ```

#[cfg(feature = "usb")]
mod adapter;
mod clock;
#[cfg(feature = "async")]
mod futures;
mod io;
mod open;
mod port;
mod ring;

pub use crate::drivers::uart::{Format, Parity};
#[cfg(feature = "usb")]
pub(crate) use adapter::NO_SUCH_ADAPTER;
pub(crate) use port::drain_before_exit;
pub(crate) use port::{ENOUGH_ROOM, on_news};

use crate::devices::{Claim, Error, ErrorKind};
use crate::sched::{Deadline, Forever, Interruptible, Limit, Locked, NoWait, locked};
use crate::threads::time::Duration;
use port::{MARGIN, Port, State};
use ring::CAPACITY;

/// The most bytes that are copied in one hold of the kernel lock.
const CHUNK: usize = 16;

const STALLED: &str = "the port has stopped sending: open it again";

/// A serial port, with a buffer of 1024 bytes each way and no flow control.
///
/// It has one owner, whose threads can share it by reference: one may wait in a
/// read while others write. What was written is sent before the port is dropped
/// or its application ends.
pub struct Uart {
    port: Port,
    right: Right,
}

enum Right {
    /// TX and RX.
    Pins([Claim; 2]),
    #[cfg(feature = "usb")]
    Adapter(adapter::Session),
}

impl Uart {
    /// Waits for a byte, and takes as many as have arrived and fit. Returns how many.
    #[track_caller]
    pub fn read(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.read_within(buffer, Forever)
    }

    /// Like [`read`](Self::read), if a byte has arrived.
    ///
    /// # Errors
    /// [`ErrorKind::WouldBlock`].
    pub fn try_read(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.read_within(buffer, NoWait)
    }

    /// Like [`read`](Self::read), waiting at most `timeout`.
    ///
    /// # Errors
    /// [`ErrorKind::TimedOut`].
    #[track_caller]
    pub fn read_timeout(&self, buffer: &mut [u8], timeout: Duration) -> Result<usize, Error> {
        self.read_within(buffer, Deadline::after(timeout))
    }

    /// Queues all of `bytes`, with no other thread's among them. It waits while
    /// the buffer is full, so a handler cannot call it.
    ///
    /// # Errors
    /// [`ErrorKind::TimedOut`] if the controller has stopped.
    #[track_caller]
    pub fn write(&self, mut bytes: &[u8]) -> Result<(), Error> {
        let shared = self.port.shared();
        let _turn = shared.writer.lock(Interruptible(Forever))?;
        while !bytes.is_empty() {
            let queued = self.with_state(|kernel, state| {
                if state.to_send.len() == CAPACITY {
                    let patience = self.port.byte_time(kernel) * CAPACITY as u32 + MARGIN;
                    let limit = Interruptible(Deadline::after(patience));
                    return kernel.awaiting("room in a UART").wait(&shared.room, limit).map(|()| 0);
                }
                Ok(self.queue(kernel, state, bytes))
            })?;
            bytes = &bytes[queued.map_err(|error| self.explain(error, STALLED))?..];
            self.port.nudge(!bytes.is_empty());
        }
        Ok(())
    }

    /// Queues as many of `bytes` as there is room for now, and returns how many.
    pub(crate) fn write_some(&self, bytes: &[u8]) -> Result<usize, Error> {
        let _turn = self.port.shared().writer.lock(Interruptible(Forever))?;
        self.queue_all_that_fit(bytes)
    }

    /// The caller has the writers' mutex.
    #[inline(always)]
    fn queue_all_that_fit(&self, bytes: &[u8]) -> Result<usize, Error> {
        let mut length = 0;
        loop {
            match self.with_state(|kernel, state| self.queue(kernel, state, &bytes[length..]))? {
                0 => break,
                queued => length += queued,
            }
        }
        self.port.nudge(false);
        Ok(length)
    }

    fn queue(&self, kernel: Locked, state: &State, bytes: &[u8]) -> usize {
        let queued = bytes.iter().take(CHUNK).take_while(|&&byte| state.to_send.push(byte)).count();
        self.port.set_sending(kernel, true);
        queued
    }

    /// How many bytes a read would find.
    pub fn unread(&self) -> Result<usize, Error> {
        self.with_state(|_, state| state.received.len())
    }

    /// How many bytes wait in the buffer to be sent.
    pub(crate) fn unsent(&self) -> Result<usize, Error> {
        self.with_state(|_, state| state.to_send.len())
    }

    pub(crate) fn room(&self) -> Result<usize, Error> {
        self.with_state(|_, state| state.to_send.room())
    }

    /// Drops what has arrived and has not been read. With a USB adapter's full buffer, that takes
    /// 20 ms or more.
    pub fn discard_input(&self) -> Result<(), Error> {
        self.with_state(|_, _| ())?;
        #[cfg(feature = "usb")]
        if let Some(end) = self.port.end() {
            return self.discard_from_adapter(end);
        }
        self.port.collect_input();
        self.with_state(|_, state| state.received.clear())
    }

    /// Drops what has been written and not sent, but for the few bytes that the controller has.
    pub fn discard_output(&self) -> Result<(), Error> {
        self.with_state(|kernel, state| {
            state.to_send.clear();
            kernel.wake_one(&self.port.shared().room);
        })?;
        port::tell_news();
        #[cfg(feature = "async")]
        self.port.shared().writers.wake_all();
        Ok(())
    }

    /// Waits until the last bit of what was written has left.
    ///
    /// # Errors
    /// [`ErrorKind::TimedOut`] if the controller has stopped.
    #[track_caller]
    pub fn flush(&self) -> Result<(), Error> {
        self.with_state(|_, _| ())?;
        if self.port.flush() {
            self.check_plug()
        } else {
            Err(error(self.port, ErrorKind::TimedOut, STALLED))
        }
    }

    /// How often input was lost because it was not read in time: once for each byte
    /// that found the buffer full, and once for each overflow of the controller.
    pub fn overruns(&self) -> usize {
        locked(|kernel| self.port.shared().state.get(kernel).overruns.get())
    }

    /// How many bytes were dropped for a wrong parity or a missing stop bit. Many
    /// mean that the other end has another rate or format.
    pub fn damaged_bytes(&self) -> usize {
        locked(|kernel| self.port.shared().state.get(kernel).damaged.get())
    }

    #[track_caller]
    pub(crate) fn read_within(&self, buffer: &mut [u8], limit: impl Limit) -> Result<usize, Error> {
        const SILENT: &str =
            "nothing has arrived: check the rate, and that the other end's TX goes to RX";
        let mut length = 0;
        while length < buffer.len() {
            let more = self.with_state(|kernel, state| {
                if state.received.len() == 0 && length == 0 {
                    return kernel
                        .awaiting("UART input")
                        .wait_for_device(self.port.shared().arrived.queue(kernel), limit)
                        .map(|()| true);
                }
                let bytes = core::iter::from_fn(|| state.received.pop());
                let places = buffer[length..].iter_mut().take(CHUNK);
                length += places.zip(bytes).map(|(place, byte)| *place = byte).count();
                Ok(state.received.len() > 0 || length == 0)
            })?;
            if !more.map_err(|error| self.explain(error, SILENT))? {
                break;
            }
        }
        self.port.nudge(true);
        Ok(length)
    }

    #[cfg(feature = "usb")]
    #[inline(always)]
    pub(crate) fn is_adapter(&self) -> bool {
        !matches!(self.right, Right::Pins(_))
    }

    /// Fails if this is an adapter that has been unplugged.
    #[inline(always)]
    fn check_plug(&self) -> Result<(), Error> {
        #[cfg(feature = "usb")]
        if let Some(error) = self.unplugged() {
            return Err(error);
        }
        Ok(())
    }

    fn with_state<T>(&self, work: impl FnOnce(Locked, &State) -> T) -> Result<T, Error> {
        const ORPHAN: &str = "the application that opened it has ended: open it again";
        let work = |kernel: Locked| work(kernel, self.port.shared().state.get(kernel));
        let done = match &self.right {
            Right::Pins([transmit, _]) => transmit.if_held(work),
            #[cfg(feature = "usb")]
            Right::Adapter(session) => session.lease.if_held(work),
        };
        if done.is_none() {
            self.check_plug()?;
        }
        done.ok_or_else(|| error(self.port, ErrorKind::Other, ORPHAN))
    }

    fn explain(&self, cause: crate::Error, problem: &'static str) -> Error {
        match cause {
            crate::Error::TimedOut => error(self.port, ErrorKind::TimedOut, problem),
            other => other.into(),
        }
    }
}

fn error(port: Port, kind: ErrorKind, problem: &'static str) -> Error {
    #[cfg(feature = "usb")]
    if let Some(end) = port.end() {
        return end.error(kind, problem);
    }
    Error::new(kind, port.wiring().name, problem).on(&["TX", "RX"], &port.wiring().pins)
}

impl Drop for Uart {
    fn drop(&mut self) {
        if !crate::sched::in_handler() {
            let _ = self.flush();
        }
        #[cfg(feature = "usb")]
        if let Some(end) = self.port.end() {
            self.close_adapter(end);
        }
    }
}

impl core::fmt::Debug for Uart {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        #[cfg(feature = "usb")]
        if let Some(end) = self.port.end() {
            return formatter.write_str(end.name());
        }
        formatter.write_str(self.port.wiring().name)
    }
}
