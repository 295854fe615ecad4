//! An SD card of any capacity, as numbered sectors.

mod host;
mod protocol;

pub use host::poll_from_now_on;

use super::disk::{Disk, SECTOR};
use super::{Error, Result};
use crate::board::card::CONTROLLER;
use crate::drivers::mmc::{Command, DESCRIPTOR_SIZE, Transfer};
use crate::memory::dma::DmaBuffer;
use crate::threads::time::Duration;
use host::{Mode, sleep};
use protocol::*;

/// Of one command. A caller's bytes are copied, since they may be on a stack.
const MOST_BYTES: usize = 32 * 1024;
const TRIES: usize = 3;

pub struct Card {
    data: DmaBuffer,
    descriptor: DmaBuffer,
    /// In the place that it has in an argument.
    address: u32,
    /// A card of standard capacity counts in bytes.
    units_a_sector: u32,
    is_fast: bool,
}

impl Card {
    /// Call it until it succeeds, and then never again.
    pub fn new() -> Result<Self> {
        host::attach()?;
        let buffer = |length| DmaBuffer::new(length).ok_or(Error::OUT_OF_MEMORY);
        let card = || {
            let (data, descriptor) = (buffer(MOST_BYTES)?, buffer(DESCRIPTOR_SIZE)?);
            Ok(Self { data, descriptor, address: 0, units_a_sector: 1, is_fast: false })
        };
        card().inspect_err(|_| host::detach())
    }

    /// Wakes the card, and returns its operating conditions.
    fn power_up(&mut self) -> Result<u32> {
        const PAUSE: Duration = Duration::from_millis(2);
        self.address = 0;
        sleep(PAUSE);
        send(GO_IDLE, 0)?;
        sleep(PAUSE);
        // Cards from before 2006 do not answer this.
        let is_recent = send(CHECK_VOLTAGE, AT_3V3_WITH_PATTERN).is_ok();
        let offer = AROUND_3V3 | if is_recent { HIGH_CAPACITY } else { 0 };
        host::poll(5 * PAUSE, || {
            let conditions = self.send_special(POWER_UP, offer).map_err(|_| Error::NO_CARD)?;
            Ok((conditions & POWERED_UP != 0).then_some(conditions))
        })
    }

    fn send_special(&self, command: Command, argument: u32) -> Result<u32> {
        send(NEXT_IS_SPECIAL, self.address)?;
        send(command, argument)
    }

    /// Waits until the card has stored all that it was sent.
    fn settle(&self) -> Result<()> {
        host::poll(Duration::from_micros(100), || {
            Ok(is_ready(check(send(SEND_STATUS, self.address)?)?).then_some(()))
        })
    }

    /// Goes on at 25 MHz after a failure.
    fn recover(&self) -> Result<()> {
        // The card is not reset: one that has been out of the slot must not answer.
        host::restart(Mode::Working)?;
        // These report what went wrong, which clears it.
        let _ = (send(STOP, 0), send(SEND_STATUS, self.address));
        self.settle()
    }

    /// Returns whether the card has gone to high speed.
    fn speed_up(&mut self) -> Result<bool> {
        Ok(self.switch(ASK_FOR_SPEED | HIGH_SPEED)? == HIGH_SPEED
            && self.switch(SET_SPEED | HIGH_SPEED)? == HIGH_SPEED)
    }

    /// Keeps `data`, which may be about to be written again, and on which the answer lands.
    fn slow_down(&mut self) -> Result<()> {
        let mut start = [0; SWITCH_STATUS_SIZE];
        start.copy_from_slice(&self.data[..SWITCH_STATUS_SIZE]);
        if self.switch(SET_SPEED | DEFAULT_SPEED).is_err() {
            self.recover()?;
            self.data.take(0..SWITCH_STATUS_SIZE);
        }
        self.data[..SWITCH_STATUS_SIZE].copy_from_slice(&start);
        Ok(())
    }

    fn switch(&mut self, argument: u32) -> Result<u32> {
        self.exchange(SWITCH, argument, SWITCH_STATUS_SIZE, false)?;
        // This also gives it the eight clocks that it needs.
        self.settle()?;
        Ok(granted_speed(&self.data))
    }

