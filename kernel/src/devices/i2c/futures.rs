//! An I2C bus for tasks, and the trait of `embedded-hal-async`.

use super::master::{BETWEEN_LOOKS, IDLE_LOOKS, PATIENCE, take_step};
use super::transaction::{Fault, Transaction};
use super::{I2c, LAST_ADDRESS, Operation};
use crate::devices::Error;
use crate::devices::errand::Stalled;
use crate::drivers::twi::{Divisor, Levels, Step};
use crate::sched;
use crate::threads::app;
use alloc::vec::Vec;
use core::mem::ManuallyDrop;

/// A job's copy of an operation.
struct Part {
    is_read: bool,
    bytes: Vec<u8>,
}

impl Part {
    fn of(operation: &Operation) -> Self {
        match operation {
            Operation::Read(buffer) => Self { is_read: true, bytes: buffer.to_vec() },
            Operation::Write(bytes) => Self { is_read: false, bytes: bytes.to_vec() },
        }
    }

    fn operation(&mut self) -> Operation<'_> {
        if self.is_read { Operation::Read(&mut self.bytes) } else { Operation::Write(&self.bytes) }
    }
}

impl I2c {
    /// Like [`write`](Self::write), for a task.
    pub async fn write_async(&self, address: u8, bytes: &[u8]) -> Result<(), Error> {
        self.transaction_async(address, &mut [Operation::Write(bytes)]).await
    }

    /// Like [`read`](Self::read), for a task.
    pub async fn read_async(&self, address: u8, buffer: &mut [u8]) -> Result<(), Error> {
        self.transaction_async(address, &mut [Operation::Read(buffer)]).await
    }

    /// Like [`write_read`](Self::write_read), for a task.
    pub async fn write_read_async(
        &self,
        address: u8,
        bytes: &[u8],
        buffer: &mut [u8],
    ) -> Result<(), Error> {
        self.transaction_async(address, &mut [Operation::Write(bytes), Operation::Read(buffer)])
            .await
    }

    /// Like [`transaction`](Self::transaction), for a task. It works on a copy of the bytes.
    ///
    /// If the future is dropped, the device gets all of the transaction or none: the drop waits
    /// for one that has begun.
    pub async fn transaction_async(
        &self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), Error> {
        if address > LAST_ADDRESS || operations.is_empty() {
            // Neither reaches the bus.
            return self.transaction(address, operations);
        }
        let is_borrowed = app::are_several() && self.app != sched::current().app.get();
        let _own = is_borrowed.then(|| Self::on(self.bus)).transpose()?;
        let mut parts = Vec::from_iter(operations.iter().map(Part::of));
        // It is not counted: whoever closes the bus first finishes the job.
        let twin = ManuallyDrop::new(Self { ..*self });
        let start = move |setting: &mut Option<Divisor>| {
            let divisor = twin.set_clock(setting);
            async move { twin.job(address, divisor, &mut parts).await.map(|()| parts) }
        };
        let parts = self.bus.run_job(start).await.map_err(|error| error.at(address.into()))?;
        for (operation, part) in operations.iter_mut().zip(parts) {
            if let Operation::Read(buffer) = operation {
                buffer.copy_from_slice(&part.bytes);
            }
        }
        Ok(())
    }

    #[allow(unsafe_code, reason = "it lends its buffers to the handler")]
    async fn job(&self, address: u8, divisor: Divisor, parts: &mut [Part]) -> Result<(), Error> {
        self.idle().await?;
        let mut operations = Vec::from_iter(parts.iter_mut().map(Part::operation));
        let (mut transaction, mut fault) = (Transaction::new(address, &mut operations), None);
        let twi = self.twi();
        twi.begin(Step::Start);
        let work = &mut || take_step(twi, &mut transaction, &mut fault);
        // SAFETY: this is a job.
        let ran = unsafe { self.bus.errand.run_in_job(PATIENCE, work) }.await;
        let ended = match (fault, ran) {
            (Some(Fault::ArbitrationLost | Fault::Bus), _) | (_, Err(Stalled)) => Err(Stalled),
            _ => self.stopped().await,
        };
        self.conclude(ended, fault, divisor)
    }

    async fn idle(&self) -> Result<(), Error> {
        let mut clock_was_low = false;
        for _ in 0..IDLE_LOOKS {
            let levels = self.twi().levels();
            if levels == Levels::IDLE {
                return Ok(());
            }
            clock_was_low |= !levels.scl;
            self.bus.errand.pause(BETWEEN_LOOKS).await;
        }
        self.free_lines(clock_was_low)
    }

    /// A stop raises no interrupt.
    async fn stopped(&self) -> Result<(), Stalled> {
        let mut pause = 2 * self.bit_time();
        while pause < PATIENCE {
            self.bus.errand.pause(pause).await;
            if self.twi().has_stopped() {
                return Ok(());
            }
            pause *= 2;
        }
        Err(Stalled)
    }
}

impl embedded_hal_async::i2c::I2c for I2c {
    async fn transaction(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), Error> {
        self.transaction_async(address, operations).await
    }
}
