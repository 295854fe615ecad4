//! Moves an open adapter's bytes, in the thread `usb`, with one transfer under way in each direction.

use super::chips::{Model, Packet};
use crate::threads::time::{Duration, Instant};
use crate::usb::{Device, Error, Pipe, Result};
use alloc::sync::Arc;
use core::ops::Range;

/// The most bytes in one.
pub const TRANSFER: usize = 256;

/// After a read has failed. An adapter behind a hub fails until the hub reports that it is gone.
const PAUSE: Duration = Duration::from_millis(20);

/// Whoever has the adapter open. It calls [`wake`](crate::usb::wake) when it has bytes or room
/// again, after it was found without.
pub trait Client: Sync {
    /// For a whole transfer. Until then the adapter keeps its input.
    fn has_room(&self) -> bool;
    fn receive(&self, packet: Packet);
    /// The adapter has taken all that this last gave. Returns the length of what comes next.
    fn next_to_send(&self, buffer: &mut [u8]) -> usize;
    /// The adapter is gone.
    fn hang_up(&self);
}

pub struct Streams {
    device: Arc<Device>,
    model: Model,
    client: Option<&'static dyn Client>,
    input: Pipe,
    paused_until: Option<Instant>,
    output: Pipe,
    outgoing: [u8; TRANSFER],
    /// The part of that which the pipe has yet to take.
    waiting: Range<usize>,
    /// A write has failed. No one knows how much of it arrived, so nothing may follow it.
    is_broken: bool,
}

impl Streams {
    pub fn new(device: &Arc<Device>, model: Model, input: Pipe, output: Pipe) -> Self {
        Self {
            device: device.clone(),
            model,
            client: None,
            input,
            paused_until: None,
            output,
            outgoing: [0; _],
            waiting: 0..0,
            is_broken: false,
        }
    }

    pub fn start(&mut self, client: &'static dyn Client) {
        self.client = Some(client);
    }

    pub fn stop(&mut self) -> Option<&'static dyn Client> {
        let _ = self.input.cancel().and(self.output.cancel());
        self.waiting = 0..0;
        self.client.take()
    }

    pub fn mend(&mut self) -> Result {
        if self.is_broken {
            self.device.clear_halt(&mut self.output)?;
            self.is_broken = false;
        }
        Ok(())
    }

    /// Returns when it is due again, even without news.
    pub fn poll(&mut self) -> Option<Instant> {
        let client = self.client?;
        self.is_broken = self.is_broken || self.send(client).is_err();
        self.paused_until.take_if(|end| *end <= Instant::now());
        if self.paused_until.is_none()
            && let Err(error) = self.receive(client)
        {
            client.receive(Packet { overrun: true, ..Packet::default() });
            if error == Error::Stall {
                let _ = self.device.clear_halt(&mut self.input);
            }
            self.paused_until = Some(Instant::now() + PAUSE);
        }
        self.paused_until
    }

    fn send(&mut self, client: &dyn Client) -> Result {
        if self.output.is_writing()? {
            return Ok(());
        }
        if self.waiting.is_empty() {
            self.waiting = 0..client.next_to_send(&mut self.outgoing);
        }
        if !self.waiting.is_empty() {
            self.waiting.start += self.output.start_write(&self.outgoing[self.waiting.clone()])?;
        }
        Ok(())
    }

    fn receive(&mut self, client: &dyn Client) -> Result {
        let (chip, packet) = (self.model.chip(), usize::from(self.input.endpoint().max_packet));
        let wanted = if chip.ends_transfers() { TRANSFER - TRANSFER % packet } else { packet };
        let mut buffer = [0; TRANSFER];
        if client.has_room()
            && let Some(length) = self.input.poll_read(&mut buffer[..wanted])
        {
            buffer[..length?].chunks(packet).for_each(|bytes| client.receive(chip.unpack(bytes)));
        }
        Ok(())
    }
}
