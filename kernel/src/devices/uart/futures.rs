//! A serial port for tasks, and the traits of `embedded-io-async`.

use super::port::MARGIN;
use super::ring::CAPACITY;
use super::{STALLED, Uart, error};
use crate::devices::{Error, ErrorKind};
use crate::sched::Deadline;
use crate::threads::task::{self, Source};
use crate::threads::time::Instant;
use embedded_io_async::{Read, Write};

impl Uart {
    /// Like [`read`](Self::read), for a task. Dropping the future loses no byte.
    pub async fn read_async(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        let attempt = || match self.try_read(buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => None,
            outcome => Some(outcome),
        };
        self.port.shared().readers.whenever(Source::Outside, attempt).await
    }

    /// Waits for room for at least one byte, and returns how many it queued.
    ///
    /// # Errors
    /// [`ErrorKind::TimedOut`] if the controller has stopped.
    pub async fn write_async(&self, bytes: &[u8]) -> Result<usize, Error> {
        let shared = self.port.shared();
        loop {
            let queued = {
                let _turn = shared.writer.lock_async().await;
                self.queue_all_that_fit(bytes)?
            };
            if queued > 0 || bytes.is_empty() {
                return Ok(queued);
            }
            let byte_time = self.with_state(|kernel, _| self.port.byte_time(kernel))?;
            let deadline = Deadline::after(byte_time * CAPACITY as u32 + MARGIN);
            let has_room = || (self.room() != Ok(0)).then_some(());
            if shared.writers.until(Source::Outside, deadline, has_room).await.is_none() {
                return Err(error(self.port, ErrorKind::TimedOut, STALLED));
            }
        }
    }

    /// Queues all of `bytes`, though others' may come among them if the buffer fills. If the future
    /// is dropped, a part may be sent.
    pub async fn write_all_async(&self, mut bytes: &[u8]) -> Result<(), Error> {
        while !bytes.is_empty() {
            bytes = &bytes[self.write_async(bytes).await?..];
        }
        Ok(())
    }

    /// Like [`flush`](Self::flush), for a task.
    pub async fn flush_async(&self) -> Result<(), Error> {
        self.with_state(|_, _| ())?;
        let (start, queued, byte_time, deadline) = self.port.begin_flush();
        loop {
            let late = Instant::now() > deadline;
            match self.port.left_to_flush(start, queued) {
                None => return self.check_plug(),
                Some(_) if late => return Err(error(self.port, ErrorKind::TimedOut, STALLED)),
                Some(left) => task::sleep(byte_time * (left as u32 + 1)).await,
            }
        }
    }
}

macro_rules! implement {
    ($($port:ty),*) => {$(
        impl Read for $port {
            async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
                self.read_async(buffer).await
            }
        }

        impl Write for $port {
            async fn write(&mut self, bytes: &[u8]) -> Result<usize, Error> {
                self.write_async(bytes).await
            }

            async fn flush(&mut self) -> Result<(), Error> {
                self.flush_async().await
            }
        }
    )*};
}

implement!(Uart, &Uart);
