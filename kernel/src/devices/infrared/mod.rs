//! The keys of remote controls, from the board's infrared sensor.
//!
//! ```no_run
//! use pepita::{infrared::Receiver, println};
//!
//! let receiver = Receiver::new()?;
//! let key = receiver.read()?;
//! println!("{key}");
//! # Ok::<(), pepita::device::Error>(())
//! ```

mod decoder;
mod inbox;
mod key;
mod protocols;
#[cfg(test)]
mod tests;
mod timing;

pub use key::{Key, Protocol};

use crate::board::infrared::{CONTROLLER, connect_pin};
use crate::devices::{Error, ErrorKind, Lease, Unit, User};
use crate::sched::{Deadline, Forever, Limit, NoWait, Shield, locked};
use crate::threads::sync::KernelMutex;
use crate::threads::time::Duration;
use decoder::Decoder;

pub(crate) const NAME: &str = "infrared receiver";

static UNIT: Unit = Unit::new(NAME, |app| UNIT.release_from(app, shut_down));
static DECODER: KernelMutex<Decoder> = KernelMutex::new(Decoder::new());

/// The infrared receiver, which listens for every [`Protocol`] at once.
///
/// It listens until it is dropped or its application ends, and keeps some 15 presses that have
/// not been read. The thread that reads does the decoding, so an interrupt handler cannot read.
pub struct Receiver(Lease);

impl Receiver {
    /// Takes the receiver, and starts to listen.
    ///
    /// # Errors
    /// [`ErrorKind::InUse`], which names both users. [`ErrorKind::NoDevice`] if the controller
    /// does not answer.
    pub fn new() -> Result<Self, Error> {
        const DEAD: &str = "the controller does not answer: check that this is an H3";
        let _shield = Shield::raise();
        let receiver = Self(UNIT.take(User::application("a receiver"))?);
        *DECODER.lock_forever() = Decoder::new();
        connect_pin();
        if !CONTROLLER.start() {
            return Err(Error::new(ErrorKind::NoDevice, NAME, DEAD));
        }
        locked(inbox::open)?;
        Ok(receiver)
    }

    /// Waits for a key. One that is held comes again and again, with [`Key::is_repeat`].
    ///
    /// # Errors
    /// [`ErrorKind::Other`] if the application that took the receiver has ended.
    #[track_caller]
    pub fn read(&self) -> Result<Key, Error> {
        self.read_within(Forever)
    }

    /// Like [`read`](Self::read), if a key has arrived.
    ///
    /// # Errors
    /// [`ErrorKind::WouldBlock`].
    #[track_caller]
    pub fn try_read(&self) -> Result<Key, Error> {
        self.read_within(NoWait)
    }

    /// Like [`read`](Self::read), waiting at most `timeout`.
    ///
    /// # Errors
    /// [`ErrorKind::TimedOut`].
    #[track_caller]
    pub fn read_timeout(&self, timeout: Duration) -> Result<Key, Error> {
        self.read_within(Deadline::after(timeout))
    }

    /// Like [`read`](Self::read), for a task. Dropping the future loses no key.
    #[cfg(feature = "async")]
    pub async fn read_async(&self) -> Result<Key, Error> {
        let source = crate::threads::task::Source::Outside;
        inbox::TASKS.whenever(source, || self.decode().transpose()).await
    }

    /// How many pulses the reads have met that were no key: noise, a damaged frame, or a remote
    /// with another protocol.
    #[track_caller]
    pub fn unknown_pulses(&self) -> usize {
        DECODER.lock_forever().unknown_pulses
    }

    #[track_caller]
    pub(crate) fn read_within(&self, limit: impl Limit) -> Result<Key, Error> {
        const SILENT: &str = "no key has arrived: point a remote at the board";
        loop {
            if let Some(key) = self.decode()? {
                return Ok(key);
            }
            match self.0.if_held(|kernel| inbox::wait(kernel, limit)) {
                Some(Ok(true)) => (),
                Some(Ok(false)) | None => return Err(Error::released(NAME)),
                Some(Err(cause @ crate::Error::Interrupted)) => return Err(cause.into()),
                Some(Err(cause)) => {
                    return Err(Error::new(Error::from(cause).kind(), NAME, SILENT));
                }
            }
        }
    }

    /// Works through what has arrived, up to the first key.
    #[track_caller]
    fn decode(&self) -> Result<Option<Key>, Error> {
        let mut decoder = DECODER.lock_forever();
        while let Some((piece, time)) = self.0.if_held(inbox::pop).ok_or(Error::released(NAME))? {
            if let Some(key) = decoder.take(&piece, time) {
                return Ok(Some(key));
            }
        }
        Ok(None)
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        let _shield = Shield::raise();
        if self.0.is_held() {
            shut_down();
        }
    }
}

impl core::fmt::Debug for Receiver {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.write_str("Receiver")
    }
}

fn shut_down() {
    inbox::close();
    CONTROLLER.stop();
}
