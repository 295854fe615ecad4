//! An SPI device for tasks, and the traits of `embedded-hal-async`.

use super::exchange::{incoming, outgoing};
use super::select::{KEPT, LONGEST_WAIT, Twin};
use super::{Operation, Spi};
use crate::devices::errand::Stalled;
use crate::devices::{Error, ErrorKind};
use crate::drivers::spi::Format;
use crate::sched::Deadline;
use crate::threads::time::Duration;
use alloc::vec::Vec;
use embedded_hal_async::spi::{SpiBus, SpiDevice};

/// A job's copy of an operation.
struct Part {
    delay: Duration,
    outgoing: Vec<u8>,
    incoming: Vec<u8>,
}

impl Part {
    fn of(operation: &mut Operation<u8>) -> Self {
        let nanos = if let Operation::DelayNs(nanos) = *operation { nanos } else { 0 };
        let delay = Duration::from_nanos(nanos.into());
        Self {
            delay,
            outgoing: outgoing(operation).to_vec(),
            incoming: incoming(operation).to_vec(),
        }
    }
}

impl Spi {
    /// Like [`transaction`](Self::transaction), for a task. It works on a copy of the bytes.
    ///
    /// If the future is dropped, the device gets all of the transaction or none: the drop waits
    /// for one that has begun.
    pub async fn transaction_async(
        &mut self,
        operations: &mut [Operation<'_, u8>],
    ) -> Result<(), Error> {
        let mut deadline = None;
        let parts = loop {
            let (twin, parts) = (self.twin(), Vec::from_iter(operations.iter_mut().map(Part::of)));
            let start = move |setting: &mut Option<Format>| {
                let has_begun = twin.begin(setting);
                async move { if has_begun? { job(twin, parts).await.map(Some) } else { Ok(None) } }
            };
            if let Some(parts) = self.bus().run_job(start).await? {
                break parts;
            }
            // Not in the queue, where it would hold up the device that is selected.
            let deadline = *deadline.get_or_insert_with(|| Deadline::after(LONGEST_WAIT));
            self.freed(deadline).await.ok_or_else(|| self.bus().error(ErrorKind::InUse, KEPT))?;
        };
        for (operation, part) in operations.iter_mut().zip(parts) {
            incoming(operation).copy_from_slice(&part.incoming);
        }
        Ok(())
    }

    #[allow(unsafe_code, reason = "it lends its buffers to the handler")]
    async fn exchange_in_job(&self, part: &mut Part) -> Result<(), Error> {
        let errand = &self.bus().errand;
        errand.pause(part.delay).await;
        let mut operation = Operation::Transfer(&mut part.incoming, &part.outgoing);
        let Some(mut work) = self.start_bursts(&mut operation) else { return Ok(()) };
        // SAFETY: only a job calls this.
        let ran = unsafe { errand.run_in_job(self.patience(), &mut work) }.await;
        ran.map_err(|Stalled| self.recover())
    }
}

async fn job(twin: Twin, mut parts: Vec<Part>) -> Result<Vec<Part>, Error> {
    let mut outcome = Ok(());
    for part in &mut parts {
        outcome = twin.device.exchange_in_job(part).await;
        if outcome.is_err() {
            break;
        }
    }
    twin.set_selected(false);
    outcome.map(|()| parts)
}

impl SpiDevice for Spi {
    async fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Error> {
        self.transaction_async(operations).await
    }
}

impl SpiBus for Spi {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        self.transaction_async(&mut [Operation::Read(buffer)]).await
    }

    async fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.transaction_async(&mut [Operation::Write(bytes)]).await
    }

    async fn transfer(&mut self, buffer: &mut [u8], bytes: &[u8]) -> Result<(), Error> {
        self.transaction_async(&mut [Operation::Transfer(buffer, bytes)]).await
    }

    async fn transfer_in_place(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        self.transaction_async(&mut [Operation::TransferInPlace(buffer)]).await
    }

    async fn flush(&mut self) -> Result<(), Error> {
        Ok(()) // no call ends before its last bit
    }
}