    fn transfer(&mut self, sector: u32, length: usize, writing: bool) -> Result<()> {
        for _ in 1..TRIES {
            if self.try_transfer(sector, length, writing).is_ok() {
                return Ok(());
            }
            self.recover()?;
            // Poor wiring shows as a CRC error, but also as a lost start bit or response. The card
            // is told too, since at high speed it answers on the clock's other edge.
            if core::mem::take(&mut self.is_fast) {
                self.slow_down()?;
            }
        }
        self.try_transfer(sector, length, writing)
    }

    fn try_transfer(&mut self, sector: u32, length: usize, writing: bool) -> Result<()> {
        let command = match (writing, length > SECTOR) {
            (false, false) => READ_BLOCK,
            (false, true) => READ_BLOCKS,
            (true, false) => WRITE_BLOCK,
            (true, true) => WRITE_BLOCKS,
        };
        let place = sector.checked_mul(self.units_a_sector).ok_or(Error::CARD_FAILED)?;
        self.exchange(command, place, length, writing)
    }

    /// Sends a command that moves the start of `data`.
    fn exchange(
        &mut self,
        command: Command,
        argument: u32,
        length: usize,
        writing: bool,
    ) -> Result<()> {
        let transfer = Transfer { address: self.data.address(0), length, writing };
        self.data.give(0..length);
        CONTROLLER.prepare(transfer, &mut self.descriptor);
        host::send(command, argument, Some(transfer)).and_then(check).inspect_err(|_| {
            // While it still has a clock. Left in mid-block, a card may hold its data wire
            // low for good, and the controller waits for that wire before it loads a clock.
            let _ = send(STOP, 0);
        })?;
        if writing {
            return self.settle();
        }
        self.data.take(0..length);
        Ok(())
    }
}

impl Disk for Card {
    fn start(&mut self) -> Result<u32> {
        host::restart(Mode::Identifying)?;
        let counts_sectors = self.power_up()? & HIGH_CAPACITY != 0;
        self.units_a_sector = if counts_sectors { 1 } else { SECTOR as u32 };
        send(SEND_IDENTITY, 0)?;
        self.address = send(CHOOSE_ADDRESS, 0)? & ADDRESS;
        send(SEND_SPECIFICS, self.address)?;
        let specifics = CONTROLLER.long_response();
        let sectors = sectors(specifics).ok_or(Error::CARD_FAILED)?;
        send(SELECT, self.address)?;
        self.settle()?;
        check(send(SET_BLOCK_LENGTH, SECTOR as u32)?)?;
        check(self.send_special(SET_WIDTH, FOUR_WIRES)?)?;
        host::restart(Mode::Working)?;
        let sped_up = if can_switch(specifics) { self.speed_up() } else { Ok(false) };
        self.is_fast = sped_up == Ok(true);
        match sped_up {
            Ok(true) => host::restart(Mode::Fast)?,
            Ok(false) => {}
            Err(_) => self.recover()?,
        }
        Ok(sectors)
    }

    fn read(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        for (sector, part) in parts_from(first).zip(buffer.chunks_mut(MOST_BYTES)) {
            self.transfer(sector, part.len(), false)?;
            part.copy_from_slice(&self.data[..part.len()]);
        }
        Ok(())
    }

    fn write(&mut self, first: u32, bytes: &[u8]) -> Result<()> {
        for (sector, part) in parts_from(first).zip(bytes.chunks(MOST_BYTES)) {
            self.data[..part.len()].copy_from_slice(part);
            self.transfer(sector, part.len(), true)?;
        }
        Ok(())
    }
}

fn parts_from(first: u32) -> impl Iterator<Item = u32> {
    (first..=u32::MAX).step_by(MOST_BYTES / SECTOR)
}

fn send(command: Command, argument: u32) -> Result<u32> {
    host::send(command, argument, None)
}

fn check(status: u32) -> Result<u32> {
    if status & ERRORS == 0 { Ok(status) } else { Err(Error::CARD_FAILED) }
}
